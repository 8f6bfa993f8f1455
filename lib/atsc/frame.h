// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The 8-VSB frame of ATSC A/53 part 2.

#include <array>

namespace gr::cycloeq::atsc
{

constexpr double symbol_rate = 4.5e6 / 286 * 684;
constexpr double rolloff = 0.1152;
constexpr float symbol_power = 21; // of the levels +-1, 3, 5, 7
constexpr float pilot_level = 1.25f;
constexpr int segment_length = 832;
constexpr int data_segments = 312; // in a field, after its field sync
constexpr int training_length = 728;
constexpr std::array<float, 4> segment_sync = {5, -5, -5, 5};

using training_symbols = std::array<float, training_length>;
using segment_symbols = std::array<float, segment_length>;

/// The known start of a field sync segment, without the pilot.
const training_symbols& training(bool second_field);

/// The training that an equalized segment starts with, or null if it holds data.
const training_symbols* find_training(const float* equalized);

/// What the demodulator gives out.
struct segment {
    segment_symbols equalized;
    segment_symbols decided; ///< each symbol's mean, given the trellis code
    int begin, end;          ///< the symbols received: fewer than all at the ends of a signal
    bool field_sync;
    bool faded;       ///< in a block whose segment syncs were unrecognizable
    bool follows_gap; ///< the first segment of a lock
};

} // namespace gr::cycloeq::atsc
