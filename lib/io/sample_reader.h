// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "io/sample_format.h"

#include <atomic>
#include <string>
#include <utility>
#include <vector>

namespace gr::cycloeq::io
{

/// Streams chosen channels of a file or pipe as floats. No call waits longer than 0.1 s for input.
class CYCLOEQ_API sample_reader
{
public:
    using extent = std::pair<uint64_t, uint64_t>; ///< offset and length, in bytes

    /// Reads `start`, then the `extents` of a file; with no extents, a pipe up to its end.
    /// Gives at most `limit` frames. Keeps its own copy of the descriptor.
    sample_reader(int descriptor, sample_format format, std::vector<int> channels,
                  std::vector<extent> extents, const std::string& start, uint64_t limit);
    sample_reader(const sample_reader&) = delete;
    ~sample_reader();

    /// Writes up to `count` samples to each channel's buffer, and returns how many.
    size_t read(float* const* out, size_t count);

    /// Fetches towards `count` frames that read() will give later. Returns whether more may come.
    bool look_ahead(size_t count);

    /// As read(), but only of what look_ahead() fetched, and without using it up.
    size_t peek(float* const* out, size_t count);

    /// Ends the stream early. Any thread may call it.
    void finish() { _finished = true; }

    bool ended() const;
    uint64_t position() const { return _position; }
    size_t channels() const { return _channels.size(); }
    int numbers_per_sample() const { return _format.numbers_per_sample(); }

    /// Whether the input has been read to its end.
    bool exhausted() const { return _exhausted; }

    /// Whether the input ended inside a sample.
    bool cut_short() const { return _exhausted && held() % _format.frame_bytes() != 0; }

    /// The errno of the read that ended the stream, or 0.
    int error() const { return _error; }

private:
    size_t held() const { return _held.size() - _held_used; }
    size_t fetch(uint8_t* raw, size_t bytes);
    void distribute(const uint8_t* raw, size_t frames, float* const* out);

    const sample_format _format;
    const std::vector<int> _channels;
    std::vector<extent> _extents;
    size_t _extent = 0;
    std::vector<uint8_t> _held;
    size_t _held_used = 0;
    std::vector<uint8_t> _raw;
    std::vector<float> _decoded;
    const uint64_t _limit;
    int _descriptor;
    bool _exhausted = false;
    std::atomic<uint64_t> _position{0};
    std::atomic<bool> _finished{false};
    std::atomic<int> _error{0};
};

} // namespace gr::cycloeq::io
