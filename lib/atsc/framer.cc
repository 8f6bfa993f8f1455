// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/framer.h"

namespace gr::cycloeq::atsc
{

void framer::add(const segment& next)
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

void framer::number(const unnumbered& next)
{
    constexpr int group = byte_assembler::group;
    d_group[d_next % group] = next.received;
    if (d_assembler.add(next.codes, d_next++))
        for (int i = 0; i < group; ++i)
            ready.push_back({d_assembler.bytes(i), d_next - group + i, d_group[i]});
}

void framer::start_field()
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

void framer::pad_to(int end)
{
    while (d_next < end)
        number({{}, reception::padding});
}

void framer::finish()
{
    while (d_next % byte_assembler::group)
        pad_to(d_next + 1);
}

void framer::reset()
{
    d_framed = false;
    d_next = data_segments;
    d_waiting.clear();
}

} // namespace gr::cycloeq::atsc
