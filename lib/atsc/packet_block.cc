// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/packet_block.h"
#include "atsc/framer_block.h"

#include <gnuradio/dtv/atsc_consts.h>

namespace gr::cycloeq::atsc
{
namespace
{

constexpr int packet_bytes = dtv::ATSC_MPEG_PKT_LENGTH;

// The interleaver spreads a packet over 53 segments, which end the trellis decoder's delay ago.
constexpr uint64_t packet_span = ((uint64_t(1) << 53) - 1) << (trellis_delay - 1);

} // namespace

packet_block::packet_block()
    : gr::block("atsc_packets", io_signature::makev(2, 2, {packet_bytes, 1}),
                io_signature::make(1, 1, 1))
{
    set_output_multiple(packet_bytes);
    set_tag_propagation_policy(TPP_DONT);
}

int packet_block::general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                               gr_vector_void_star& out)
{
    const int count = std::min({available[0], available[1], room / packet_bytes});
    int produced = 0;
    for (int i = 0; i < count; ++i) {
        const uint8_t* const packet = static_cast<const uint8_t*>(in[0]) + i * packet_bytes;
        if ((d_recent & packet_span) == packet_span) {
            std::copy_n(packet, packet_bytes, static_cast<uint8_t*>(out[0]) + produced);
            produced += packet_bytes;
            ++d_packets;
            d_bad_packets += (packet[1] & dtv::MPEG_TRANSPORT_ERROR_BIT) != 0;
        }
        d_recent = d_recent << 1 | static_cast<const uint8_t*>(in[1])[i];
    }
    consume_each(count);
    return produced;
}

} // namespace gr::cycloeq::atsc
