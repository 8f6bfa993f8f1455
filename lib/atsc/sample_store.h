// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/block_layout.h"
#include "filters/polyphase_bank.h"

namespace gr::cycloeq::atsc
{

/// How to read the input: symbol n is gain x(position + n step) exp(-2 pi j (phase + n frequency)),
/// where x is the input, conjugated if `inverted`.
struct tuning {
    double position = 0, step = 1, phase = 0, frequency = 0, gain = 1;
    bool inverted = false;

    void advance(double symbols);
};

/// The recent input, which can be read from any place with any tuning.
class sample_store
{
public:
    /// Throws unless the rate, in hertz, is from 6.25 to 200 million.
    explicit sample_store(double sample_rate);

    /// Input samples a symbol, were both clocks exact.
    double nominal_step() const { return d_step; }
    size_t size() const { return d_samples.size(); }

    /// NaN, infinities and absurdly large samples become zeros.
    void append(const sample* from, size_t count);

    /// Forgets the oldest samples; positions count from the first that remains.
    void drop(size_t count) { d_samples.drop(count); }

    /// Which of `count` symbols the store has the samples for.
    range reach(const tuning& tuned, int count) const;

    /// Writes `count` symbols, with spikes blanked and zeros beyond reach(), which it returns.
    /// `out` needs a sample_queue's slack.
    range read(const tuning& tuned, int count, sample* out) const;

private:
    double d_step;
    kernel::polyphase_bank d_filter;
    kernel::sample_queue d_samples;
};

} // namespace gr::cycloeq::atsc
