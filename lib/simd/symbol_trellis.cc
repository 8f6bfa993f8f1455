// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/symbol_trellis.h"
#include "simd/log_domain.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr float impossible = -1e20f; // stands for a prior of minus infinity

struct pair {
    floats re, im;
};

inline pair digit(const symbol_trellis& t, size_t place, size_t state)
{
    const float* const at = t.digits + 2 * place * t.padded + state;
    return {load(at), load(at + t.padded)};
}

/// The linear term, plus coupling[i] times each digit i.
inline pair field(const symbol_trellis& t, const float* coupling, const float* linear, size_t state)
{
    pair f{splat(linear[0]), splat(linear[1])};
    for (size_t i = 0; i < t.memory; ++i) {
        const pair p = digit(t, i, state);
        f.re += coupling[2 * i] * p.re - coupling[2 * i + 1] * p.im;
        f.im += coupling[2 * i] * p.im + coupling[2 * i + 1] * p.re;
    }
    return f;
}

/// With a memory of one, every lane reads the same neighbour.
inline floats neighbour(const symbol_trellis& t, const float* from, const int* index)
{
    return t.memory == 1 ? splat(*from) : gather(from, index);
}

inline void lower_to_zero(float* row, size_t padded, floats top)
{
    const float most = greatest(top);
    for (size_t s = 0; s < padded; s += lanes)
        store(row + s, load(row + s) - most);
}

void step_forward(const symbol_trellis& t, const float* w, const float* prior, const float* alpha,
                  float* terms, float* next)
{
    floats top = splat(impossible);
    for (size_t s = 0; s < t.padded; s += lanes) {
        const pair f = field(t, w + 2, w + 2 * t.memory + 2, s);
        for (size_t m = 0; m < t.size; ++m) {
            const float re = t.points[2 * m], im = t.points[2 * m + 1];
            const float own = w[0] * (re * re + im * im) + (!prior                  ? 0
                                                            : prior[m] > impossible ? prior[m]
                                                                                    : impossible);
            store(terms + m * lanes,
                  neighbour(t, alpha + m, t.earlier + s) + (own + re * f.re + im * f.im));
        }
        const floats reached = log_sum(terms, t.size);
        store(next + s, reached);
        top = greater(reached, top);
    }
    lower_to_zero(next, t.padded, top);
}

/// Everything from this slot on, but for its prior.
void step_backward(const symbol_trellis& t, const float* w, const float* beta, float* terms,
                   float* onward)
{
    const float* const farthest = w + 2 * t.memory;
    const size_t highest = t.states / t.size;
    for (size_t s = 0; s < t.padded; s += lanes) {
        const pair p = digit(t, 0, s), f = field(t, w, farthest + 2, s);
        const floats re = p.re * farthest[0] + p.im * farthest[1];
        const floats im = p.im * farthest[0] - p.re * farthest[1];
        for (size_t m = 0; m < t.size; ++m)
            store(terms + m * lanes, neighbour(t, beta + m * highest, t.later + s) +
                                         (re * t.points[2 * m] + im * t.points[2 * m + 1]));
        store(onward + s, log_sum(terms, t.size) + (p.re * f.re + p.im * f.im));
    }
}

/// Sums over all digits but the lowest.
void marginalize(const symbol_trellis& t, const float* joint, float* terms, float* out)
{
    const size_t others = t.states / t.size;
    float most = impossible;
    for (size_t m = 0; m < t.size; m += lanes) {
        for (size_t i = 0; i < others; ++i)
            store(terms + i * lanes, load(joint + i * t.size + m));
        const floats sums = others == 1 ? load(terms) : log_sum(terms, others);
        for (size_t lane = 0; lane < lanes && m + lane < t.size; ++lane) {
            out[m + lane] = sums[lane];
            most = sums[lane] > most ? sums[lane] : most;
        }
    }
    for (size_t m = 0; m < t.size; ++m)
        out[m] -= most;
}

} // namespace

template <>
void symbol_posteriors<this_isa>(const symbol_trellis& trellis, const float* weights,
                                 const float* priors, size_t count, float* alpha, float* out)
{
    const symbol_trellis t = trellis;
    const size_t row = 2 * (t.memory + 2);
    float *const beta = t.scratch, *const joint = beta + t.padded;
    float* const terms = joint + t.padded + t.padding;
    for (size_t s = 0; s < t.padded; ++s)
        alpha[s] = beta[s] = 0;
    for (size_t k = 0; k + 1 < count; ++k)
        step_forward(t, weights + k * row, priors ? priors + k * t.size : nullptr,
                     alpha + k * t.padded, terms, alpha + (k + 1) * t.padded);
    for (size_t k = count; k--;) {
        step_backward(t, weights + k * row, beta, terms, joint);
        floats top = splat(impossible);
        for (size_t s = 0; s < t.padded; s += lanes) {
            floats onward = load(joint + s);
            store(joint + s, onward + load(alpha + k * t.padded + s));
            if (priors)
                onward += greater(gather(priors + k * t.size, t.lowest + s), splat(impossible));
            store(beta + s, onward);
            top = greater(onward, top);
        }
        lower_to_zero(beta, t.padded, top);
        marginalize(t, joint, terms, out + k * t.size);
    }
}

} // namespace gr::cycloeq::kernel
