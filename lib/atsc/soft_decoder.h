// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/block_layout.h"

namespace gr::cycloeq::atsc
{

/// Soft decisions on a block, from its syncs and the trellis code. It needs no field position:
/// the twelve encoders are alike, and a field sync is recognized where it stands.
class soft_decoder
{
public:
    soft_decoder();

    /// Writes each symbol's posterior mean, and returns the mean posterior variance over the
    /// segments `scored`. `noise` is the variance of the error in `equalized`.
    float decide(const float* equalized, float noise, range scored, float* means);

    /// That decision's likeliest symbols in a data segment.
    data_codes codes(int index) const;

private:
    volk::vector<float> d_scratch, d_likeliest;
};

} // namespace gr::cycloeq::atsc
