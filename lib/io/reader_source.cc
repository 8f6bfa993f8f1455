// SPDX-License-Identifier: GPL-3.0-or-later
#include "io/reader_source.h"

#include <gnuradio/io_signature.h>

namespace gr::cycloeq::io
{
namespace
{

// The default of 64 kB would wake the next block ten thousand times a second at radio rates.
constexpr long buffer_items = 1 << 18;

} // namespace

reader_source::reader_source(std::shared_ptr<sample_reader> reader, std::vector<gr::tag_t> tags)
    : gr::sync_block("reader_source", gr::io_signature::make(0, 0, 0),
                     gr::io_signature::make(reader->channels(), reader->channels(),
                                            reader->numbers_per_sample() * sizeof(float))),
      _reader(std::move(reader)), _tags(std::move(tags)), _outputs(_reader->channels())
{
    for (size_t port = 0; port < _outputs.size(); ++port)
        set_min_output_buffer(port, buffer_items);
}

int reader_source::work(int count, gr_vector_const_void_star&, gr_vector_void_star& outputs)
{
    if (_reader->ended())
        return WORK_DONE;
    for (size_t port = 0; port < _outputs.size(); ++port)
        _outputs[port] = static_cast<float*>(outputs[port]);
    const size_t produced = _reader->read(_outputs.data(), count);
    const uint64_t end = nitems_written(0) + produced;
    for (; _next_tag < _tags.size() && _tags[_next_tag].offset < end; ++_next_tag)
        for (size_t port = 0; port < _outputs.size(); ++port)
            add_item_tag(port, _tags[_next_tag]);
    return produced == 0 && _reader->ended() ? int(WORK_DONE) : int(produced);
}

} // namespace gr::cycloeq::io
