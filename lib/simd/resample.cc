// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/resample.h"
#include "simd/interleaved.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr int even_samples(int i)
{
    return i / 2 * 4 + i % 2;
}

} // namespace

template <>
void rotate<this_isa>(const float* x, const float* phasors, float re, float im, size_t count,
                      float* out)
{
    for (size_t i = 0; i < 2 * count; i += lanes) {
        const floats phasor = load(phasors + i);
        store(out + i, multiply(load(x + i), phasor * re + times_j(phasor) * im));
    }
}

template <>
void scale<this_isa>(const float* x, float re, float im, size_t count, float* out)
{
    for (size_t i = 0; i < 2 * count; i += lanes)
        store(out + i, load(x + i) * re + times_j(load(x + i)) * im);
}

template <>
void halve<this_isa>(const float* x, const float* taps, size_t pairs, size_t count, float* out)
{
    for (size_t i = 0; i < 2 * count; i += lanes) {
        const float* centre = x + 2 * i + 4 * pairs - 2;
        floats low = 0.5f * load(centre), high = 0.5f * load(centre + lanes);
        for (size_t k = 0; k < pairs; ++k) {
            const float *before = centre - 4 * k - 2, *after = centre + 4 * k + 2;
            low += taps[k] * (load(before) + load(after));
            high += taps[k] * (load(before + lanes) + load(after + lanes));
        }
        store(out + i, permute<even_samples>(low, high));
    }
}

template <>
void interpolate<this_isa>(const float* x, const float* bank, size_t phases, size_t length,
                           fixed_time first, fixed_time step, size_t count, float* out)
{
    for (size_t m = 0; m < count; ++m, first += step) {
        const float* window = x + 2 * size_t(first >> 64);
        const unsigned long long phase = (static_cast<unsigned long long>(first) >> 32) * phases;
        const float* taps = bank + (phase >> 32) * 4 * length;
        floats value = {}, slope = {};
        for (size_t i = 0; i < 2 * length; i += lanes) {
            const floats v = load(window + i);
            value += v * load(taps + i);
            slope += v * load(taps + 2 * length + i);
        }
        store_sum(out + 2 * m, value + slope * (unsigned(phase) * 0x1p-32f));
    }
}

} // namespace gr::cycloeq::kernel
