// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/resuming_block.h"
#include "packets/deframer.h"

#include <mutex>

namespace gr::cycloeq::packets
{

/// A receiver's symbols in, a PDU out for each packet whose checksum holds.
class deframer_block : public resuming_block
{
public:
    using observer = std::function<void(const packet&)>;

    /// `on_packet`, which may be empty, is called on the block's thread.
    deframer_block(deframer, observer on_packet);

    deframer::tally counts() const;

    bool start() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override;

private:
    void publish(const std::vector<packet>&);

    const pmt::pmt_t d_port = pmt::mp("pdus");
    deframer d_deframer;
    observer d_on_packet;
    int d_kept = 0; // symbols that were read but not consumed
    mutable std::mutex d_mutex;
    deframer::tally d_counts;
};

} // namespace gr::cycloeq::packets
