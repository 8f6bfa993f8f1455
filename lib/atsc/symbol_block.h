// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/frame.h"

#include <gnuradio/block.h>

namespace gr::cycloeq::atsc
{

/// `segment` items in, their equalized symbols out.
class symbol_block : public gr::block
{
public:
    symbol_block()
        : gr::block("atsc_symbols", io_signature::make(1, 1, sizeof(segment)),
                    io_signature::make(1, 1, sizeof(float)))
    {
        set_output_multiple(segment_length);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int count = std::min(available[0], room / segment_length);
        float *const first = static_cast<float*>(out[0]), *last = first;
        for (int i = 0; i < count; ++i) {
            const segment& next = static_cast<const segment*>(in[0])[i];
            last = std::copy_n(next.equalized.begin() + next.begin, next.end - next.begin, last);
        }
        consume_each(count);
        return last - first;
    }
};

} // namespace gr::cycloeq::atsc
