// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cycloeq/api.h>

#include <cstddef>
#include <cstdint>

namespace gr::cycloeq::io
{

/// How a recording stores its samples. A frame is one sample of every channel.
class CYCLOEQ_API sample_format
{
public:
    /// `kind` is 'f' (4 or 8 bytes a number), or 'i' or 'u' (1 to 4 bytes).
    sample_format(char kind, int bytes, bool big_endian, bool is_complex, int channels);

    int channels() const { return _channels; }
    int numbers_per_sample() const { return _numbers_per_sample; }
    size_t frame_bytes() const { return size_t(_bytes) * _numbers_per_sample * _channels; }

    /// Whether the stored bytes already are one channel of this machine's floats.
    bool is_native() const { return _is_native; }

    /// Converts whole frames to floats in the same order. An integer's full scale becomes 1.
    void decode(const uint8_t* raw, size_t frames, float* out) const;

private:
    void (*_decode)(const uint8_t*, size_t, float, float*);
    float _bias;
    int _bytes;
    int _numbers_per_sample;
    int _channels;
    bool _is_native;
};

} // namespace gr::cycloeq::io
