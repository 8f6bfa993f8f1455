// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Vectors that hold complex samples as re, im, re, im, ... Only loops/*.cc may include this.

#include "simd/simd.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr int real_twice(int i)
{
    return i & ~1;
}

constexpr int imaginary_twice(int i)
{
    return i | 1;
}

constexpr int quarter_turn(int i)
{
    return (i ^ 1) + (i % 2 ? 0 : lanes);
}

inline floats times_j(floats v)
{
    return permute<quarter_turn>(v, -v);
}

inline floats multiply(floats a, floats b)
{
    return a * permute<real_twice>(b, b) + times_j(a) * permute<imaginary_twice>(b, b);
}

/// Stores the sum of the vector's samples.
template <int Half = lanes / 2>
inline void store_sum(float* to, floats v)
{
    if constexpr (Half == 1) {
        to[0] = v[0];
        to[1] = v[1];
    } else {
        store_sum<Half / 2>(to, v + permute<partner<Half>>(v, v));
    }
}

} // namespace
} // namespace gr::cycloeq::kernel
