// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/tuned_reader.h"
#include "atsc/bins.h"
#include "simd/resample.h"

#include <volk/volk.h>

#include <cmath>
#include <stdexcept>

namespace gr::cycloeq::atsc
{
namespace
{

constexpr double half_band_hz = 3.15e6; // the channel, and room for a tuning error

double checked_step(double sample_rate)
{
    if (!(sample_rate >= 6.25e6 && sample_rate <= 200e6))
        throw std::invalid_argument("ATSC needs a sample rate from 6.25 to 200 MS/s");
    return sample_rate / symbol_rate;
}

/// Zeroes short bursts far above the usual power, which a long equalizer would smear. The store
/// blanks only lone spikes, and only those that no signal at all could have.
void blank_bursts(sample* x, int count)
{
    constexpr int run = 256;
    constexpr float spike = 20; // Gaussian noise passes this once in 500 million samples
    const auto size_at = [=](int start) { return std::min(run, count - start); };
    std::vector<float> energies;
    for (int start = 0; start < count; start += run)
        energies.push_back(energy(x + start, size_at(start)));
    auto ranked = energies;
    const auto usual = ranked.begin() + ranked.size() * 3 / 4;
    std::nth_element(ranked.begin(), usual, ranked.end());
    if (*usual == 0) // mostly silence: the rest is the signal's start or end
        return;
    const float limit = spike * *usual / run;
    for (int start = 0; start < count; start += run)
        if (energies[start / run] > *usual + limit)
            std::replace_if(
                x + start, x + start + size_at(start),
                [=](sample value) { return std::norm(value) > limit; }, sample{});
}

void mix_down(const tuning& tuned, sample* x, int count)
{
    using namespace kernel;
    constexpr int run = 128;
    const auto turn = [](double turns) { return std::polar(1.0, -2 * M_PI * turns); };
    sample phasors[run];
    const auto step = turn(tuned.frequency), run_step = turn(run * tuned.frequency);
    std::complex<double> phasor = 1, base = tuned.gain * turn(tuned.phase);
    for (int n = 0; n < run; ++n, phasor *= step)
        phasors[n] = phasor;
    for (int n = 0; n < count; n += run, base *= run_step) {
        CYCLOEQ_DISPATCH(rotate)(as_floats(x + n), as_floats(phasors), base.real(), base.imag(),
                                 std::min(run, count - n), as_floats(x + n));
    }
}

} // namespace

void tuning::advance(double symbols)
{
    position += symbols * step;
    phase = std::remainder(phase + symbols * frequency, 1.0);
}

// The filter stops only what would fold into the band; the equalizer rejects the rest.
tuned_reader::tuned_reader(double sample_rate)
    : d_step(checked_step(sample_rate)),
      d_filter(half_band_hz / sample_rate, (symbol_rate - half_band_hz) / sample_rate, 1),
      d_store(1, [](int64_t, const char*) {})
{
}

range tuned_reader::reach(const tuning& tuned, int count) const
{
    const double margin = d_filter.length() / 2;
    const auto symbol_at = [&](double position) {
        return int(std::clamp(std::ceil((position - tuned.position) / tuned.step), 0., 1. * count));
    };
    const int begin = symbol_at(margin);
    return {begin, std::max(begin, symbol_at(size() - margin - 1))};
}

range tuned_reader::read(const tuning& tuned, int count, sample* out) const
{
    const range valid = reach(tuned, count);
    if (valid.size() > 0) {
        const double first = tuned.position + valid.begin * tuned.step;
        sample* const x = out + valid.begin;
        d_filter.interpolate(d_store.at(0, d_store.begin()),
                             kernel::to_fixed_time(first + 1 - d_filter.length() / 2),
                             kernel::to_fixed_time(tuned.step), valid.size(), x);
        if (tuned.inverted)
            volk_32fc_conjugate_32fc(x, x, valid.size());
        blank_bursts(x, valid.size());
    }
    std::fill(out, out + valid.begin, sample{});
    std::fill(out + valid.end, out + count, sample{});
    mix_down(tuned, out, count);
    return valid;
}

} // namespace gr::cycloeq::atsc
