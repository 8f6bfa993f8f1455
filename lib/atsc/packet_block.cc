// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/packet_block.h"
#include "atsc/framer_block.h"

#include <gnuradio/dtv/atsc_consts.h>

#include <bitset>

namespace gr::cycloeq::atsc
{
namespace
{

constexpr int packet_bytes = dtv::ATSC_MPEG_PKT_LENGTH;

// The interleaver spreads a packet over 53 segments.
constexpr uint64_t packet_span = (uint64_t(1) << 53) - 1;
constexpr size_t most_faded = 36; // beyond this, a packet that decodes was made from silence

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
        const reception latest = static_cast<const reception*>(in[1])[i];
        d_received = d_received << 1 | (latest != reception::padding);
        d_faded = d_faded << 1 | (latest == reception::faded);
        if ((d_received & packet_span) == packet_span) {
            uint8_t* const copy = static_cast<uint8_t*>(out[0]) + produced;
            std::copy_n(packet, packet_bytes, copy);
            if (std::bitset<64>(d_faded & packet_span).count() > most_faded)
                copy[1] |= dtv::MPEG_TRANSPORT_ERROR_BIT;
            produced += packet_bytes;
            ++d_packets;
            d_bad_packets += (copy[1] & dtv::MPEG_TRANSPORT_ERROR_BIT) != 0;
        }
    }
    consume_each(count);
    return produced;
}

} // namespace gr::cycloeq::atsc
