// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/cycloeq/api.h>

#include <vector>

namespace gr::cycloeq
{

/// A block that loses nothing at lock() and unlock().
///
/// unlock() empties every buffer of the flowgraph and drops its tags. Just before, with all
/// threads stopped, it calls check_topology(), where this block copies what is unread on its
/// ports. Outputs go back into their buffers. Inputs cannot, since their writer's item count,
/// and so its tags, would shift: the block reads them through input() instead.
class CYCLOEQ_API resuming_block : virtual public gr::block
{
public:
    bool check_topology(int inputs, int outputs) override;

protected:
    struct input_span {
        const void* items;
        size_t count;
        bool is_last; // the stream ends with these
    };

    /// For start(). True if the stream goes on after an unlock(); false on a new run.
    bool resume();

    /// For forecast(): whether general_work() has something to do on that port with no new item.
    bool needs_no_input(int port) const;

    /// Whether that port has items from before an unlock(), which a forecast must not ask for.
    bool has_kept(int port) const;

    /// Whether that port has no items, and will get none.
    bool has_ended(int port) const;

    /// For general_work(), in place of its arguments, get_tags_in_window() and consume().
    input_span input(int port, const void* items, int available) const;
    std::vector<gr::tag_t> input_tags(int port, size_t count); // sorted, and counted from 0
    void consume_input(int port, size_t count);

private:
    struct unread {
        unread() = default;
        unread(gr::buffer_reader& reader, size_t count);

        std::vector<char> bytes;
        std::vector<gr::tag_t> tags; // counted from the first byte
        size_t item_size = 1, first = 0, end = 0;
    };

    std::weak_ptr<gr::block_detail> d_paused;
    std::vector<std::vector<unread>> d_inputs; // a port's, oldest first
    std::vector<unread> d_unread_inputs, d_unread_outputs;
};

} // namespace gr::cycloeq
