// SPDX-License-Identifier: GPL-3.0-or-later
#include "flushing_block.h"
#include "end_of_stream.h"

namespace gr::cycloeq
{

bool flushing_block::start()
{
    if (d_finished) { // a second run is a new stream; lock() and unlock() continue the old one
        reset();
        d_tags.clear();
        d_consumed = d_produced = 0;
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
    queue_tags(consumed);
    write_tags(produced);
    consume_each(consumed);
    return produced;
}

void flushing_block::queue_tags(size_t consumed)
{
    std::vector<gr::tag_t> tags;
    get_tags_in_window(tags, 0, 0, consumed);
    for (auto& tag : tags) {
        tag.offset = output_at(tag.offset - nitems_read(0) + d_consumed);
        d_tags.push_back(std::move(tag));
    }
    d_consumed += consumed;
}

void flushing_block::write_tags(size_t produced)
{
    if (produced == 0)
        return;
    const uint64_t end = d_produced + produced;
    const bool last = d_finished && held() == 0;
    for (; !d_tags.empty() && (last || d_tags.front().offset < end); d_tags.pop_front()) {
        gr::tag_t& tag = d_tags.front();
        tag.offset = std::clamp(tag.offset, d_produced, end - 1) - d_produced + nitems_written(0);
        add_item_tag(0, tag);
    }
    d_produced = end;
}

} // namespace gr::cycloeq
