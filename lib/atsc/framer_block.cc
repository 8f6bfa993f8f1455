// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/framer_block.h"

#include <gnuradio/dtv/atsc_plinfo.h>

namespace gr::cycloeq::atsc
{
namespace
{

/// The layout of dtv::plinfo, which spares linking gr-dtv for one constructor.
struct pipeline_info {
    uint16_t flags;
    int16_t number;
};
static_assert(sizeof(pipeline_info) == sizeof(dtv::plinfo));

} // namespace

framer_block::framer_block()
    : queueing_block("atsc_framer", io_signature::make(1, 1, sizeof(segment)),
                     io_signature::makev(3, 3, {sizeof(segment_bytes), sizeof(pipeline_info), 1}))
{
    set_min_output_buffer(0, 4096); // the fewest that fill whole pages
}

void framer_block::take(const void* items, int count)
{
    for (int i = 0; i < count; ++i)
        add(static_cast<const segment*>(items)[i]);
}

void framer_block::add(const segment& next)
{
    if (next.follows_gap) {
        pad_to(data_segments);
        reset();
    }
    const auto received = next.end - next.begin < segment_length ? reception::padding
                          : next.faded                           ? reception::faded
                                                                 : reception::good;
    // A field sync that is due is taken as given, however damaged.
    if (next.field_sync || (d_framed && d_next == data_segments)) {
        start_field();
    } else if (d_framed) {
        number({next.decided, received});
    } else if (next.begin == 0) {
        d_waiting.push_back({next.decided, received});
        if (d_waiting.size() > data_segments)
            d_waiting.pop_front();
    }
}

void framer_block::number(const unnumbered& next)
{
    constexpr int group = byte_assembler::group;
    d_group[d_next % group] = next.received;
    if (d_assembler.add(next.codes, d_next++))
        for (int i = 0; i < group; ++i)
            d_ready.push_back({d_assembler.bytes(i), d_next - group + i, d_group[i]});
}

void framer_block::start_field()
{
    if (!d_waiting.empty()) {
        d_next = 0;
        pad_to(data_segments - d_waiting.size());
        for (; !d_waiting.empty(); d_waiting.pop_front())
            number(d_waiting.front());
    }
    pad_to(data_segments);
    d_next = 0;
    d_framed = true;
}

void framer_block::pad_to(int end)
{
    while (d_next < end)
        number({{}, reception::padding});
}

void framer_block::finish()
{
    while (d_next % byte_assembler::group)
        pad_to(d_next + 1);
}

void framer_block::reset()
{
    d_framed = false;
    d_next = data_segments;
    d_waiting.clear();
}

void framer_block::give(gr_vector_void_star& out, int index)
{
    using dtv::plinfo;
    const numbered& next = d_ready.front();
    const uint16_t flags =
        plinfo::fl_regular_seg | (next.number ? 0 : plinfo::fl_first_regular_seg);
    static_cast<segment_bytes*>(out[0])[index] = next.bytes;
    static_cast<pipeline_info*>(out[1])[index] = {flags, int16_t(next.number)};
    static_cast<reception*>(out[2])[index] = next.received;
    d_ready.pop_front();
}

} // namespace gr::cycloeq::atsc
