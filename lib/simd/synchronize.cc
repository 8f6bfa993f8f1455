// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/synchronize.h"
#include "simd/simd.h"

namespace gr::cycloeq::kernel
{
namespace
{

template <class Number, class Factor>
inline void multiply(Number& re, Number& im, Factor by_re, Factor by_im)
{
    const Number old = re;
    re = old * by_re - im * by_im;
    im = old * by_im + im * by_re;
}

inline void interpolate_part(const float* first, const float* second, const float* taps,
                             float* even, float* odd)
{
    floats sums[4] = {}, a = load(first);
    for (int k = 0; k < interpolator_taps / 2; ++k) {
        const floats b = load(second + k), next = load(first + k + 1);
        sums[0] += taps[2 * k] * a;
        sums[1] += taps[2 * k + 1] * b;
        sums[2] += taps[2 * k] * b;
        sums[3] += taps[2 * k + 1] * next;
        a = next;
    }
    store(even, sums[0] + sums[1]);
    store(odd, sums[2] + sums[3]);
}

} // namespace

template <>
void derotate<this_isa>(const float* in, size_t symbols, const float* dc, const double* phasor,
                        const double* turn, split_stream out)
{
    floats spin_re[2], spin_im[2];
    double power_re = 1, power_im = 0;
    for (int n = 0; n < 2 * lanes; ++n) {
        spin_re[n % 2][n / 2] = power_re * phasor[0] - power_im * phasor[1];
        spin_im[n % 2][n / 2] = power_re * phasor[1] + power_im * phasor[0];
        multiply(power_re, power_im, turn[0], turn[1]);
    }
    const float stride_re = power_re, stride_im = power_im, dc_re = dc[0], dc_im = dc[1];

    for (size_t m = 0; m < symbols; m += lanes, in += 4 * lanes) {
        const floats a = load(in), b = load(in + lanes);
        const floats c = load(in + 2 * lanes), d = load(in + 3 * lanes);
        const floats re0 = evens(a, b), re1 = evens(c, d), im0 = odds(a, b), im1 = odds(c, d);
        floats re[2] = {evens(re0, re1) - dc_re, odds(re0, re1) - dc_re};
        floats im[2] = {evens(im0, im1) - dc_im, odds(im0, im1) - dc_im};
        for (int parity = 0; parity < 2; ++parity) {
            multiply(re[parity], im[parity], spin_re[parity], spin_im[parity]);
            multiply(spin_re[parity], spin_im[parity], stride_re, stride_im);
            store(out.re[parity] + m, re[parity]);
            store(out.im[parity] + m, im[parity]);
        }
    }
}

template <>
void interpolate<this_isa>(split_stream in, const float* bank, double start, double step,
                           size_t symbols, split_stream out)
{
    // One fractional delay serves a group: the one that is right at its middle.
    start += (step - 2) * (group_size - 1) / 2;
    for (size_t group = 0; group < symbols; group += group_size) {
        const double time = start + step * group;
        const size_t whole = static_cast<size_t>(time), odd = whole % 2;
        const float* taps =
            bank + interpolator_taps * static_cast<int>((time - whole) * interpolator_phases + 0.5);
        for (size_t i = 0; i < group_size; i += lanes) {
            const size_t from = whole / 2 + i, to = group + i;
            interpolate_part(in.re[odd] + from, in.re[1 - odd] + from + odd, taps, out.re[0] + to,
                             out.re[1] + to);
            interpolate_part(in.im[odd] + from, in.im[1 - odd] + from + odd, taps, out.im[0] + to,
                             out.im[1] + to);
        }
    }
}

} // namespace gr::cycloeq::kernel
