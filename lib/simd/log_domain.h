// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Sums of probabilities that are held as logarithms. Only simd/*.cc may include this.

#include "simd/simd.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr float ln2 = 0.69314718f;
constexpr float lowest_exponent = -80; // its exponential is well clear of the denormals

/// `b` if `a` is NaN.
inline floats greater(floats a, floats b)
{
    return a > b ? a : b;
}

template <int Half = lanes / 2>
inline float greatest(floats v)
{
    if constexpr (Half == 0)
        return v[0];
    else
        return greatest<Half / 2>(greater(v, permute<partner<Half>>(v, v)));
}

/// exp(x) for x <= 0, to 5 parts in a million, and never under exp(lowest_exponent).
inline floats exponential(floats x)
{
    constexpr float rounder = 12582912; // 1.5 * 2^23: adding it leaves an integer in the low bits
    x = greater(x, splat(lowest_exponent));
    const floats shifted = x * (1 / ln2) + rounder;
    const floats r = x - (shifted - rounder) * ln2;
    const floats series =
        1 + r * (1 + r * (0.5f + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120)))));
    const ints octaves = ints(shifted) - ints(splat(rounder));
    return floats(ints(series) + octaves * (1 << 23));
}

/// ln(x) for a positive normal x, to 1e-5.
inline floats logarithm(floats x)
{
    constexpr int root_half = 0x3f3504f3;
    const ints octaves = (ints(x) - root_half) >> 23;
    const floats near_one = floats(ints(x) - octaves * (1 << 23));
    const floats s = (near_one - 1) / (near_one + 1), s2 = s * s;
    return __builtin_convertvector(octaves, floats) * ln2 + s * (2 + s2 * (2.f / 3 + s2 * 0.4f));
}

/// Replaces `count` vectors by their exponentials, each lane scaled so that its largest is 1.
/// Returns the logarithm of the scale taken out.
inline floats exponentiate(float* terms, size_t count)
{
    floats top = splat(-1e30f);
    for (size_t i = 0; i < count; ++i)
        top = greater(load(terms + i * lanes), top);
    for (size_t i = 0; i < count; ++i)
        store(terms + i * lanes, exponential(load(terms + i * lanes) - top));
    return top;
}

inline floats total(const float* terms, size_t count)
{
    floats all = {};
    for (size_t i = 0; i < count; ++i)
        all += load(terms + i * lanes);
    return all;
}

/// ln(sum(exp(term))) over `count` vectors, which it overwrites.
inline floats log_sum(float* terms, size_t count)
{
    const floats top = exponentiate(terms, count);
    return top + logarithm(total(terms, count));
}

template <int... I>
inline floats gather(const float* from, const int* index, std::integer_sequence<int, I...>)
{
    return floats{from[index[I]]...};
}

inline floats gather(const float* from, const int* index)
{
    return gather(from, index, std::make_integer_sequence<int, lanes>{});
}

} // namespace
} // namespace gr::cycloeq::kernel
