// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

/// out[n] = the sum over a < antennas and i < length of x[a][n stride + i] times tap i of row
/// ((phase + n) mod phases) antennas + a.
///
/// Samples are interleaved complex. A row holds its taps' real parts, each twice, then their
/// imaginary parts likewise. `length` is a multiple of 8.
template <isa>
void filter_symbols(const float* const* x, size_t antennas, size_t stride, const float* taps,
                    size_t length, size_t phase, size_t phases, size_t count, float* out);

} // namespace gr::cycloeq::kernel
