// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/vsb_spectra.h"
#include "simd/simd.h"

// Plain loops, which the compiler vectorizes: `omp simd` lets it reorder sums and ignore overlaps.

namespace gr::cycloeq::kernel
{

template <>
float total_energy<this_isa>(const bin* x, int count)
{
    const float* const parts = &x->re;
    floats sums = {};
    int i = 0;
    for (; i + lanes <= 2 * count; i += lanes)
        sums += load(parts + i) * load(parts + i);
    float total = sum(sums);
    for (; i < 2 * count; ++i)
        total += parts[i] * parts[i];
    return total;
}

template <>
bin remove_mean<this_isa>(bin* x, int count)
{
    float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
    for (int i = 0; i < count; ++i)
        re += x[i].re, im += x[i].im;
    const bin mean = count ? bin{re / count, im / count} : bin{};
    for (int i = 0; i < count; ++i)
        x[i].re -= mean.re, x[i].im -= mean.im;
    return mean;
}

template <>
void match_bins<this_isa>(const bin* spectrum, const bin* response, const float* noise, float seam,
                          int count, bin* matched, float* snr)
{
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        const float weight = 1 / (noise[i] + seam), re = response[i].re, im = response[i].im;
        const float y_re = spectrum[i].re, y_im = spectrum[i].im;
        matched[i].re = (y_re * re + y_im * im) * weight;
        matched[i].im = (y_im * re - y_re * im) * weight;
        snr[i] = (re * re + im * im) * weight;
    }
}

template <>
float mmse_noise<this_isa>(const float* snr, float variance, int count)
{
    constexpr float least_gain = 1e-3f; // for a response of zeros
    float missed = 0, gain = 0;
#pragma omp simd reduction(+ : missed, gain)
    for (int i = 0; i < count; ++i) {
        const float share = 1 / (1 + variance * snr[i]);
        missed += share;
        gain += snr[i] * share;
    }
    return missed / (gain > least_gain ? gain : least_gain);
}

template <>
void mmse_filter<this_isa>(const bin* matched, const float* snr, mmse_pass pass, int count,
                           bin* output)
{
    const auto run = [=](auto prior_of) {
#pragma omp simd
        for (int i = 0; i < count; ++i) {
            const float weight = pass.unbias / (1 + pass.variance * snr[i]);
            const float kept = 1 - snr[i] * weight;
            const float re = kept * prior_of(i, &bin::re) + weight * matched[i].re;
            const float im = kept * prior_of(i, &bin::im) + weight * matched[i].im;
            output[i].re = re, output[i].im = im;
        }
    };
    if (const bin* const decided = pass.decided)
        run([=](int i, float bin::* part) {
            return decided[i].*part + pass.lean * (decided[i].*part - output[i].*part);
        });
    else
        run([](int, float bin::*) { return 0.f; });
}

template <>
void quadrature_errors<this_isa>(const float* equalized, const float* decided, const float* hilbert,
                                 int length, int runs, float* along, float* power)
{
    for (int run = 0; run < runs; ++run) {
        floats products = {}, squares = {};
        for (int i = run * length; i < (run + 1) * length; i += lanes) {
            const floats error = load(equalized + i) - load(decided + i);
            products += error * load(hilbert + i);
            squares += error * error;
        }
        along[run] = sum(products);
        power[run] = sum(squares);
    }
}

template <>
void unexplained<this_isa>(const bin* spectrum, const bin* response, const bin* decided,
                           float scale, int count, bin* out)
{
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        const float re = response[i].re, im = response[i].im;
        const float x_re = decided[i].re, x_im = decided[i].im;
        out[i].re = scale * (spectrum[i].re - (re * x_re - im * x_im));
        out[i].im = scale * (spectrum[i].im - (re * x_im + im * x_re));
    }
}

template <>
void response_errors<this_isa>(const bin* residual, const bin* decided, const bin* response,
                               const float* trust, float scale, float shrink, int count, bin* error)
{
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        const float re = residual[i].re, im = residual[i].im;
        const float x_re = decided[i].re, x_im = decided[i].im;
        error[i].re = trust[i] * (scale * (re * x_re + im * x_im) - shrink * response[i].re);
        error[i].im = trust[i] * (scale * (im * x_re - re * x_im) - shrink * response[i].im);
    }
}

template <>
void phase_line_sums<this_isa>(const bin* error, const bin* response, const float* trust,
                               float first, float step, int count, float* weights, float* turns)
{
    float w0 = 0, w1 = 0, w2 = 0, t0 = 0, t1 = 0;
#pragma omp simd reduction(+ : w0, w1, w2, t0, t1)
    for (int i = 0; i < count; ++i) {
        const float u = first + i * step, re = response[i].re, im = response[i].im;
        const float weight = trust[i] * (re * re + im * im);
        const float turn = error[i].im * re - error[i].re * im;
        w0 += weight, w1 += weight * u, w2 += weight * u * u;
        t0 += turn, t1 += turn * u;
    }
    weights[0] = w0, weights[1] = w1, weights[2] = w2;
    turns[0] = t0, turns[1] = t1;
}

template <>
void remove_phase_line<this_isa>(const bin* response, const float* trust, float first, float step,
                                 int count, bin* error)
{
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        const float turn = trust[i] * (first + i * step);
        error[i].re += turn * response[i].im;
        error[i].im -= turn * response[i].re;
    }
}

template <>
void follow_taps<this_isa>(tap_loop loop, int count, bin* bias, bin* velocity, bin* errors)
{
    constexpr float least_gain = 0.02f, most_gain = 0.92f; // for a still tap, and a moving one
    constexpr float bias_weight = 0.25f; // noise alone then leaves a bias of a seventh of its power
    constexpr float settling_bias =
        0.4f; // the same share: settling sees one noise, and cannot average
    constexpr float velocity_memory = 0.98f; // a tap that has stopped moving is let go in 50 blocks
    const float kept = loop.direction ? 1 - bias_weight : 0;
    const float taken = loop.direction ? bias_weight : settling_bias;
    const float inverse_noise = 1 / (loop.noise + 1e-20f);
#pragma omp simd
    for (int i = 0; i < count; ++i) {
        const float re = errors[i].re, im = errors[i].im;
        const float bias_re = kept * bias[i].re + taken * re,
                    bias_im = kept * bias[i].im + taken * im;
        const float evidence = (bias_re * bias_re + bias_im * bias_im) * inverse_noise;
        const float gain = most_gain - (most_gain - least_gain) / (1 + evidence * evidence);
        const float push =
            loop.direction * gain * gain / (4 - 2 * gain); // half of Benedict and Bordner's
        const float speed_re = velocity_memory * velocity[i].re + push * re;
        const float speed_im = velocity_memory * velocity[i].im + push * im;
        bias[i].re = bias_re, bias[i].im = bias_im;
        velocity[i].re = speed_re, velocity[i].im = speed_im;
        errors[i].re = loop.scale * (gain * re + loop.direction * speed_re);
        errors[i].im = loop.scale * (gain * im + loop.direction * speed_im);
    }
}

template <>
void add_weighted<this_isa>(const bin* x, const float* weights, int count, bin* sums)
{
#pragma omp simd
    for (int i = 0; i < count; ++i)
        sums[i].re += weights[i] * x[i].re, sums[i].im += weights[i] * x[i].im;
}

} // namespace gr::cycloeq::kernel
