// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

// The samples are `rows` rows of `width`, and the loops add up each column in single precision
// before adding it to `sums`. All are interleaved complex. Columns are taken in whole vectors, up
// to `padded`, the multiple of 8 at or above `width`; the extra ones mean nothing.

namespace gr::cycloeq::kernel
{

/// sums[lag padded + column] += x[n + lag] conj(y[n]), for lag < lags.
template <isa>
void fold_products(const float* x, const float* y, size_t rows, size_t width, size_t padded,
                   size_t lags, double* sums);

/// sums[column] += x[n], and sums[padded + column] += (Re x[n])^2 + j (Im x[n])^2.
template <isa>
void fold_samples(const float* x, size_t rows, size_t width, size_t padded, double* sums);

} // namespace gr::cycloeq::kernel
