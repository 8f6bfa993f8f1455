// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/demodulator.h"

#include <numeric>
#include <stdexcept>

namespace gr::cycloeq::tracking
{

using namespace kernel;

namespace
{

// A critically damped timing loop; its bandwidth follows the chunk's length.
constexpr double position_step = 0.25, clock_step = position_step * position_step / 4;
constexpr double widest_clock_offset = 0.005;
constexpr double frequency_memory = 2048; // symbols; what carries the carrier through a dropout
constexpr double widest_gain = 1e18;

} // namespace

demodulator::demodulator(setting how, bool lasting)
    : d_how(std::move(how)), d_filter(d_how.equalizer),
      d_feedback(whole_groups(d_how.predictor.size()))
{
    if (!d_how.link || d_how.dc.size() != d_how.equalizer.antennas || !d_how.chunk ||
        d_how.chunk % group_size)
        throw std::invalid_argument("a setting needs a pattern, each antenna's DC and a chunk");
    if (const size_t batch =
            lasting && !d_how.link->repeat() ? d_filter.use_fft(d_how.equalizer) : 0)
        d_how.chunk = batch;
    for (int part = 0; part < 2; ++part) {
        d_predictor[part].resize(d_feedback);
        d_equalized[part].resize(d_how.chunk + branch_overrun);
        d_decisions[part].resize(d_how.chunk + 2);
        d_past_errors[part].resize(d_feedback + d_how.chunk);
    }
    for (size_t j = 0; j < d_how.predictor.size(); ++j) {
        d_predictor[0][d_feedback - 1 - j] = d_how.predictor[j].real();
        d_predictor[1][d_feedback - 1 - j] = d_how.predictor[j].imag();
    }
    d_groups.resize(d_how.chunk / group_size);
}

size_t demodulator::reach(const cursor& at, size_t count) const
{
    const size_t symbols = d_how.link->sent(at.slot, count) + d_filter.length() - d_filter.back();
    return static_cast<size_t>(at.step * symbols) + synchronizer::margin;
}

float demodulator::run(const sample_view& in, cursor& at, size_t count, sample* out)
{
    const pattern& link = *d_how.link;
    at.slot %= link.period();
    d_synchronizer.run(in, d_how.dc, at, -int64_t(d_filter.back()),
                       link.sent(at.slot, count) + d_filter.length() - 1);
    d_filter.run(d_synchronizer, link, at.slot, count, d_equalized[0].data(),
                 d_equalized[1].data());
    follow(at, decide(at, count, out), count);
    const size_t groups = count / group_size;
    const auto add = [](float total, const group_state& group) { return total + group.error; };
    return std::accumulate(d_groups.begin(), d_groups.begin() + groups, 0.f, add) / groups;
}

decision_state demodulator::decide(cursor& at, size_t count, sample* out)
{
    decision_settings settings = d_how.link->slicer();
    settings.gate = d_how.gate;
    settings.gain_bias = d_how.gain_bias;
    settings.loop_step = d_how.loop_step;
    settings.agile = d_how.agile;
    settings.feedback = d_feedback;
    settings.predictor_re = d_predictor[0].data();
    settings.predictor_im = d_predictor[1].data();
    settings.shrink = d_how.shrink;
    settings.rescale = d_how.rescale;

    at.past_errors.resize(d_feedback);
    for (size_t j = 0; j < d_feedback; ++j) {
        d_past_errors[0][j] = at.past_errors[j].real();
        d_past_errors[1][j] = at.past_errors[j].imag();
    }
    decision_state state = {1, 0, d_how.gate > 0 ? at.spin : 0, at.slot, 0};
    const decision_buffers buffers = {d_equalized[0].data(),
                                      d_equalized[1].data(),
                                      &d_decisions[0][1],
                                      &d_decisions[1][1],
                                      &d_past_errors[0][d_feedback],
                                      &d_past_errors[1][d_feedback],
                                      as_floats(out),
                                      d_groups.data()};
    CYCLOEQ_DISPATCH(kernel::decide)(settings, state, buffers, count);
    for (size_t j = 0; j < d_feedback; ++j)
        at.past_errors[j] = {d_past_errors[0][count + j], d_past_errors[1][count + j]};
    return state;
}

void demodulator::follow(cursor& at, const decision_state& state, size_t count) const
{
    const double samples = at.step * d_how.link->sent(at.slot, count);
    d_how.link->skip(at, count);

    const sample gain(state.gain_re, state.gain_im);
    at.phase -= std::arg(gain) / (2 * M_PI);
    at.gain = std::clamp(at.gain * std::abs(gain), 1 / widest_gain, widest_gain);
    const double share = count / (count + frequency_memory);
    at.frequency -= share * state.spin / (2 * M_PI) * (count / group_size) / samples;
    at.spin = (1 - share) * state.spin;

    const double early = state.timing_error / d_how.chunk; // in samples, weighted by count
    at.move(position_step * early);
    at.step += clock_step * early * at.step / samples * count / d_how.chunk;
    at.step = std::clamp(at.step, 2 - 2 * widest_clock_offset, 2 + 2 * widest_clock_offset);
}

probe demodulator::try_out(const sample_view& in, cursor at, size_t count)
{
    if (count % group_size || in.rows.size() != d_how.dc.size())
        throw std::invalid_argument("a trial needs whole groups, and a row for each antenna");
    const size_t slot = at.slot;
    probe seen;
    seen.symbols.resize(count);
    seen.samples.resize(in.rows.size());
    for (size_t done = 0; done < count; done += d_how.chunk) {
        const cursor from = at;
        const size_t part = std::min(d_how.chunk, count - done);
        run(in, at, part, &seen.symbols[done]);
        record(from, part, seen);
    }
    d_how.link->restore_means(seen.symbols.data(), slot, count);
    seen.end = at;
    return seen;
}

void demodulator::record(const cursor& from, size_t count, probe& seen) const
{
    const pattern& link = *d_how.link;
    const size_t start = seen.carrier.size(), size = 2 * link.sent(from.slot, count);
    seen.carrier.resize(start + size);
    sample* const gains = &seen.carrier[start];
    for (size_t n = 0; n < count; n += group_size) {
        const group_state& group = d_groups[n / group_size];
        seen.errors.push_back(group.error);
        const size_t first = 2 * link.sent(from.slot, n);
        const size_t length = 2 * link.sent(from.slot, n + group_size) - first;
        const sample gain(group.gain_re, group.gain_im),
            turn = gain * sample(0, group.spin / length);
        for (size_t i = 0; i < length; ++i)
            gains[first + i] = gain + turn * (i + 1.f - length / 2);
    }
    for (size_t antenna = 0; antenna < seen.samples.size(); ++antenna) {
        auto& row = seen.samples[antenna];
        row.resize(start + size);
        d_synchronizer.copy(antenna, d_filter.back(), size / 2, &row[start]);
        for (size_t i = 0; i < size; ++i)
            row[start + i] *= gains[i];
    }
    auto carrier = std::polar(from.gain, -2 * M_PI * from.phase);
    const auto turn = std::polar(1.0, -M_PI * from.frequency * from.step);
    for (size_t i = 0; i < size; ++i, carrier *= turn)
        gains[i] *= sample(carrier);
}

} // namespace gr::cycloeq::tracking
