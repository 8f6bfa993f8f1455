// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

/// A Hermitian band system (G + diag(extra)) x = b, and the room to solve it in double precision.
/// Complex work arrays hold a plane of real parts, then one of imaginary parts.
struct band_system {
    static constexpr size_t padding = 8; // the widest vector

    size_t count, width;
    size_t parts;        ///< 1 if real, 2 if complex
    const float* band;   ///< [count][width][parts]
    const float* right;  ///< [count][parts]
    const double* extra; ///< [count]
    const double* least; ///< [count]: a pivot under this fails
    size_t stride;       ///< width rounded up to the padding, plus the padding
    double* root;        ///< [count][parts][stride]
    double* solution;    ///< [parts][count + stride], zeroed
    size_t ring_rows;    ///< a power of two, at least the width
    double* ring;        ///< [ring_rows][parts][2 * stride], zeroed
    double* diagonal;    ///< [count]: that of the inverse
};

/// Cholesky's factorization, then Takahashi's recursion for the inverse. False if a pivot fails.
template <isa>
bool band_solve(const band_system&);

} // namespace gr::cycloeq::kernel
