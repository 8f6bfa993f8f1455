// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The receiver works on overlapping blocks at the symbol rate, with the pilot at frequency 0.

#include "atsc/frame.h"
#include "support/sample_queue.h"

#include <algorithm>
#include <vector>

namespace gr::cycloeq::atsc
{

using kernel::sample;

constexpr int block_size = 16384;
constexpr int block_segments = block_size / segment_length;

/// Where a block's segment starts.
constexpr int segment_start(int index)
{
    return block_size % segment_length / 2 + index * segment_length;
}

// The signal's band: bin i of it has the frequency (i - edge_bins) / block_size turns a symbol.
constexpr int edge_bins = int(rolloff / 4 * block_size) + 1;
constexpr int band_bins = block_size / 2 + 2 * edge_bins + 1;
using band_spectrum = std::vector<sample>;

/// The bins of a real signal's spectrum, from frequency 0 to one half.
constexpr int half_bins = block_size / 2 + 1;

/// The bin of a real signal's spectrum that band bin `i` carries, or carries the conjugate of.
constexpr int folded_bin(int i)
{
    const int bin = i - edge_bins;
    return bin < 0 ? -bin : bin < half_bins ? bin : block_size - bin;
}

/// The indices from `begin` up to `end`.
struct range {
    int begin, end;

    int size() const { return std::max(end - begin, 0); }
    range within(range other) const
    {
        return {std::max(begin, other.begin), std::min(end, other.end)};
    }
};

constexpr range symbols_of(range segments)
{
    return {segment_start(segments.begin), segment_start(segments.end)};
}

// A block yields its middle segments; the others absorb the seam of circular filtering. It yields
// fewer when the equalizer rings for long, or when the channel moves fast.
constexpr int middle_segment = 10;
constexpr range wide_middle = {middle_segment - 7, middle_segment + 7};
constexpr range narrow_middle = {middle_segment - 4, middle_segment + 4};

/// The model: spectrum = response times the symbols' spectrum, plus noise. Both are by band bin.
struct channel {
    band_spectrum response;
    std::vector<float> noise; ///< the power of white noise that has this density
    float seam;               ///< likewise, for the echoes that wrap around the block
};

} // namespace gr::cycloeq::atsc
