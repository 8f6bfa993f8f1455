// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/packet_block.h"

#include <gnuradio/dtv/atsc_plinfo.h>

#include <bitset>

namespace gr::cycloeq::atsc
{
namespace
{

// The interleaver spreads a packet over 53 segments.
constexpr uint64_t packet_span = (uint64_t(1) << 53) - 1;
constexpr size_t most_faded = 36; // beyond this, a packet that decodes was made from silence

/// The layout of dtv::plinfo, which spares linking gr-dtv for one constructor.
struct pipeline_info {
    uint16_t flags;
    int16_t number;
};
static_assert(sizeof(pipeline_info) == sizeof(dtv::plinfo));

} // namespace

packet_block::packet_block(stage deinterleaver, stage reed_solomon, stage derandomizer)
    : gr::block("atsc_packets", io_signature::make(1, 1, sizeof(segment)),
                io_signature::make(1, 1, 1)),
      d_stages{std::move(deinterleaver), std::move(reed_solomon), std::move(derandomizer)}
{
    set_output_multiple(sizeof(packet));
}

void packet_block::take(const void* items, int count)
{
    for (int i = 0; i < count; ++i)
        d_framer.add(static_cast<const segment*>(items)[i]);
}

void packet_block::reset()
{
    d_framer.reset();
    d_received = 0;
}

bool packet_block::fill_queue()
{
    for (auto& ready = d_framer.ready; !d_next && !ready.empty(); ready.pop_front()) {
        packet decoded = decode(ready.front());
        d_received = d_received << 1 | (ready.front().received != reception::padding);
        d_faded = d_faded << 1 | (ready.front().received == reception::faded);
        if (std::bitset<64>(d_faded & packet_span).count() > most_faded)
            decoded[1] |= dtv::MPEG_TRANSPORT_ERROR_BIT;
        if ((d_received & packet_span) == packet_span)
            d_next = decoded;
    }
    return d_next.has_value();
}

packet_block::packet packet_block::decode(const framer::numbered& next)
{
    using dtv::plinfo;
    struct item {
        segment_bytes bytes;
        pipeline_info info;
    };
    const uint16_t flags =
        plinfo::fl_regular_seg | (next.number ? 0 : plinfo::fl_first_regular_seg);
    item before = {next.bytes, {flags, int16_t(next.number)}}, after = {};
    gr_vector_const_void_star in = {&before.bytes, &before.info};
    gr_vector_void_star out = {&after.bytes, &after.info};
    for (const stage& each : d_stages) {
        each->work(1, in, out);
        before = after;
    }
    packet decoded;
    std::copy_n(after.bytes.begin(), decoded.size(), decoded.begin());
    return decoded;
}

int packet_block::give(void* out)
{
    *static_cast<packet*>(out) = *d_next;
    ++d_packets;
    d_bad_packets += ((*d_next)[1] & dtv::MPEG_TRANSPORT_ERROR_BIT) != 0;
    d_next.reset();
    return sizeof(packet);
}

} // namespace gr::cycloeq::atsc
