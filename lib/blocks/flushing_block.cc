// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/flushing_block.h"

namespace gr::cycloeq
{

bool flushing_block::start()
{
    if (!resume() && d_finished) { // a second run is a new stream
        reset();
        d_tags = {};
        d_finished = false;
    }
    return true;
}

void flushing_block::forecast(int, gr_vector_int& required)
{
    required[0] = held() > 0 || needs_no_input(0) ? 0 : 1;
}

int flushing_block::general_work(int noutput_items, gr_vector_int& ninput_items,
                                 gr_vector_const_void_star& input_items,
                                 gr_vector_void_star& output_items)
{
    const input_span in = input(0, input_items[0], ninput_items[0]);
    if (!d_finished && in.count == 0 && in.is_last) {
        finish();
        d_finished = true;
    }
    if (d_finished && held() == 0)
        return WORK_DONE;

    const auto [consumed, produced] =
        process(in.items, in.count, static_cast<gr_complex*>(output_items[0]), noutput_items);
    d_tags.read(input_tags(0, consumed), consumed);
    d_tags.write(*this, produced, d_finished && held() == 0,
                 [this](uint64_t input) { return output_at(input); });
    consume_input(0, consumed);
    return produced;
}

} // namespace gr::cycloeq
