// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/fold.h"
#include "simd/interleaved.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr int most_lags = this_isa == isa::avx512 ? 12 : 6; // two registers each

template <int Part>
constexpr int side_by_side(int i)
{
    return (i & ~1) + Part + i % 2 * lanes;
}

inline void add_to(double* sums, floats v)
{
    for (int lane = 0; lane < lanes; ++lane)
        sums[lane] += v[lane];
}

/// Takes `lags` at once, if there are no more than Lags.
template <int Lags>
void fold_column(const float* x, const float* y, size_t size, size_t stride, size_t lags,
                 size_t padded, double* sums)
{
    if constexpr (Lags > 1)
        if (lags < Lags)
            return fold_column<Lags - 1>(x, y, size, stride, lags, padded, sums);

    floats re[Lags] = {}, im[Lags] = {};
    for (size_t i = 0; i < size; i += stride) {
        const floats plain = load(y + i), turned = times_j(plain);
#pragma GCC unroll 16
        for (int lag = 0; lag < Lags; ++lag) {
            const floats v = load_once(x + i + 2 * lag);
            re[lag] += v * plain;
            im[lag] += v * turned;
        }
    }
#pragma GCC unroll 16
    for (int lag = 0; lag < Lags; ++lag)
        add_to(sums + 2 * lag * padded, permute<side_by_side<0>>(re[lag], im[lag]) +
                                            permute<side_by_side<1>>(re[lag], im[lag]));
}

} // namespace

template <>
void fold_products<this_isa>(const float* x, const float* y, size_t rows, size_t width,
                             size_t padded, size_t lags, double* sums)
{
    const size_t passes = (lags + most_lags - 1) / most_lags;
    for (size_t pass = 0; pass < passes; ++pass) {
        const size_t first = lags * pass / passes, end = lags * (pass + 1) / passes;
        for (size_t i = 0; i < 2 * width; i += lanes)
            fold_column<most_lags>(x + i + 2 * first, y + i, 2 * rows * width, 2 * width,
                                   end - first, padded, sums + 2 * first * padded + i);
    }
}

template <>
void fold_samples<this_isa>(const float* x, size_t rows, size_t width, size_t padded, double* sums)
{
    for (size_t i = 0; i < 2 * width; i += lanes) {
        floats total = {}, squares = {};
        for (size_t row = 0; row < rows; ++row) {
            const floats v = load(x + i + 2 * row * width);
            total += v;
            squares += v * v;
        }
        add_to(sums + i, total);
        add_to(sums + 2 * padded + i, squares);
    }
}

} // namespace gr::cycloeq::kernel
