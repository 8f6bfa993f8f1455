// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

/// out[lag] = sum over n < count of x[n + lag] conj(y[n]), for lag < lags.
/// All three are interleaved complex; x holds count + lags - 1 samples.
template <isa>
void correlate(const float* x, const float* y, size_t count, size_t lags, double* out);

} // namespace gr::cycloeq::kernel
