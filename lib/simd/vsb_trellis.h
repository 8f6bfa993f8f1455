// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

constexpr size_t vsb_encoders = 12;
constexpr size_t vsb_row = 16; // a row holds one symbol of each encoder, then padding

/// The forward-backward algorithm on 8-VSB's twelve four-state trellises, one in each lane.
/// Gives each symbol's posterior mean and variance, for noise of variance `noise`.
/// `x`, `means` and `variances` have `rows` rows; `scratch` has four times as many.
template <isa>
void vsb_posteriors(const float* x, size_t rows, float noise, float* scratch, float* means,
                    float* variances);

} // namespace gr::cycloeq::kernel
