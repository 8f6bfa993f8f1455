// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/shape.h"
#include "simd/interleaved.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr int vectors = 4, vector_samples = lanes / 2;
static_assert(vectors * vector_samples <= shape_overrun);

template <int First>
constexpr int alternating_samples(int i)
{
    return First + i / 4 * 2 + i % 2 + i / 2 % 2 * lanes;
}

/// Writes neighbouring phases of a vector of symbols, or only the first.
inline void store_phases(float* out, size_t sps, floats first, floats second, bool both)
{
    float pairs[2 * lanes];
    float* const to = sps == 2 ? out : pairs;
    store(to, permute<alternating_samples<0>>(first, second));
    store(to + lanes, permute<alternating_samples<lanes / 2>>(first, second));
    if (sps == 2)
        return;
    for (int n = 0; n < vector_samples; ++n)
        if (both)
            __builtin_memcpy(out + 2 * n * sps, pairs + 4 * n, 4 * sizeof(float));
        else
            __builtin_memcpy(out + 2 * n * sps, pairs + 4 * n, 2 * sizeof(float));
}

} // namespace

template <>
void shape<this_isa>(const float* x, const float* taps, size_t length, size_t sps, size_t count,
                     float* out)
{
    for (size_t n = 0; n < count; n += vectors * vector_samples)
        for (size_t phase = 0; phase < sps; phase += 2) { // two phases share each load
            const float* const row = taps + phase * length;
            floats first[vectors] = {}, second[vectors] = {};
            for (size_t k = 0; k < length; ++k)
#pragma GCC unroll 4
                for (int i = 0; i < vectors; ++i) {
                    const floats v = load_once(x + 2 * (n + k) + i * lanes);
                    first[i] += row[k] * v;
                    second[i] += row[length + k] * v;
                }
#pragma GCC unroll 4
            for (int i = 0; i < vectors; ++i)
                store_phases(out + 2 * ((n + i * vector_samples) * sps + phase), sps, first[i],
                             second[i], phase + 1 < sps);
        }
}

} // namespace gr::cycloeq::kernel
