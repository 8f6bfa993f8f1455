// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/frame.h"
#include "simd/vsb_trellis.h"

namespace gr::cycloeq::atsc
{

using segment_bytes = std::array<uint8_t, data_length / 4>;

/// Undoes the precoder and the sharing of bytes among the twelve trellis encoders (A/53 part 2).
/// Each encoder takes a byte every four rows, so bytes and segments end together every fourth one.
class byte_assembler
{
public:
    static constexpr int group = 4;

    /// Takes the data segment with this number in its field. True when it completes a group.
    bool add(const data_codes& codes, int number);

    /// Of that group's segments.
    const segment_bytes& bytes(int index) const { return d_bytes[index]; }

private:
    std::array<segment_bytes, group> d_bytes = {};
    std::array<uint8_t, kernel::vsb_encoders> d_last_codes = {}, d_partial = {}; // by encoder
};

} // namespace gr::cycloeq::atsc
