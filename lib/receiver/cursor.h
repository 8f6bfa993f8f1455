// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_store.h"

#include <cstdint>
#include <vector>

namespace gr::cycloeq::tracking
{

using kernel::sample;
using kernel::sample_view;

/// All the receiver's state at one output symbol. Nothing else carries over from one stretch of
/// samples to the next, so any stretch can be tried, thrown away and tried again.
struct cursor {
    double position = 0;  // the symbol's time, in input samples
    double step = 2;      // samples a sent symbol
    double phase = 0;     // of the carrier at `position`, in turns
    double frequency = 0; // turns a sample
    double gain = 1;
    float spin = 0;  // what the fast phase loop adds to the frequency, in radians a group
    size_t slot = 0; // the symbol's place in the link's pattern
    std::vector<sample> past_errors; // for decision feedback, oldest first

    /// Moves along the input without disturbing the carrier.
    void move(double samples)
    {
        position += samples;
        phase = std::remainder(phase + frequency * samples, 1.0);
    }
};

} // namespace gr::cycloeq::tracking
