// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

// Samples are interleaved complex. The loops round `count` up to whole vectors, so every buffer
// needs a sample_queue's slack.

namespace gr::cycloeq::kernel
{

/// A time in samples, with 64 bits of fraction.
__extension__ using fixed_time = unsigned __int128;

/// out[n] = x[n] phasors[n] (re + j im). `out` may be `x`.
template <isa>
void rotate(const float* x, const float* phasors, float re, float im, size_t count, float* out);

/// out[n] = x[n] (re + j im).
template <isa>
void scale(const float* x, float re, float im, size_t count, float* out);

/// With c = 2 m + 2 pairs - 1: out[m] = x[c] / 2 + the sum over k < pairs of
/// taps[k] (x[c - 2 k - 1] + x[c + 2 k + 1]).
template <isa>
void halve(const float* x, const float* taps, size_t pairs, size_t count, float* out);

/// Filters at the times first + m step. The bank has `phases` rows, each of `length` taps and
/// then their slopes to the next row, every value twice. `length` is a multiple of 8.
template <isa>
void interpolate(const float* x, const float* bank, size_t phases, size_t length, fixed_time first,
                 fixed_time step, size_t count, float* out);

} // namespace gr::cycloeq::kernel
