// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/loops/branch_filter.h"
#include "tracking/pattern.h"

namespace gr::cycloeq::tracking
{

/// A feedforward equalizer at two samples a symbol, as Python's Equalizer defines it.
struct feedforward {
    std::vector<sample> taps; // [phase][antenna][tap]; none for a receiver with nothing to say
    size_t phases = 1, antennas = 1;
    int lead = 0;
};

/// Runs a feedforward equalizer over a synchronizer's branches.
class branch_filter
{
public:
    explicit branch_filter(const feedforward& equalizer);

    /// An output uses length() symbols, of which back() come before its own.
    size_t length() const { return d_length; }
    size_t back() const { return d_back; }

    /// Makes `count` outputs from `slot` on, and may overrun by kernel::branch_overrun.
    void run(kernel::branch_rows in, const pattern& link, size_t slot, size_t count, float* out_re,
             float* out_im);

private:
    size_t d_phases, d_length, d_back;
    std::vector<float> d_taps;
};

} // namespace gr::cycloeq::tracking
