// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::cycloeq
{

// The scheduler ends a block whose forecast cannot be met, so what the block holds is lost.
// To flush it: forecast no input once upstream_done(), and in general_work treat the input as
// ended when is_last_input(), returning WORK_DONE after the last item is out.
// These see only the buffer; a resuming_block also has what it kept at an unlock().

/// Whether input `port` will receive nothing more than it already holds.
inline bool upstream_done(const gr::block& block, int port)
{
    const auto reader = block.detail()->input(port);
    gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done();
}

/// Whether the next `count` items of input `port` are the last of its stream.
inline bool is_last_input(const gr::block& block, int port, int count)
{
    const auto reader = block.detail()->input(port);
    gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && reader->items_available() <= count;
}

} // namespace gr::cycloeq
