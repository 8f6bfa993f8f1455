// SPDX-License-Identifier: GPL-3.0-or-later
#include "packets/deframer_block.h"

#include <gnuradio/io_signature.h>

namespace gr::cycloeq::packets
{

deframer_block::deframer_block(deframer reader, observer on_packet)
    : gr::block("packet_deframer", gr::io_signature::make(1, 1, sizeof(sample)),
                gr::io_signature::make(0, 0, 0)),
      d_deframer(std::move(reader)), d_on_packet(std::move(on_packet))
{
    message_port_register_out(d_port);
}

deframer::tally deframer_block::counts() const
{
    const std::lock_guard lock(d_mutex);
    return d_counts;
}

bool deframer_block::start()
{
    if (!resume()) {
        d_deframer.finish();
        d_kept = 0;
    }
    return true;
}

void deframer_block::forecast(int, gr_vector_int& required)
{
    required[0] = needs_no_input(0) ? 1 : d_kept + 1;
}

// A sink with no input left is never called again, so one symbol stays unconsumed until the end.
int deframer_block::general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                                 gr_vector_void_star&)
{
    const auto [items, count, is_last] = input(0, inputs[0], available[0]);
    publish(d_deframer.push(static_cast<const sample*>(items) + d_kept, count - d_kept));
    d_kept = !is_last && items == inputs[0];
    if (is_last)
        publish(d_deframer.finish());
    consume_input(0, count - d_kept);
    return 0;
}

void deframer_block::publish(const std::vector<packet>& packets)
{
    {
        const std::lock_guard lock(d_mutex);
        d_counts = d_deframer.counts();
    }
    for (const auto& each : packets) {
        auto facts =
            pmt::dict_add(pmt::make_dict(), pmt::mp("sequence"), pmt::from_long(each.sequence));
        facts = pmt::dict_add(facts, pmt::mp("sinr_db"), pmt::from_double(each.sinr_db));
        message_port_pub(d_port,
                         pmt::cons(facts, pmt::init_u8vector(each.payload.size(), each.payload)));
        if (d_on_packet)
            d_on_packet(each);
    }
}

} // namespace gr::cycloeq::packets
