// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit/encoders.h"
#include "support/require.h"
#include "transmit/vectors.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr size_t table_size = oscillator::table_size;

} // namespace

almost_periodic_modulator::almost_periodic_modulator(const std::vector<sample>& gains,
                                                     const std::vector<double>& cycles)
    : d_amplitudes(require_values("gains", gains, max_period))
{
    if (require_values("cycles", cycles, 4096).size() != gains.size())
        throw std::invalid_argument("give one gain for each cycle");
    d_tones = std::vector<oscillator>(cycles.begin(), cycles.end());
}

void almost_periodic_modulator::sum_tones()
{
    sample* const gains = d_gains.refill(table_size);
    d_tones[0].generate(d_amplitudes[0], d_summed, gains);
    for (size_t k = 1; k < d_tones.size(); ++k) {
        d_tones[k].generate(d_amplitudes[k], d_summed, d_tone.refill(table_size));
        add(gains, d_tone.data(), table_size, gains);
    }
    d_summed += table_size;
}

progress almost_periodic_modulator::process(const sample* in, size_t count, sample* out,
                                            size_t room)
{
    count = std::min(count, room);
    for (size_t done = 0, run; done < count; done += run) {
        if (d_place == 0)
            sum_tones();
        run = std::min(count - done, d_gains.size() - d_place);
        multiply(in + done, d_gains.data() + d_place, run, out + done);
        d_place = (d_place + run) % d_gains.size();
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

} // namespace gr::cycloeq::kernel
