// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

// The ATSC equalizer's and tracker's loops over bins or samples. `count` is exact, and no two
// arrays overlap.

namespace gr::cycloeq::kernel
{

/// Laid out as std::complex<float>, which these loops may not use.
struct __attribute__((may_alias)) bin {
    float re, im;
};

/// The sum of |x|^2.
template <isa>
float total_energy(const bin* x, int count);

/// Subtracts the mean, and returns it.
template <isa>
bin remove_mean(bin* x, int count);

/// With w = 1 / (noise + seam): matched = w spectrum conj(response), and snr = w |response|^2.
template <isa>
void match_bins(const bin* spectrum, const bin* response, const float* noise, float seam, int count,
                bin* matched, float* snr);

/// The variance of an unbiased MMSE equalizer's error, for symbols of this prior `variance`.
template <isa>
float mmse_noise(const float* snr, float variance, int count);

struct mmse_pass {
    const bin* decided; ///< null when nothing is known of the symbols
    float lean, variance, unbias;
};

/// With prior = decided + lean (decided - output):
/// output = prior + (matched - snr prior) unbias / (1 + variance snr).
template <isa>
void mmse_filter(const bin* matched, const float* snr, mmse_pass pass, int count, bin* output);

/// With e = equalized - decided, the sums of e hilbert and of e^2 over each run of `length`.
template <isa>
void quadrature_errors(const float* equalized, const float* decided, const float* hilbert,
                       int length, int runs, float* along, float* power);

/// out = scale (spectrum - response decided).
template <isa>
void unexplained(const bin* spectrum, const bin* response, const bin* decided, float scale,
                 int count, bin* out);

/// error = trust (scale residual conj(decided) - shrink response).
template <isa>
void response_errors(const bin* residual, const bin* decided, const bin* response,
                     const float* trust, float scale, float shrink, int count, bin* error);

/// With u = first + i step at bin i, the sums of trust |response|^2 times 1, u and u^2 in
/// `weights`, and of Im(error conj(response)) times 1 and u in `turns`.
template <isa>
void phase_line_sums(const bin* error, const bin* response, const float* trust, float first,
                     float step, int count, float* weights, float* turns);

/// error -= j response trust (first + i step), at bin i.
template <isa>
void remove_phase_line(const bin* response, const float* trust, float first, float step, int count,
                       bin* error);

struct tap_loop {
    float noise;     ///< the power of a tap's error by chance
    float direction; ///< 1 or -1 along the stream, and 0 while settling on one block
    float scale;
};

/// Replaces each tap's error by `scale` times the change to make. A tap has its own step size,
/// which is large only while its recent error, `bias`, stands out of the noise.
template <isa>
void follow_taps(tap_loop loop, int count, bin* bias, bin* velocity, bin* errors);

/// sums += weights x.
template <isa>
void add_weighted(const bin* x, const float* weights, int count, bin* sums);

} // namespace gr::cycloeq::kernel
