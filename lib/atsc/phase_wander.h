// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/block_layout.h"

#include <gnuradio/fft/fft.h>

namespace gr::cycloeq::atsc
{

/// The carrier's phase noise within a block. A phase error adds that much of the symbols' Hilbert
/// transform to the equalizer's output, which shows it every few hundred symbols.
class phase_wander
{
public:
    phase_wander() : d_hilbert(block_size) {}

    /// Whether wander accounts for a part of the error in `scored` that is worth removing.
    bool measure(const float* equalized, const float* decided, const sample* decided_spectrum,
                 range scored);

    /// The same from the pilot, which needs no decisions but shows only large, slow wander.
    /// `spectrum` is the block's without its mean, `pilot`.
    bool measure_pilot(const band_spectrum& spectrum, sample pilot, const channel& model,
                       range scored);

    /// Of the measured phase over `scored`, in radians.
    float mean() const { return d_mean; }

    /// Turns a block's samples back by the measured phase.
    void remove(sample* samples) const;

private:
    void average(range scored);

    static constexpr int run = 256, runs = block_size / run;

    fft::fft_real_rev d_hilbert;
    std::array<float, runs> d_phases = {};
    float d_mean = 0;
};

} // namespace gr::cycloeq::atsc
