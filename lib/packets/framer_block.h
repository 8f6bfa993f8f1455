// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/resuming_block.h"
#include "packets/framer.h"

namespace gr::cycloeq::packets
{

/// PDUs of bytes in, data symbols out. With none waiting, an endless link gets filler.
class framer_block : public resuming_block
{
public:
    explicit framer_block(framer);

    bool start() override;
    int general_work(int room, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override;

private:
    void take(const pmt::pmt_t& message);

    const pmt::pmt_t d_port = pmt::mp("pdus");
    framer d_framer;
    std::vector<sample> d_pending;
    size_t d_sent = 0;
    bool d_closed = false;
};

} // namespace gr::cycloeq::packets
