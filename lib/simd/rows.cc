// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/rows.h"
#include "simd/interleaved.h"
#include "simd/phasor.h"

namespace gr::cycloeq::kernel
{

namespace
{

inline floats load_or_zero(const float* from, size_t n)
{
    return from ? load(from + n) : floats{};
}

template <int Vectors>
inline void convolve_part(split in, const float* taps, size_t length, size_t n, split base,
                          split out)
{
    floats re[Vectors], im[Vectors], cross_re[Vectors] = {}, cross_im[Vectors] = {};
    for (int v = 0; v < Vectors; ++v) {
        re[v] = load_or_zero(base.re, n + v * lanes);
        im[v] = load_or_zero(base.im, n + v * lanes);
    }
    for (size_t l = 0; l < length; ++l) {
        const floats tap_re = splat(taps[2 * l]), tap_im = splat(taps[2 * l + 1]);
        for (int v = 0; v < Vectors; ++v) {
            const floats x_re = load_once(in.re + n + v * lanes - l);
            const floats x_im = load_once(in.im + n + v * lanes - l);
            re[v] += tap_re * x_re;
            im[v] += tap_re * x_im;
            cross_re[v] += tap_im * x_im;
            cross_im[v] += tap_im * x_re;
        }
    }
    for (int v = 0; v < Vectors; ++v) {
        store(out.re + n + v * lanes, re[v] - cross_re[v]);
        store(out.im + n + v * lanes, im[v] + cross_im[v]);
    }
}

template <int Lags>
inline void correlate_part(split x, split y, size_t count, size_t first, float* sums)
{
    floats re[Lags] = {}, im[Lags] = {};
    for (size_t n = 0; n < count; n += lanes) {
        const floats x_re = load_once(x.re + n), x_im = load_once(x.im + n);
        for (int l = 0; l < Lags; ++l) {
            const floats y_re = load_once(y.re + n - first - l);
            const floats y_im = load_once(y.im + n - first - l);
            re[l] += x_re * y_re;
            im[l] += x_im * y_re;
            re[l] += x_im * y_im;
            im[l] -= x_re * y_im;
        }
    }
    for (int l = 0; l < Lags; ++l)
        store_sum(sums + 2 * (first + l), permute<alternating<0>>(re[l], im[l]) +
                                              permute<alternating<lanes / 2>>(re[l], im[l]));
}

inline void delay_part(const float* even, const float* odd, const float* taps, float* out_even,
                       float* out_odd)
{
    floats sums[4] = {}, a = load(even);
    for (int k = 0; k < delay_taps / 2; ++k) {
        const floats b = load(odd + k), next = load(even + k + 1);
        sums[0] += taps[2 * k] * a;
        sums[1] += taps[2 * k + 1] * b;
        sums[2] += taps[2 * k] * b;
        sums[3] += taps[2 * k + 1] * next;
        a = next;
    }
    store(out_even, sums[0] + sums[1]);
    store(out_odd, sums[2] + sums[3]);
}

inline float fraction_of(double turns)
{
    return float(turns - double(static_cast<long long>(turns)));
}

} // namespace

template <>
void convolve_row<this_isa>(split in, const float* taps, size_t length, size_t count, split base,
                            split out)
{
    constexpr int widest = this_isa == isa::avx512 ? 4 : 2; // as many as the registers hold
    size_t n = 0;
    for (; n + widest * lanes <= count; n += widest * lanes)
        convolve_part<widest>(in, taps, length, n, base, out);
    for (; n + 2 * lanes <= count; n += 2 * lanes)
        convolve_part<2>(in, taps, length, n, base, out);
    if (n < count)
        convolve_part<1>(in, taps, length, n, base, out);
}

template <>
void correlate_rows<this_isa>(split x, split y, size_t count, size_t lags, float* sums)
{
    size_t lag = 0;
    for (; lag + 4 <= lags; lag += 4)
        correlate_part<4>(x, y, count, lag, sums);
    for (; lag < lags; ++lag)
        correlate_part<1>(x, y, count, lag, sums);
}

template <>
void multiply_rows<this_isa>(split a, bool conjugate, split b, float factor, size_t count,
                             split base, split out)
{
    const float im_factor = conjugate ? -factor : factor;
    for (size_t n = 0; n < count; n += lanes) {
        const floats a_re = factor * load(a.re + n), a_im = im_factor * load_or_zero(a.im, n);
        const floats b_re = load(b.re + n), b_im = load(b.im + n);
        const floats re = load_or_zero(base.re, n) + a_re * b_re - a_im * b_im;
        const floats im = load_or_zero(base.im, n) + a_re * b_im + a_im * b_re;
        store(out.re + n, re);
        store(out.im + n, im);
    }
}

template <>
void cell_products<this_isa>(split x, split y, const float* weight, size_t count, size_t cell,
                             float* sums)
{
    for (size_t first = 0; first < count; first += cell, sums += 2) {
        const size_t end = first + cell < count ? first + cell : count;
        floats re = {}, im = {};
        for (size_t n = first; n < end; n += lanes) {
            const floats x_re = load(x.re + n), x_im = load(x.im + n), w = load(weight + n);
            const floats y_re = load(y.re + n), y_im = load(y.im + n);
            re += w * (x_re * y_re + x_im * y_im);
            im += w * (x_re * y_im - x_im * y_re);
        }
        sums[0] += sum(re);
        sums[1] += sum(im);
    }
}

template <>
void phasor_row<this_isa>(const float* turns, size_t count, split out)
{
    for (size_t n = 0; n < count; n += lanes) {
        floats re, im;
        phasor_of(load(turns + n), re, im);
        store(out.re + n, re);
        store(out.im + n, im);
    }
}

template <>
void mix_samples<this_isa>(const float* in, const float* dc, float gain, double phase,
                           double frequency, size_t count, float* out)
{
    constexpr size_t run = 16 * lanes; // the recursion's rounding stays under -120 dB
    floats ramp = {}, step_re, step_im;
    for (int i = 0; i < lanes; ++i)
        ramp[i] = float(frequency * i);
    phasor_of(splat(fraction_of(frequency * lanes)), step_re, step_im);
    for (size_t first = 0; first < count; first += run) {
        floats re, im;
        phasor_of(ramp + fraction_of(phase + frequency * first), re, im);
        re *= gain;
        im *= gain;
        for (size_t n = first; n < first + run && n < count; n += lanes) {
            const floats a = load(in + 2 * n), b = load(in + 2 * n + lanes);
            const floats x_re = evens(a, b) - dc[0], x_im = odds(a, b) - dc[1], old = re;
            store_interleaved(out + 2 * n, x_re * re - x_im * im, x_re * im + x_im * re);
            re = old * step_re - im * step_im;
            im = old * step_im + im * step_re;
        }
    }
}

template <>
void deal_samples<this_isa>(const float* in, size_t count, split even, split odd)
{
    for (size_t n = 0; n < count; n += lanes, in += 4 * lanes) {
        const floats a = load(in), b = load(in + lanes);
        const floats c = load(in + 2 * lanes), d = load(in + 3 * lanes);
        const floats re0 = evens(a, b), re1 = evens(c, d), im0 = odds(a, b), im1 = odds(c, d);
        store(even.re + n, evens(re0, re1));
        store(even.im + n, evens(im0, im1));
        store(odd.re + n, odds(re0, re1));
        store(odd.im + n, odds(im0, im1));
    }
}

template <>
void delay_rows<this_isa>(split even, split odd, const float* taps, size_t count, split out_even,
                          split out_odd)
{
    for (size_t n = 0; n < count; n += lanes) {
        delay_part(even.re + n, odd.re + n, taps, out_even.re + n, out_odd.re + n);
        delay_part(even.im + n, odd.im + n, taps, out_even.im + n, out_odd.im + n);
    }
}

} // namespace gr::cycloeq::kernel
