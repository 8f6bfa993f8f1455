// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/filter.h"
#include "simd/interleaved.h"

namespace gr::cycloeq::kernel
{

template <>
void filter_symbols<this_isa>(const float* const* x, size_t antennas, size_t stride,
                              const float* taps, size_t length, size_t phase, size_t phases,
                              size_t count, float* out)
{
    constexpr int together = 4; // outputs of one phase, which share each load of its taps
    const size_t apart = phases * stride;
    for (size_t start = 0; start < count; start += together * phases)
        for (size_t n = start, p = phase; n < start + phases && n < count;
             ++n, p = p + 1 < phases ? p + 1 : 0) {
            // Places past the end repeat the first output, so that there is no separate tail.
            size_t offsets[together];
#pragma GCC unroll 4
            for (int k = 0; k < together; ++k)
                offsets[k] = 2 * (n * stride + (n + k * phases < count ? k * apart : 0));

            floats by_re[together] = {}, by_im[together] = {};
            for (size_t a = 0; a < antennas; ++a) {
                const float* const row = taps + (p * antennas + a) * 4 * length;
                for (size_t i = 0; i < 2 * length; i += lanes) {
                    const floats re = load(row + i), im = load(row + 2 * length + i);
#pragma GCC unroll 4
                    for (int k = 0; k < together; ++k) {
                        const floats v = load_once(x[a] + offsets[k] + i);
                        by_re[k] += v * re;
                        by_im[k] += v * im;
                    }
                }
            }
#pragma GCC unroll 4
            for (int k = 0; k < together; ++k)
                if (n + k * phases < count)
                    store_sum(out + 2 * (n + k * phases), by_re[k] + times_j(by_im[k]));
        }
}

} // namespace gr::cycloeq::kernel
