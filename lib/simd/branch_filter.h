// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

/// Several complex streams, each as a row of real parts and then a row of imaginary parts.
struct branch_rows {
    const float* first;
    size_t stride; // floats from one row to the next
    size_t branches;
};

/// Both loops may read and write this many items past `count`.
constexpr size_t branch_overrun = 64;

/// out[n] = sum over b and k < length of taps[b][k] in[b][n + k]; taps are interleaved complex.
template <isa>
void filter_branches(branch_rows in, const float* taps, size_t length, size_t count, float* out_re,
                     float* out_im);

/// The same with taps that repeat every `period` outputs, starting at `phase`. Each tap is a row
/// of real parts by phase, then one of imaginary parts, both continued for group_size more.
template <isa>
void filter_branches_periodic(branch_rows in, const float* taps, size_t length, size_t period,
                              size_t phase, size_t count, float* out_re, float* out_im);

} // namespace gr::cycloeq::kernel
