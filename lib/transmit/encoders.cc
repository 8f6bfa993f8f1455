// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit/encoders.h"
#include "simd/resample.h"
#include "support/require.h"

#include <volk/volk.h>

namespace gr::cycloeq::kernel
{
namespace
{

constexpr size_t table_size = oscillator::table_size;

/// Enough whole periods for long vector runs.
sample_queue tiled(const std::vector<sample>& period)
{
    sample_queue table;
    while (table.size() < table_size)
        table.append(period.data(), period.size());
    return table;
}

void add(const sample* a, const sample* b, size_t count, sample* out)
{
    volk_32f_x2_add_32f(as_floats(out), as_floats(a), as_floats(b), 2 * count);
}

/// Only `gains` has slack. The tail takes the vector path too, so that it rounds alike.
void multiply(const sample* in, const sample* gains, size_t count, sample* out)
{
    const auto loop = CYCLOEQ_DISPATCH(rotate);
    const size_t whole = count / 8 * 8;
    loop(as_floats(in), as_floats(gains), 1, 0, whole, as_floats(out));
    sample tail[8];
    std::copy(in + whole, in + count, tail);
    loop(as_floats(tail), as_floats(gains + whole), 1, 0, count - whole, as_floats(tail));
    std::copy_n(tail, count - whole, out + whole);
}

} // namespace

periodic_modulator::periodic_modulator(const std::vector<sample>& gains,
                                       const std::vector<double>& cycles)
    : d_amplitudes(require_values("gains", gains, max_period))
{
    if (cycles.empty()) {
        d_gains = tiled(gains);
        return;
    }
    if (require_values("cycles", cycles, 4096).size() != gains.size())
        throw std::invalid_argument("give one gain for each cycle");
    d_tones = std::vector<oscillator>(cycles.begin(), cycles.end());
}

void periodic_modulator::sum_tones()
{
    sample* const gains = d_gains.refill(table_size);
    d_tones[0].generate(d_amplitudes[0], d_summed, gains);
    for (size_t k = 1; k < d_tones.size(); ++k) {
        d_tones[k].generate(d_amplitudes[k], d_summed, d_tone.refill(table_size));
        add(gains, d_tone.data(), table_size, gains);
    }
    d_summed += table_size;
}

progress periodic_modulator::process(const sample* in, size_t count, sample* out, size_t room)
{
    count = std::min(count, room);
    for (size_t done = 0, run; done < count; done += run) {
        if (d_place == 0 && !d_tones.empty())
            sum_tones();
        run = std::min(count - done, d_gains.size() - d_place);
        multiply(in + done, d_gains.data() + d_place, run, out + done);
        d_place = (d_place + run) % d_gains.size();
    }
    return {count, count};
}

superimposer::superimposer(const std::vector<sample>& sequence)
    : d_sequence(tiled(require_values("sequence", sequence, max_period)))
{
}

progress superimposer::process(const sample* in, size_t count, sample* out, size_t room)
{
    count = std::min(count, room);
    for (size_t done = 0, run; done < count; done += run) {
        run = std::min(count - done, d_sequence.size() - d_place);
        add(in + done, d_sequence.data() + d_place, run, out + done);
        d_place = (d_place + run) % d_sequence.size();
    }
    return {count, count};
}

data_dependent_superimposer::data_dependent_superimposer(const std::vector<sample>& sequence,
                                                         int periods)
    : d_sequence(require_values("sequence", sequence, max_period)),
      d_periods(
          require_range("data_dependent, if not 0,", periods, 2, (1 << 24) / sequence.size())),
      d_added(std::clamp<size_t>(128 / sequence.size(), 1, d_periods) * sequence.size()),
      d_blocks(d_periods * sequence.size(), d_periods * sequence.size())
{
}

progress data_dependent_superimposer::process(const sample* in, size_t count, sample* out,
                                              size_t room)
{
    return d_blocks.process(in, count, out, room, [this](auto from, auto to) { encode(from, to); });
}

void data_dependent_superimposer::finish()
{
    d_blocks.finish(d_blocks.waiting(), [this](auto from, auto to) { encode(from, to); });
}

void data_dependent_superimposer::encode(const sample* in, sample* out)
{
    // Rows of several periods make long vector runs; their sums are folded afterwards.
    const size_t period = d_sequence.size(), width = d_added.size(), count = d_periods * period;
    sample* const added = d_added.data();
    std::fill_n(added, width, 0);
    for (size_t start = 0; start < count; start += width)
        add(added, in + start, std::min(width, count - start), added);
    for (size_t start = period; start < width; start += period)
        add(added, added + start, period, added);
    for (size_t phase = 0; phase < period; ++phase)
        added[phase] = d_sequence[phase] - added[phase] * (1.f / d_periods);
    for (size_t start = period; start < width; start += period)
        std::copy_n(added, period, added + start);
    for (size_t start = 0; start < count; start += width)
        add(in + start, added, std::min(width, count - start), out + start);
}

training_inserter::training_inserter(const std::vector<sample>& training, int period)
    : d_training(require_values("training", training, max_period)),
      d_period(require_range("period", period, training.size() + 1, INT32_MAX))
{
}

progress training_inserter::process(const sample* in, size_t count, sample* out, size_t room)
{
    progress done{0, 0};
    for (size_t run; done.consumed < count && done.produced < room; done.produced += run) {
        if (d_place < d_training.size()) {
            run = std::min(d_training.size() - d_place, room - done.produced);
            std::copy_n(d_training.data() + d_place, run, out + done.produced);
        } else {
            run = std::min({d_period - d_place, room - done.produced, count - done.consumed});
            std::copy_n(in + done.consumed, run, out + done.produced);
            done.consumed += run;
        }
        d_place = d_place + run < d_period ? d_place + run : 0;
    }
    return done;
}

uint64_t training_inserter::output_at(uint64_t input) const
{
    return input + (input / (d_period - d_training.size()) + 1) * d_training.size();
}

repetition_encoder::repetition_encoder(int block)
    : d_block(require_range("block", block, 1, max_period)), d_blocks(d_block, 2 * d_block)
{
}

progress repetition_encoder::process(const sample* in, size_t count, sample* out, size_t room)
{
    return d_blocks.process(in, count, out, room, [this](auto from, auto to) { encode(from, to); });
}

void repetition_encoder::finish()
{
    d_blocks.finish(2 * d_block, [this](auto from, auto to) { encode(from, to); });
}

void repetition_encoder::encode(const sample* in, sample* out) const
{
    std::copy_n(in, d_block, std::copy_n(in, d_block, out));
}

} // namespace gr::cycloeq::kernel
