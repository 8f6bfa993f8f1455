// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/block_equalizer.h"

namespace gr::cycloeq::atsc
{

/// The echoes that are followed, in symbols from the path that was strongest at acquisition.
constexpr range tracked_delays = {-576, 832};

/// To learn from or to judge: twice as many symbols as there are tracked delays.
constexpr int fewest_segments = 4;

/// Everything that carries over from one block to the next.
struct lock_state {
    tuning tuned; ///< of the block's first symbol
    channel model;
    range kept, next_kept;              ///< the segments that this block yields, and the next
    std::vector<sample> bias, velocity; ///< by tracked tap: its recent error; its change a block
    int blocks = 0;                     ///< followed so far, until that no longer matters
    int stride = 1;  ///< blocks from one update to the next: more while the channel is still
    int coasted = 0; ///< blocks since the last update

    /// Goes to the next block: `direction` is 1, or -1 when going back in time.
    void move_on(int direction);
};

/// Follows carrier, clock, echoes and noise spectrum from what the decisions leave unexplained.
/// Each tap has its own step size, which is large only while its error stands out of the noise.
class channel_tracker
{
public:
    channel_tracker();

    /// A state to settle from, with the noise at a cautious guess from the block just loaded.
    static lock_state begin(const block_equalizer& block, const tuning& tuned,
                            band_spectrum response);

    /// Fits the state better to the block just equalized, to equalize it again.
    void settle(const block_equalizer& block, lock_state& state);

    /// Learns from the block just equalized, and predicts the echoes for the next one.
    void learn(const block_equalizer& block, lock_state& state, int direction);

private:
    void update(const block_equalizer& block, lock_state& state, int direction);
    void find_residual(const block_equalizer& block, const channel& model);
    void measure_noise(const block_equalizer& block, channel& model, float weight);
    void find_response_error(const block_equalizer& block, const channel& model);
    void correct_tuning(lock_state& state, float phase_removed, int direction);
    float correct_echoes(lock_state& state, int direction);

    kernel::fourier d_fft;
    volk::vector<float> d_pulse, d_inverse_pulse, d_trust;
    volk::vector<sample> d_decided, d_error;
    volk::vector<sample> d_work; // bins and taps by turns
};

} // namespace gr::cycloeq::atsc
