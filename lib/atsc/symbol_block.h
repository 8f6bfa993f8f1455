// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/frame.h"
#include "atsc/queueing_block.h"

#include <deque>

namespace gr::cycloeq::atsc
{

/// `segment` items in, their equalized symbols out.
class symbol_block : public queueing_block
{
public:
    symbol_block()
        : gr::block("atsc_symbols", io_signature::make(1, 1, sizeof(segment)),
                    io_signature::make(1, 1, sizeof(float)))
    {
        set_output_multiple(segment_length);
    }

private:
    void take(const void* items, int count) override
    {
        const auto first = static_cast<const segment*>(items);
        d_queue.assign(first, first + count);
    }

    bool fill_queue() override { return !d_queue.empty(); }

    int give(void* out) override
    {
        const segment& next = d_queue.front();
        const int count = next.end - next.begin;
        std::copy_n(next.equalized.begin() + next.begin, count, static_cast<float*>(out));
        d_queue.pop_front();
        return count;
    }

    std::deque<segment> d_queue;
};

} // namespace gr::cycloeq::atsc
