// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/resampler.h"

#include <cmath>

namespace gr::cycloeq::kernel
{
namespace
{

// Kaiser's windowed-sinc design, with `transition` in turns a sample.
double kaiser_span(double attenuation_db, double transition)
{
    return (attenuation_db - 7.95) / (14.36 * transition);
}

double low_pass(double t, double cutoff, double reach, double attenuation_db)
{
    const double beta = 0.1102 * (attenuation_db - 8.7), x = t / reach;
    const double window = std::cyl_bessel_i(0.0, beta * std::sqrt(std::max(0.0, 1 - x * x))) /
                          std::cyl_bessel_i(0.0, beta);
    return window * (t == 0 ? 2 * cutoff : std::sin(2 * M_PI * cutoff * t) / (M_PI * t));
}

std::vector<float> half_band_taps(double protected_band)
{
    constexpr double attenuation_db = 90; // the ripple of a dozen stages adds up
    const double span = kaiser_span(attenuation_db, 0.5 - 2 * protected_band);
    std::vector<float> taps(size_t(std::ceil(span / 4)) + 1);
    for (size_t k = 0; k < taps.size(); ++k)
        taps[k] = low_pass(2 * k + 1, 0.25, 2 * taps.size(), attenuation_db);
    return taps;
}

} // namespace

resampler::resampler(double step, double pass, double stop, double gain)
{
    size_t stride = 1, delay = 0;
    for (; step >= 3; step /= 2, pass *= 2, stop *= 2, stride *= 2) {
        d_stages.push_back({half_band_taps(stop), {}});
        delay += stride * (2 * d_stages.back().taps.size() - 1);
    }
    design_bank(pass, stop, gain);
    d_step = fixed_time(std::ldexp(step, 64)); // exact, so the timing never drifts
    input().append_zeros(delay + stride * (d_length / 2 - 1));
}

void resampler::design_bank(double pass, double stop, double gain)
{
    constexpr double attenuation_db = 72;
    d_length = 8 * size_t(std::ceil(kaiser_span(attenuation_db, stop - pass) / 8));
    d_phases = size_t(std::ceil(160 * stop)); // straight lines between rows then err by -75 dB
    const double reach = d_length / 2;
    std::vector<double> fine(d_length * d_phases + 1);
    for (size_t i = 0; i < fine.size(); ++i)
        fine[i] =
            gain * low_pass(double(i) / d_phases - reach, (pass + stop) / 2, reach, attenuation_db);

    d_bank.resize(4 * d_length * d_phases);
    for (size_t phase = 0; phase < d_phases; ++phase)
        for (size_t i = 0; i < d_length; ++i) {
            const double* value = &fine[(i + 1) * d_phases - phase];
            float* tap = &d_bank[4 * d_length * phase + 2 * i];
            tap[0] = tap[1] = value[0];
            tap[2 * d_length] = tap[2 * d_length + 1] = value[-1] - value[0];
        }
}

void resampler::run(sample_queue& out, uint64_t end)
{
    for (size_t i = 0; i < d_stages.size(); ++i) {
        auto& [taps, from] = d_stages[i];
        sample_queue& to = i + 1 < d_stages.size() ? d_stages[i + 1].input : d_last;
        const size_t length = 4 * taps.size() - 1;
        if (from.size() < length)
            break;
        const size_t count = (from.size() - length) / 2 + 1;
        CYCLOEQ_DISPATCH(halve)(as_floats(from.data()), taps.data(), taps.size(), count,
                                as_floats(to.extend(count)));
        from.drop(2 * count);
    }
    if (d_last.size() < d_length)
        return;
    // d_time is below 1 here, as a window is longer than a step.
    const fixed_time room = (fixed_time(d_last.size() - d_length + 1) << 64) - d_time;
    const size_t count = std::min(uint64_t((room + d_step - 1) / d_step), end - d_made);
    CYCLOEQ_DISPATCH(interpolate)(as_floats(d_last.data()), d_bank.data(), d_phases, d_length,
                                  d_time, d_step, count, as_floats(out.extend(count)));
    d_made += count;
    d_time += count * d_step;
    d_last.drop(size_t(d_time >> 64));
    d_time = uint64_t(d_time);
}

void resampler::flush(sample_queue& out, uint64_t end)
{
    while (d_made < end) {
        input().append_zeros(1024);
        run(out, end);
    }
}

} // namespace gr::cycloeq::kernel
