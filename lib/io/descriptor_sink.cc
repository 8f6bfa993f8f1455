// SPDX-License-Identifier: GPL-3.0-or-later
#include "io/descriptor_sink.h"

#include <gnuradio/io_signature.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>

namespace gr::cycloeq::io
{

descriptor_sink::descriptor_sink(size_t item_size, int descriptor)
    : gr::sync_block("descriptor_sink", gr::io_signature::make(1, 1, item_size),
                     gr::io_signature::make(0, 0, 0)),
      _item_size(item_size), _descriptor(descriptor)
{
}

int descriptor_sink::work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&)
{
    auto next = static_cast<const char*>(inputs[0]);
    for (const auto end = next + count * _item_size; next < end;) {
        const ssize_t sent = write(_descriptor, next, end - next);
        if (sent >= 0) {
            next += sent;
        } else if (errno == EAGAIN) {
            pollfd output{_descriptor, POLLOUT, 0};
            poll(&output, 1, -1);
        } else if (errno != EINTR) {
            _error = errno;
            return WORK_DONE;
        }
    }
    _written += count;
    return count;
}

} // namespace gr::cycloeq::io
