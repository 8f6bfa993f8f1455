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

/// Of two vectors' runs of 2 Half lanes, the first halves; or with Shift = Half, the second.
template <int Half, int Shift>
constexpr int halves(int i)
{
    return i / Half * 2 * Half + i % Half + Shift;
}

/// The next `Count` of term(), each added up to lanes / Count lanes. It adds in store_sum's order.
template <int Count, typename Term>
__attribute__((always_inline)) inline floats packed_sums(Term& term)
{
    if constexpr (Count == 1) {
        return term();
    } else {
        constexpr int half = lanes / Count;
        const floats a = packed_sums<Count / 2>(term), b = packed_sums<Count / 2>(term);
        return permute<halves<half, 0>>(a, b) + permute<halves<half, half>>(a, b);
    }
}

/// `Length` is `length`, or 0 for any: short windows are much faster unrolled.
template <size_t Length>
void interpolate_with(const float* x, const float* bank, size_t phases, size_t length,
                      fixed_time time, fixed_time step, size_t count, float* out)
{
    const size_t width = 2 * (Length ? Length : length);
    const auto products = [&]() __attribute__((always_inline)) {
        const float* window = x + 2 * size_t(time >> 64);
        const unsigned long long phase = (static_cast<unsigned long long>(time) >> 32) * phases;
        const float* taps = bank + (phase >> 32) * 2 * width;
        time += step;
        floats value = {}, slope = {};
        for (size_t i = 0; i < width; i += lanes) {
            const floats v = load_once(window + i);
            value += v * load(taps + i);
            slope += v * load(taps + width + i);
        }
        return value + slope * (unsigned(phase) * 0x1p-32f);
    };
    size_t m = 0;
    for (; m + lanes / 2 <= count; m += lanes / 2)
        store(out + 2 * m, packed_sums<lanes / 2>(products));
    for (; m < count; ++m)
        store_sum(out + 2 * m, products());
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
    const auto loop = length == 8    ? interpolate_with<8>
                      : length == 16 ? interpolate_with<16>
                                     : interpolate_with<0>;
    loop(x, bank, phases, length, first, step, count, out);
}

} // namespace gr::cycloeq::kernel
