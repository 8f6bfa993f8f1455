// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/byte_assembler.h"

namespace gr::cycloeq::atsc
{

bool byte_assembler::add(const data_codes& codes, int number)
{
    using namespace kernel;
    constexpr int length = std::tuple_size_v<segment_bytes>;
    const auto encoder_at = [](int place, int segment) {
        return (place + vsb_rotation * segment) % vsb_encoders;
    };
    for (int row = 0; row < vsb_rows; ++row) {
        for (int place = 0; place < vsb_encoders; ++place) {
            const int encoder = encoder_at(place, number), code = codes[row * vsb_encoders + place];
            const int dibit = (code ^ (d_last_codes[encoder] & 4)) >> 1;
            d_partial[encoder] = d_partial[encoder] << 2 | dibit;
            d_last_codes[encoder] = code;
        }
        const int group_row = number % group * vsb_rows + row;
        if (group_row % 4 < 3)
            continue;
        // The bytes were dealt out in the order of the segment in which they began.
        const int began = row < 3 ? number - 1 : number;
        for (int place = 0; place < vsb_encoders; ++place) {
            const int byte = group_row / 4 * vsb_encoders + place;
            d_bytes[byte / length][byte % length] = d_partial[encoder_at(place, began)];
        }
    }
    return number % group == group - 1;
}

} // namespace gr::cycloeq::atsc
