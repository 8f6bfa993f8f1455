// SPDX-License-Identifier: GPL-3.0-or-later
#include "io/sample_format.h"

#include <cstring>
#include <stdexcept>
#include <type_traits>

namespace gr::cycloeq::io
{
namespace
{

constexpr bool host_is_big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

/// The stored number's bits, in the top bytes of the word.
template <typename word, int bytes, bool big_endian>
word load(const uint8_t* raw)
{
    word bits = 0;
    for (int i = 0; i < bytes; ++i)
        bits |= word(raw[big_endian ? i : bytes - 1 - i]) << 8 * (sizeof(word) - 1 - i);
    return bits;
}

template <char kind, int bytes, bool big_endian>
void decode_numbers(const uint8_t* __restrict raw, size_t count, float bias, float* __restrict out)
{
    using word = std::conditional_t<bytes == 8, uint64_t, uint32_t>;
    for (size_t n = 0; n < count; ++n) {
        const word bits = load<word, bytes, big_endian>(raw + n * bytes);
        if constexpr (kind == 'f') {
            std::conditional_t<bytes == 8, double, float> value;
            std::memcpy(&value, &bits, bytes);
            out[n] = float(value);
        } else {
            out[n] = float(int32_t(kind == 'u' ? bits ^ 0x80000000u : bits)) * 0x1p-31f + bias;
        }
    }
}

template <char kind, int bytes, int... wider>
auto decoder(int wanted_bytes, bool big_endian)
{
    if (wanted_bytes == bytes)
        return big_endian ? decode_numbers<kind, bytes, true> : decode_numbers<kind, bytes, false>;
    if constexpr (sizeof...(wider) > 0)
        return decoder<kind, wider...>(wanted_bytes, big_endian);
    else
        throw std::invalid_argument("unsupported sample width");
}

} // namespace

sample_format::sample_format(char kind, int bytes, bool big_endian, bool is_complex, int channels)
    : // 8-bit unsigned IQ comes from converters whose zero lies between 127 and 128.
      _bias(kind == 'u' && bytes == 1 && is_complex ? 0.5f / 128 : 0), _bytes(bytes),
      _numbers_per_sample(is_complex ? 2 : 1), _channels(channels),
      _is_native(kind == 'f' && bytes == 4 && big_endian == host_is_big_endian && channels == 1)
{
    if (channels < 1)
        throw std::invalid_argument("a recording has at least one channel");
    if (kind == 'f')
        _decode = decoder<'f', 4, 8>(bytes, big_endian);
    else if (kind == 'i')
        _decode = decoder<'i', 1, 2, 3, 4>(bytes, big_endian);
    else if (kind == 'u')
        _decode = decoder<'u', 1, 2, 3, 4>(bytes, big_endian);
    else
        throw std::invalid_argument("a sample's kind is f, i or u");
}

void sample_format::decode(const uint8_t* raw, size_t frames, float* out) const
{
    _decode(raw, frames * _channels * _numbers_per_sample, _bias, out);
}

} // namespace gr::cycloeq::io
