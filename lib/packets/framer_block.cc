// SPDX-License-Identifier: GPL-3.0-or-later
#include "packets/framer_block.h"

#include <gnuradio/io_signature.h>

#include <utility>

namespace gr::cycloeq::packets
{

// A new packet waits behind all the filler that is buffered.
constexpr int buffered_symbols = 2048;

framer_block::framer_block(framer maker)
    : gr::block("packet_framer", gr::io_signature::make(0, 0, 0),
                gr::io_signature::make(1, 1, sizeof(sample))),
      d_framer(std::move(maker))
{
    message_port_register_in(d_port); // with no handler, so that the scheduler trims its queue
    set_max_output_buffer(buffered_symbols);
    d_framer.margin(d_pending);
}

void framer_block::take(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
        return d_logger->warn("dropped a message that is not a PDU of bytes");
    if (const size_t size = pmt::length(pmt::cdr(message)); size > format::max_payload)
        return d_logger->warn("dropped a PDU of {} bytes: the most is {}", size,
                              format::max_payload);
    d_framer.packet(pmt::u8vector_elements(pmt::cdr(message)), d_pending);
    d_closed = false;
}

bool framer_block::start()
{
    resume();
    return true;
}

int framer_block::general_work(int room, gr_vector_int&, gr_vector_const_void_star&,
                               gr_vector_void_star& outputs)
{
    if (d_sent == d_pending.size()) {
        d_pending.clear();
        d_sent = 0;
        while (d_pending.empty() && !empty_p(d_port))
            take(delete_head_nowait(d_port));
    }
    if (d_pending.empty() && !finished() && !d_framer.sends_bursts())
        d_framer.fill(room, d_pending);
    if (d_pending.empty() && finished() && !std::exchange(d_closed, true))
        d_framer.margin(d_pending);

    // Once the PDUs' source has finished, the scheduler takes 0 for the end.
    const size_t count = std::min<size_t>(room, d_pending.size() - d_sent);
    std::copy_n(d_pending.begin() + d_sent, count, static_cast<sample*>(outputs[0]));
    d_sent += count;
    return count;
}

} // namespace gr::cycloeq::packets
