// SPDX-License-Identifier: GPL-3.0-or-later
#include "io/sample_reader.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <stdexcept>

namespace gr::cycloeq::io
{
namespace
{

constexpr size_t piece_bytes = 1 << 18; // what is read is decoded while it is still in the cache
constexpr int pipe_bytes = 1 << 20;     // the default of 64 kB is 3 ms of a dongle's floats
constexpr int patience_ms = 100;

} // namespace

sample_reader::sample_reader(int descriptor, sample_format format, std::vector<int> channels,
                             std::vector<extent> extents, const std::string& start, uint64_t limit)
    : _format(format), _channels(std::move(channels)), _extents(std::move(extents)),
      _held(start.begin(), start.end()), _limit(limit)
{
    const auto is_absent = [&](int channel) { return channel < 0 || channel >= format.channels(); };
    if (_channels.empty() || std::any_of(_channels.begin(), _channels.end(), is_absent))
        throw std::invalid_argument("the recording has no such channel");
    _descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    if (_descriptor < 0)
        throw std::invalid_argument("the recording is not open");
#ifdef F_SETPIPE_SZ
    fcntl(_descriptor, F_SETPIPE_SZ, pipe_bytes); // fails harmlessly on anything but a pipe
#endif
}

sample_reader::~sample_reader()
{
    close(_descriptor);
}

bool sample_reader::ended() const
{
    return _finished || _position == _limit || (_exhausted && held() < _format.frame_bytes());
}

size_t sample_reader::fetch(uint8_t* raw, size_t bytes)
{
    if (_exhausted)
        return 0;
    ssize_t got = 0;
    if (_extents.empty()) {
        pollfd input{_descriptor, POLLIN, 0};
        if (poll(&input, 1, patience_ms) <= 0)
            return 0;
        got = ::read(_descriptor, raw, bytes);
    } else {
        while (_extent < _extents.size() && _extents[_extent].second == 0)
            ++_extent;
        if (_extent < _extents.size()) {
            auto& [offset, length] = _extents[_extent];
            got = pread(_descriptor, raw, std::min<uint64_t>(bytes, length), offset);
            offset += std::max<ssize_t>(got, 0);
            length -= std::max<ssize_t>(got, 0);
        }
    }
    if (got > 0)
        return got;
    if (got < 0 && (errno == EINTR || errno == EAGAIN))
        return 0;
    _error = got < 0 ? errno : 0;
    _exhausted = true;
    return 0;
}

void sample_reader::distribute(const uint8_t* raw, size_t frames, float* const* out)
{
    if (_format.channels() == 1 && _channels.size() == 1)
        return _format.decode(raw, frames, out[0]);
    const size_t width = numbers_per_sample(), stride = width * _format.channels();
    _decoded.resize(frames * stride);
    _format.decode(raw, frames, _decoded.data());
    for (size_t port = 0; port < _channels.size(); ++port)
        for (size_t part = 0; part < width; ++part)
            for (size_t n = 0; n < frames; ++n)
                out[port][n * width + part] = _decoded[n * stride + _channels[port] * width + part];
}

size_t sample_reader::read(float* const* out, size_t count)
{
    const size_t frame = _format.frame_bytes();
    const bool in_place = _format.is_native() && _channels.size() == 1;
    count = std::min<uint64_t>(count, _limit - _position);
    if (!in_place)
        count = std::min(count, piece_bytes / frame + 1);
    if (count == 0 || ended())
        return 0;

    if (held() >= frame) {
        count = peek(out, count);
        _held_used += count * frame;
    } else {
        if (!in_place && _raw.size() < count * frame)
            _raw.resize(count * frame);
        const auto raw = in_place ? reinterpret_cast<uint8_t*>(out[0]) : _raw.data();
        std::copy(_held.begin() + _held_used, _held.end(), raw);
        const size_t bytes = held() + fetch(raw + held(), count * frame - held());
        count = bytes / frame;
        _held = std::vector<uint8_t>(raw + count * frame, raw + bytes);
        _held_used = 0;
        if (!in_place)
            distribute(raw, count, out);
    }
    _position += count;
    return count;
}

bool sample_reader::look_ahead(size_t count)
{
    const size_t wanted = std::min<uint64_t>(count, _limit - _position) * _format.frame_bytes();
    if (held() < wanted) {
        const size_t before = _held.size(), more = std::min(wanted - held(), piece_bytes);
        _held.resize(before + more);
        _held.resize(before + fetch(_held.data() + before, more));
    }
    return held() < wanted && !_exhausted && !_finished;
}

size_t sample_reader::peek(float* const* out, size_t count)
{
    count = std::min<uint64_t>({count, held() / _format.frame_bytes(), _limit - _position});
    distribute(_held.data() + _held_used, count, out);
    return count;
}

} // namespace gr::cycloeq::io
