// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/flushing_block.h"
#include "blocks/end_of_stream.h"

namespace gr::cycloeq
{

bool flushing_block::start()
{
    if (d_finished) { // a second run is a new stream; lock() and unlock() continue the old one
        reset();
        d_tags = {};
        d_finished = false;
    }
    return true;
}

void flushing_block::forecast(int, gr_vector_int& required)
{
    required[0] = held() > 0 || upstream_done(*this, 0) ? 0 : 1;
}

int flushing_block::general_work(int noutput_items, gr_vector_int& ninput_items,
                                 gr_vector_const_void_star& input_items,
                                 gr_vector_void_star& output_items)
{
    if (!d_finished && ninput_items[0] == 0 && is_last_input(*this, 0, 0)) {
        finish();
        d_finished = true;
    }
    if (d_finished && held() == 0)
        return WORK_DONE;

    const auto [consumed, produced] = process(
        input_items[0], ninput_items[0], static_cast<gr_complex*>(output_items[0]), noutput_items);
    d_tags.read(*this, 0, consumed);
    d_tags.write(*this, produced, d_finished && held() == 0,
                 [this](uint64_t input) { return output_at(input); });
    consume_each(consumed);
    return produced;
}

} // namespace gr::cycloeq
