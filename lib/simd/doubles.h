// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The native vector in double precision. Only simd/*.cc may include this.

#include "simd/simd.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr int double_lanes = lanes / 2;

using doubles = double __attribute__((vector_size(4 * lanes)));
using longs = long long __attribute__((vector_size(4 * lanes)));

inline doubles load(const double* from)
{
    doubles v;
    __builtin_memcpy(&v, from, sizeof v);
    return v;
}

inline longs load(const long long* from)
{
    longs v;
    __builtin_memcpy(&v, from, sizeof v);
    return v;
}

inline void store(double* to, doubles v)
{
    __builtin_memcpy(to, &v, sizeof v);
}

template <int (*Pick)(int), int... I>
inline doubles permute(doubles a, doubles b, std::integer_sequence<int, I...>)
{
    return __builtin_shufflevector(a, b, Pick(I)...);
}

template <int (*Pick)(int)>
inline doubles permute(doubles a, doubles b)
{
    return permute<Pick>(a, b, std::make_integer_sequence<int, double_lanes>{});
}

template <int Half = double_lanes / 2>
inline double sum(doubles v)
{
    if constexpr (Half == 0)
        return v[0];
    else
        return sum<Half / 2>(v + permute<partner<Half>>(v, v));
}

} // namespace
} // namespace gr::cycloeq::kernel
