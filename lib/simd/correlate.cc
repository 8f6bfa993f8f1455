// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/correlate.h"
#include "simd/simd.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr size_t single_precision_run = 4096; // floats summed before moving on to doubles

constexpr int signed_swap(int i)
{
    return (i ^ 1) + (i % 2 ? 0 : lanes);
}

template <int Lags>
void correlate_lags(const float* x, const float* y, size_t size, double* out)
{
    const size_t whole = size / lanes * lanes;
    for (size_t start = 0; start < whole; start += single_precision_run) {
        const size_t end =
            whole - start < single_precision_run ? whole : start + single_precision_run;
        floats re[Lags] = {}, im[Lags] = {};
        for (size_t i = start; i < end; i += lanes) {
            const floats plain = load(y + i), turned = permute<signed_swap>(plain, -plain);
            for (int lag = 0; lag < Lags; ++lag) {
                const floats v = load(x + i + 2 * lag);
                re[lag] += v * plain;
                im[lag] += v * turned;
            }
        }
        for (int lag = 0; lag < Lags; ++lag) {
            out[2 * lag] += sum(re[lag]);
            out[2 * lag + 1] += sum(im[lag]);
        }
    }
    for (size_t i = whole; i < size; i += 2)
        for (int lag = 0; lag < Lags; ++lag) {
            const float* v = x + i + 2 * lag;
            out[2 * lag] += v[0] * y[i] + v[1] * y[i + 1];
            out[2 * lag + 1] += v[1] * y[i] - v[0] * y[i + 1];
        }
}

} // namespace

template <>
void correlate<this_isa>(const float* x, const float* y, size_t count, size_t lags, double* out)
{
    for (size_t i = 0; i < 2 * lags; ++i)
        out[i] = 0;
    size_t lag = 0;
    for (; lag + 4 <= lags; lag += 4)
        correlate_lags<4>(x + 2 * lag, y, 2 * count, out + 2 * lag);
    for (; lag < lags; ++lag)
        correlate_lags<1>(x + 2 * lag, y, 2 * count, out + 2 * lag);
}

} // namespace gr::cycloeq::kernel
