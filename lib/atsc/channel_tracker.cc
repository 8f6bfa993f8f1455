// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/channel_tracker.h"
#include "atsc/sum_of.h"

#include <volk/volk.h>

#include <cmath>

namespace gr::cycloeq::atsc
{
namespace
{

// The band fits a smaller transform than the block, whose time steps ("taps") are 1.6 symbols.
constexpr int tap_count = 10240;
static_assert(tap_count >= band_bins);

constexpr int to_taps(int symbols)
{
    return symbols * tap_count / block_size;
}

constexpr range tracked_taps = {to_taps(tracked_delays.begin), to_taps(tracked_delays.end)};
constexpr int noise_group = 32;    // bins that share a noise level: 21 kHz
constexpr int fewest_segments = 4; // to learn from
constexpr int settled_blocks = 10;
constexpr float longest_ringing = 700; // symbols
constexpr int longest_stride = 6;
constexpr float tolerable_drift = 0.03f; // of the noise, between two updates

/// Radians a symbol from the middle of the band.
float band_offset(int i)
{
    return (i - band_bins / 2) * float(2 * M_PI / block_size);
}

float pulse_at(int i)
{
    const double edge = (std::abs(band_offset(i)) / M_PI - (1 - rolloff) / 2) / rolloff;
    return std::cos(M_PI / 2 * std::clamp(edge, 0.0, 1.0));
}

float signal_power(const band_spectrum& response)
{
    return symbol_power * energy(response.data(), band_bins) / band_bins;
}

/// The root-mean-square spread, in symbols, of a filter's delays: from how its bins turn.
float delay_spread(const band_spectrum& bins)
{
    sample turn;
    volk_32fc_x2_conjugate_dot_prod_32fc(&turn, &bins[1], &bins[0], band_bins - 1);
    const float coherence = std::abs(turn) / (energy(bins.data(), band_bins) + 1e-30f);
    return std::sqrt(2 * std::max(1 - coherence, 0.f)) * float(block_size / (2 * M_PI));
}

float typical_noise(const channel& model)
{
    const float* const noise = model.noise.data();
    return band_bins / sum_of<float>(band_bins, [=](int i) { return 1 / noise[i]; });
}

/// Sets the model's seam, and says whether the equalizer would carry it into a wide middle.
bool weigh_seam(channel& model)
{
    const float spread = delay_spread(model.response);
    model.seam = 0.15f * signal_power(model.response) * spread / block_size;
    if (spread < longest_ringing / 30)
        return false;
    const float floor = (typical_noise(model) + model.seam) / symbol_power;
    band_spectrum inverse = model.response;
    for (sample& bin : inverse)
        bin /= std::norm(bin) + floor;
    return delay_spread(inverse) > longest_ringing;
}

/// Corrects the tuning by the block's errors: radians of phase, and symbols that it came early.
void steer(lock_state& state, double phase, double early, int direction)
{
    // The rates start as plain averages, which soon forget the acquisition's errors.
    state.blocks = std::min(state.blocks + std::abs(direction), settled_blocks);
    const double clock_gain = 1.0 / std::max(state.blocks, 1);
    const double carrier_gain = std::max(clock_gain, 0.3);
    constexpr double middle = segment_start(middle_segment);
    const int hop = state.kept.size() * segment_length;
    tuning& tuned = state.tuned;
    tuned.advance(middle);
    const double turns = phase / (2 * M_PI);
    tuned.phase += turns;
    tuned.position -= early * tuned.step;
    tuned.frequency += direction * carrier_gain * turns / hop;
    tuned.step *= 1 - direction * clock_gain * early / (hop * (state.coasted + 1));
    tuned.advance(-middle);
}

} // namespace

void lock_state::move_on(int direction)
{
    tuned.advance(direction * (kept.size() + next_kept.size()) / 2 * segment_length);
    kept = next_kept;
}

channel_tracker::channel_tracker()
    : d_to_time(tap_count), d_to_bins(tap_count), d_pulse(band_bins), d_inverse_pulse(band_bins),
      d_trust(band_bins), d_decided(band_bins), d_error(band_bins)
{
    for (int i = 0; i < band_bins; ++i) {
        d_pulse[i] = pulse_at(i);
        d_inverse_pulse[i] = d_pulse[i] / (d_pulse[i] * d_pulse[i] + 0.03f);
    }
    std::fill_n(d_to_time.get_inbuf(), tap_count, sample{});
}

lock_state channel_tracker::begin(const block_equalizer& block, const tuning& tuned,
                                  band_spectrum response)
{
    // Power far above what the response accounts for is a spur or a jammer.
    const float power = signal_power(response);
    std::vector<float> noise(band_bins);
    for (int start = 0; start < band_bins; start += noise_group) {
        const int size = std::min(noise_group, band_bins - start);
        const float received = energy(&block.spectrum()[start], size) / block_size;
        const float excess = (received - 3 * symbol_power * energy(&response[start], size)) / size;
        std::fill_n(&noise[start], size, std::max(excess - power, 0.02f * power));
    }
    const std::vector<sample> still(tracked_taps.size());
    channel model = {std::move(response), std::move(noise), 0};
    const range kept = weigh_seam(model) ? narrow_middle : wide_middle;
    return {tuned, std::move(model), kept, kept, still, still};
}

void channel_tracker::settle(block_equalizer& block, lock_state& state)
{
    update(block, state, 0);
}

void channel_tracker::learn(block_equalizer& block, lock_state& state, int direction)
{
    if (state.coasted + 1 < state.stride && block.doubt() < decoding_doubt) {
        steer(state, block.phase_removed() + block.phase_left(), 0, direction);
        ++state.coasted;
    } else {
        update(block, state, direction);
    }
}

void channel_tracker::update(block_equalizer& block, lock_state& state, int direction)
{
    if (block.scored().size() < fewest_segments)
        return;
    find_residual(block, state.model);
    measure_noise(block, state.model, direction ? 0.15f : 0.7f);
    find_response_error(block, state.model);
    correct_tuning(state, block.phase_removed(), direction);
    const float drift = correct_echoes(state, direction) / typical_noise(state.model) + 1e-9f;

    const bool narrow = state.kept.size() < wide_middle.size();
    const bool fast = direction != 0 && drift > (narrow ? 0.1f : 1);
    state.next_kept = weigh_seam(state.model) || fast ? narrow_middle : wide_middle;
    const int stride = std::min(std::sqrt(tolerable_drift / drift), 1.f * longest_stride);
    state.stride = state.blocks < settled_blocks ? 1 : std::clamp(stride, 1, state.stride + 1);
    state.coasted = 0;
}

/// Leaves in d_error the spectrum of what the decisions do not explain in the scored segments.
void channel_tracker::find_residual(block_equalizer& block, const channel& model)
{
    const sample* const decided = block.decided_spectrum();
    std::copy_n(decided, half_bins, d_decided.begin() + edge_bins);
    for (int k = 0; k < edge_bins; ++k)
        for (const int i : {k, band_bins - 1 - k})
            d_decided[i] = std::conj(decided[folded_bin(i)]);

    sample* const residual = d_to_time.get_inbuf();
    volk_32fc_x2_multiply_32fc(residual, model.response.data(), d_decided.data(), band_bins);
    const sample* const spectrum = block.spectrum().data();
    for (int i = 0; i < band_bins; ++i)
        residual[i] = (spectrum[i] - residual[i]) * (1.f / tap_count);
    residual[edge_bins] = 0; // removed with the pilot
    d_to_time.execute();

    const int begin = to_taps(segment_start(block.scored().begin));
    const int end = to_taps(segment_start(block.scored().end));
    sample* const scored = d_to_bins.get_inbuf();
    std::fill(scored, scored + begin, sample{});
    std::copy(d_to_time.get_outbuf() + begin, d_to_time.get_outbuf() + end, scored + begin);
    std::fill(scored + end, scored + tap_count, sample{});
    d_to_bins.execute();
    std::copy_n(d_to_bins.get_outbuf(), band_bins, d_error.begin());
}

/// Also sets d_trust, which keeps the bins of a spur or a jammer from pulling on the taps.
void channel_tracker::measure_noise(const block_equalizer& block, channel& model, float weight)
{
    const float symbols = block.scored().size() * segment_length;
    const float least = 1e-5f * signal_power(model.response);
    float typical_inverse = 0;
    for (int start = 0; start < band_bins; start += noise_group) {
        const int size = std::min(noise_group, band_bins - start), middle = start + size / 2;
        // Doubtful decisions follow the noise, and so hide some of it.
        const float measured =
            energy(&d_error[start], size) / (size * symbols) +
            std::norm(model.response[middle]) * block.doubt_at(folded_bin(middle));
        const float old = model.noise[start];
        const float noise = std::max(old + weight * (std::min(measured, 10 * old) - old), least);
        std::fill_n(&model.noise[start], size, noise);
        typical_inverse += size / (noise * band_bins);
    }
    for (int start = 0; start < band_bins; start += noise_group)
        std::fill_n(&d_trust[start], std::min(noise_group, band_bins - start),
                    std::min(1.f, 3 / (typical_inverse * model.noise[start])));
}

/// Turns d_error into the error of the response: one step of expectation-maximization.
void channel_tracker::find_response_error(const block_equalizer& block, const channel& model)
{
    const float scale = 1 / (symbol_power * block.scored().size() * segment_length);
    const float shrink = block.doubt() / symbol_power;
    sample* const error = d_error.data();
    const sample* const response = model.response.data();
    const float* const trust = d_trust.data();
    volk_32fc_x2_multiply_conjugate_32fc(error, error, d_decided.data(), band_bins);
    for (int i = 0; i < band_bins; ++i)
        error[i] = (error[i] * scale - response[i] * shrink) * trust[i];
}

/// Moves the part of d_error that all echoes share, a phase and a delay, into the tuning.
void channel_tracker::correct_tuning(lock_state& state, float phase_removed, int direction)
{
    const sample* const response = state.model.response.data();
    sample* const error = d_error.data();
    // A line through the error's phase, from sums over runs of bins.
    double weight[3] = {}, turn[2] = {};
    for (int start = 0; start < band_bins; start += noise_group) {
        const int size = std::min(noise_group, band_bins - start);
        const sample *g = response + start, *e = error + start;
        const double u = band_offset(start + size / 2);
        const double w = energy(g, size) * d_trust[start];
        const double t =
            sum_of<float>(size, [=](int i) { return (e[i] * std::conj(g[i])).imag(); });
        weight[0] += w, weight[1] += w * u, weight[2] += w * u * u;
        turn[0] += t, turn[1] += t * u;
    }
    const double determinant = weight[0] * weight[2] - weight[1] * weight[1];
    if (!(determinant > 0))
        return;
    const float phase =
        std::clamp((weight[2] * turn[0] - weight[1] * turn[1]) / determinant, -1., 1.);
    const float early =
        std::clamp((weight[0] * turn[1] - weight[1] * turn[0]) / determinant, -1., 1.);
    const float* const trust = d_trust.data();
    for (int i = 0; i < band_bins; ++i)
        error[i] -= sample(-response[i].imag(), response[i].real()) *
                    ((phase + early * band_offset(i)) * trust[i]);

    steer(state, phase + phase_removed, early, direction);
}

/// Returns the power by which the response changed.
float channel_tracker::correct_echoes(lock_state& state, int direction)
{
    volk_32fc_32f_multiply_32fc(d_to_time.get_inbuf(), d_error.data(), d_inverse_pulse.data(),
                                band_bins);
    d_to_time.execute();
    const sample* const errors = d_to_time.get_outbuf();

    // The delays just beyond those tracked show the noise of this measurement.
    constexpr int spare = 256;
    const float noise = energy(errors + tracked_taps.end, spare) / spare;

    constexpr float least_gain = 0.02f, velocity_memory = 0.98f;
    sample* const change = d_to_bins.get_inbuf();
    std::fill_n(change, tap_count, sample{});
    for (int i = 0; i < tracked_taps.size(); ++i) {
        const int tap = (tracked_taps.begin + i + tap_count) % tap_count;
        sample &bias = state.bias[i], &velocity = state.velocity[i];
        // Settling sees the same noise each time, so nothing is gained by averaging it.
        bias = direction ? bias + 0.25f * (errors[tap] - bias) : 0.4f * errors[tap];
        const float evidence = std::min(std::norm(bias) / (noise + 1e-20f), 100.f);
        const float gain = least_gain + 0.9f * evidence * evidence / (1 + evidence * evidence);
        velocity =
            velocity_memory * velocity + direction * gain * gain / (2 - gain) * 0.5f * errors[tap];
        change[tap] = (gain * errors[tap] + float(direction) * velocity) / float(tap_count);
    }
    d_to_bins.execute();
    const sample* const bins = d_to_bins.get_outbuf();
    sample* const response = state.model.response.data();
    for (int i = 0; i < band_bins; ++i)
        response[i] += bins[i] * d_pulse[i];
    return symbol_power * energy(bins, band_bins) / band_bins;
}

} // namespace gr::cycloeq::atsc
