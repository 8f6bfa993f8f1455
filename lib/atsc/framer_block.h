// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/byte_assembler.h"
#include "atsc/queueing_block.h"

#include <deque>

namespace gr::cycloeq::atsc
{

enum class reception : uint8_t { padding, faded, good };

/// Numbers the data segments for gr-dtv's deinterleaver, which must be given whole fields: what was
/// not received is padded. Outputs: the bytes, their `dtv::plinfo`, and their `reception`.
class framer_block : public queueing_block
{
public:
    framer_block();

private:
    struct unnumbered {
        data_codes codes;
        reception received;
    };

    struct numbered {
        segment_bytes bytes;
        int number;
        reception received;
    };

    void take(const void* items, int count) override;
    void finish() override;
    void reset() override;
    bool fill_queue() override { return !d_ready.empty(); }
    void give(gr_vector_void_star& out, int index) override;

    void add(const segment& next);
    void number(const unnumbered& next);
    void start_field();
    void pad_to(int number);

    bool d_framed = false;
    int d_next = data_segments;       // the number of the next data segment
    std::deque<unnumbered> d_waiting; // for the field sync that will number them
    byte_assembler d_assembler;
    std::array<reception, byte_assembler::group> d_group = {};
    std::deque<numbered> d_ready;
};

} // namespace gr::cycloeq::atsc
