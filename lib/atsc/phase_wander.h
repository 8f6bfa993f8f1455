// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/block_layout.h"

namespace gr::cycloeq::atsc
{

/// The carrier's phase noise within a block. A phase error adds that much of the symbols' Hilbert
/// transform to the equalizer's output, which shows it every few hundred symbols.
class phase_wander
{
public:
    /// Whether wander accounts for a part of the error in `scored` that is worth removing.
    /// `hilbert` is `decided` with every frequency a quarter turn ahead.
    bool measure(const float* equalized, const float* decided, const float* hilbert, range scored);

    /// The same from the pilot, which needs no decisions but shows only large, slow wander.
    /// `spectrum` is the block's without its mean, `pilot`.
    bool measure_pilot(const sample* spectrum, sample pilot, const channel& model, range scored);

    /// Of the measured phase over `scored`, in radians.
    float mean() const { return d_mean; }

    /// Turns a block's samples back by the measured phase.
    void remove(sample* samples) const;

private:
    void average(range scored);

    static constexpr int run = 256, runs = block_size / run;

    std::array<float, runs> d_phases = {};
    float d_mean = 0;
};

} // namespace gr::cycloeq::atsc
