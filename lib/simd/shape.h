// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

/// The loop makes up to this many symbols more than it is asked for.
constexpr size_t shape_overrun = 32;

/// out[n sps + p] = the sum over k < length of taps[p length + k] x[n + k], for n < count and
/// p < sps. The taps are real, and have an even number of rows; the samples are interleaved.
template <isa>
void shape(const float* x, const float* taps, size_t length, size_t sps, size_t count, float* out);

} // namespace gr::cycloeq::kernel
