// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filters/feedforward.h"
#include "receiver/pattern.h"
#include "receiver/synchronizer.h"

namespace gr::cycloeq::tracking
{

/// A feedforward equalizer at two samples a symbol, as Python's Equalizer defines it.
struct equalizer_taps {
    std::vector<sample> taps; // [phase][antenna][tap]; none for a receiver with nothing to say
    size_t phases = 1, antennas = 1;
    int lead = 0;
};

/// Runs a feedforward equalizer over a synchronizer's branches.
class branch_filter
{
public:
    explicit branch_filter(const equalizer_taps& equalizer);

    /// An output uses length() symbols, of which back() come before its own.
    size_t length() const { return d_length; }
    size_t back() const { return d_back; }

    /// Changes to FFT filtering if that is faster. Returns the outputs that suit one run, or 0.
    size_t use_fft(const equalizer_taps& equalizer);

    /// Makes `count` outputs from `slot` on, and may overrun by kernel::branch_overrun.
    void run(const synchronizer& in, const pattern& link, size_t slot, size_t count, float* out_re,
             float* out_im);

private:
    void run_fft(const synchronizer& in, size_t count, float* out_re, float* out_im);

    size_t d_phases, d_length, d_back, d_newest;
    std::vector<float> d_taps;
    std::unique_ptr<kernel::feedforward> d_fft;
    std::vector<std::vector<sample>> d_rows;
    std::vector<sample> d_filtered;
};

} // namespace gr::cycloeq::tracking
