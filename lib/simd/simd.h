// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The native vector of the instruction set being compiled. Only simd/*.cc may include this.
// Those files use no library templates or inline functions (std::complex, std::min, ...): the
// linker keeps one copy of each, and it could be the one this processor cannot run.

#include "support/isa.h"

#include <cstddef>
#include <utility>

namespace gr::cycloeq::kernel
{
namespace
{

constexpr isa this_isa = isa::CYCLOEQ_ISA;
constexpr int lanes = this_isa == isa::avx512 ? 16 : this_isa == isa::avx2 ? 8 : 4;

using floats = float __attribute__((vector_size(4 * lanes)));
using ints = int __attribute__((vector_size(4 * lanes)));

inline floats load(const float* from)
{
    floats v;
    __builtin_memcpy(&v, from, sizeof v);
    return v;
}

/// For a value used twice: left alone, the compiler repeats an unaligned load at each use.
inline floats load_once(const float* from)
{
    floats v = load(from);
#if defined(__x86_64__)
    asm("" : "+v"(v));
#endif
    return v;
}

inline void store(float* to, floats v)
{
    __builtin_memcpy(to, &v, sizeof v);
}

inline floats splat(float x)
{
    return x - floats{};
}

/// Lane i of the result is lane Pick(i) of a followed by b.
template <int (*Pick)(int), int... I>
inline floats permute(floats a, floats b, std::integer_sequence<int, I...>)
{
    return __builtin_shufflevector(a, b, Pick(I)...);
}

template <int (*Pick)(int)>
inline floats permute(floats a, floats b)
{
    return permute<Pick>(a, b, std::make_integer_sequence<int, lanes>{});
}

template <int First>
constexpr int every_other(int i)
{
    return 2 * i + First;
}

template <int First>
constexpr int alternating(int i)
{
    return First + i / 2 + i % 2 * lanes;
}

template <int Bits>
constexpr int partner(int i)
{
    return i ^ Bits;
}

inline floats evens(floats a, floats b)
{
    return permute<every_other<0>>(a, b);
}

inline floats odds(floats a, floats b)
{
    return permute<every_other<1>>(a, b);
}

/// Stores 2 * lanes floats: re[0], im[0], re[1], ...
inline void store_interleaved(float* to, floats re, floats im)
{
    store(to, permute<alternating<0>>(re, im));
    store(to + lanes, permute<alternating<lanes / 2>>(re, im));
}

template <int Half = lanes / 2>
inline float sum(floats v)
{
    if constexpr (Half == 0)
        return v[0];
    else
        return sum<Half / 2>(v + permute<partner<Half>>(v, v));
}

} // namespace
} // namespace gr::cycloeq::kernel
