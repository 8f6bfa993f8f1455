// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Phasors of a vector, to about single precision. Only simd/*.cc may include this.

#include "simd/simd.h"

namespace gr::cycloeq::kernel
{

namespace
{

/// The nearest whole number, for magnitudes under 2^22.
inline floats rounded(floats x)
{
    constexpr float drops_fractions = 0x1.8p23f;
    return (x + drops_fractions) - drops_fractions;
}

/// exp(2 pi j turns), through the half angle.
inline void phasor_of(floats turns, floats& re, floats& im)
{
    const floats t = 3.14159265f * (turns - rounded(turns)), u = t * t;
    const floats sine =
        t *
        (1 + u * (-0.16666657f + u * (8.3330172e-3f + u * (-1.9806615e-4f + u * 2.6000547e-6f))));
    const floats cosine =
        1 + u * (-0.49999932f + u * (4.1663989e-2f + u * (-1.3855926e-3f + u * 2.3194372e-5f)));
    re = cosine * cosine - sine * sine;
    im = 2 * sine * cosine;
}

} // namespace

} // namespace gr::cycloeq::kernel
