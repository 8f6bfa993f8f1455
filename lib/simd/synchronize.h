// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

/// Symbols that the tracking loops handle at once: a whole number of vectors on any processor.
constexpr int group_size = 16;

static constexpr size_t whole_groups(size_t symbols)
{
    return (symbols + group_size - 1) / group_size * group_size;
}

constexpr int interpolator_taps = 16;
constexpr int interpolator_phases = 512;

/// A stream of two samples a symbol as four real ones at the symbol rate.
struct split_stream {
    float* re[2]; // even samples, odd samples
    float* im[2];
};

/// out = (in - dc) phasor turn^n for 2 * symbols interleaved complex samples, in whole groups.
/// dc, phasor and turn are {real, imaginary}.
template <isa>
void derotate(const float* in, size_t symbols, const float* dc, const double* phasor,
              const double* turn, split_stream out);

/// Symbol m of `out` is `in` at samples start + m step and the next, plus the bank's delay of
/// interpolator_taps / 2 - 1. step is close to 2; `bank` has interpolator_phases + 1 rows.
template <isa>
void interpolate(split_stream in, const float* bank, double start, double step, size_t symbols,
                 split_stream out);

} // namespace gr::cycloeq::kernel
