// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The 8-VSB frame of ATSC A/53 part 2.

#include <algorithm>
#include <array>
#include <cstdint>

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
constexpr int data_length = segment_length - segment_sync.size();

using training_symbols = std::array<float, training_length>;
using segment_symbols = std::array<float, segment_length>;
using data_codes = std::array<uint8_t, data_length>; ///< code c stands for the level 2 c - 7

/// The code of the nearest level; 0 for NaN.
inline int nearest_code(float symbol)
{
    return int(std::min(7.f, std::max(0.f, symbol / 2 + 4)));
}

/// The known start of a field sync segment, without the pilot.
const training_symbols& training(bool second_field);

/// The training that an equalized segment starts with, or null if it holds data.
const training_symbols* find_training(const float* equalized);

/// What the demodulator gives out.
struct segment {
    segment_symbols equalized;
    data_codes decided; ///< the likeliest, given the trellis code
    int begin, end;     ///< the symbols received: fewer than all at the ends of a signal
    bool field_sync;
    bool faded;       ///< in a block whose segment syncs were unrecognizable
    bool follows_gap; ///< the first segment of a lock
};

} // namespace gr::cycloeq::atsc
