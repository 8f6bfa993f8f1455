// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/branch_filter.h"
#include "simd/simd.h"
#include "simd/synchronize.h"

namespace gr::cycloeq::kernel
{

template <>
void filter_branches<this_isa>(branch_rows in, const float* taps, size_t length, size_t count,
                               float* out_re, float* out_im)
{
    constexpr int vectors = 4;
    for (size_t n = 0; n < count; n += vectors * lanes) {
        floats re[vectors] = {}, im[vectors] = {};
        const float* tap = taps;
        for (size_t branch = 0; branch < in.branches; ++branch) {
            const float* row = in.first + 2 * branch * in.stride + n;
            for (size_t k = 0; k < length; ++k, tap += 2) {
                const floats tap_re = splat(tap[0]), tap_im = splat(tap[1]);
                for (int v = 0; v < vectors; ++v) {
                    const floats x_re = load_once(row + k + v * lanes);
                    const floats x_im = load_once(row + in.stride + k + v * lanes);
                    re[v] += tap_re * x_re;
                    im[v] += tap_im * x_re;
                    re[v] -= tap_im * x_im;
                    im[v] += tap_re * x_im;
                }
            }
        }
        for (int v = 0; v < vectors; ++v) {
            store(out_re + n + v * lanes, re[v]);
            store(out_im + n + v * lanes, im[v]);
        }
    }
}

template <>
void filter_branches_periodic<this_isa>(branch_rows in, const float* taps, size_t length,
                                        size_t period, size_t phase, size_t count, float* out_re,
                                        float* out_im)
{
    const size_t tap_stride = period + group_size;
    for (size_t n = 0; n < count; n += lanes, phase = (phase + lanes) % period) {
        floats sums[4] = {};
        const float* tap = taps + phase;
        for (size_t branch = 0; branch < in.branches; ++branch) {
            const float* row = in.first + 2 * branch * in.stride + n;
            for (size_t k = 0; k < length; ++k, tap += 2 * tap_stride) {
                const floats tap_re = load_once(tap), tap_im = load_once(tap + tap_stride);
                const floats x_re = load_once(row + k), x_im = load_once(row + in.stride + k);
                sums[0] += tap_re * x_re;
                sums[1] += tap_im * x_im;
                sums[2] += tap_re * x_im;
                sums[3] += tap_im * x_re;
            }
        }
        store(out_re + n, sums[0] - sums[1]);
        store(out_im + n, sums[2] + sums[3]);
    }
}

} // namespace gr::cycloeq::kernel
