// SPDX-License-Identifier: GPL-3.0-or-later
#include "io/stream_gate.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::cycloeq::io
{
namespace
{

constexpr long buffer_items = 1 << 21; // rides out a pause downstream without an overflow

} // namespace

stream_gate::stream_gate(uint64_t limit)
    : gr::block("stream_gate", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                gr::io_signature::make(1, 1, sizeof(gr_complex))),
      _limit(limit)
{
    set_min_output_buffer(0, buffer_items);
}

// The scheduler asks a waiting block again several times a second.
void stream_gate::forecast(int, gr_vector_int& required)
{
    required[0] = _position < _limit ? 1 : 0;
}

int stream_gate::general_work(int count, gr_vector_int& available,
                              gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    const uint64_t limit = _limit;
    if (_position >= limit)
        return WORK_DONE;
    count = std::min<uint64_t>(std::min(count, available[0]), limit - _position);
    std::copy_n(static_cast<const gr_complex*>(inputs[0]), count,
                static_cast<gr_complex*>(outputs[0]));
    _position += count;
    consume_each(count);
    return count;
}

bool stream_gate::starved() const
{
    const auto reader = detail()->input(0);
    gr::thread::scoped_lock lock(*reader->mutex());
    return _position < _limit && reader->items_available() == 0;
}

} // namespace gr::cycloeq::io
