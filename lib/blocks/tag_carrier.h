// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

#include <deque>

namespace gr::cycloeq
{

/// Carries one input's tags to output 0 of a block that holds items back. Call read() and then
/// write() in each general_work(), before consuming.
class tag_carrier
{
public:
    /// The tags are counted from the first of the items consumed.
    void read(std::vector<gr::tag_t> tags, size_t consumed)
    {
        for (auto& tag : tags) {
            tag.offset += d_consumed;
            d_tags.push_back(std::move(tag));
        }
        d_consumed += consumed;
    }

    /// `output_at` maps input to output items, never decreasing. The `last` output item also
    /// takes the tags that lie past it.
    template <typename Map>
    void write(gr::block& block, size_t produced, bool last, Map output_at)
    {
        const uint64_t end = d_produced + produced;
        for (; produced > 0 && !d_tags.empty(); d_tags.pop_front()) {
            gr::tag_t& tag = d_tags.front();
            const uint64_t item = output_at(tag.offset);
            if (item >= end && !last)
                break;
            tag.offset =
                std::clamp(item, d_produced, end - 1) - d_produced + block.nitems_written(0);
            block.detail()->add_item_tag(0, tag);
        }
        d_produced = end;
    }

private:
    std::deque<gr::tag_t> d_tags;
    uint64_t d_consumed = 0, d_produced = 0; // the scheduler's counts can restart at unlock()
};

} // namespace gr::cycloeq
