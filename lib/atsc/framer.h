// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/byte_assembler.h"

#include <deque>

namespace gr::cycloeq::atsc
{

enum class reception : uint8_t { padding, faded, good };

/// Numbers the data segments for the deinterleaver, which must be given whole fields: what was not
/// received is padded.
class framer
{
public:
    struct numbered {
        segment_bytes bytes;
        int number;
        reception received;
    };

    void add(const segment& next);

    /// Says that no more segments will come.
    void finish();

    /// Waits for a field sync again.
    void reset();

    /// For the caller to take.
    std::deque<numbered> ready;

private:
    struct unnumbered {
        data_codes codes;
        reception received;
    };

    void number(const unnumbered& next);
    void start_field();
    void pad_to(int number);

    bool d_framed = false;
    int d_next = data_segments;       // the number of the next data segment
    std::deque<unnumbered> d_waiting; // for the field sync that will number them
    byte_assembler d_assembler;
    std::array<reception, byte_assembler::group> d_group = {};
};

} // namespace gr::cycloeq::atsc
