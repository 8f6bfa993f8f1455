// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

// A data segment is rows of one symbol from each encoder. Each starts `vsb_rotation` encoders on.
constexpr int vsb_encoders = 12, vsb_rows = 69, vsb_rotation = 4;
constexpr int vsb_padded_row = 16;
constexpr int vsb_window = 3; // segments decided at a time: more would crowd the cache
constexpr size_t vsb_scratch = 8 * vsb_rows * vsb_padded_row * vsb_window; // floats

/// By symbol, but for `variances`: their sum in each segment.
struct vsb_beliefs {
    float *means, *likeliest, *variances;
};

/// The forward-backward algorithm on 8-VSB's twelve four-state trellises, one in each lane, for
/// noise of variance `noise`. The data of consecutive segments begin at `starts`. The four
/// symbols after each segment are read, and spoilt in the output.
template <isa>
void vsb_posteriors(const float* x, const int* starts, int segments, float noise, float* scratch,
                    vsb_beliefs out);

} // namespace gr::cycloeq::kernel
