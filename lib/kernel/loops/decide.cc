// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/loops/decide.h"
#include "kernel/loops/simd.h"
#include "kernel/loops/synchronize.h"

namespace gr::cycloeq::kernel
{
namespace
{

// A group's gain estimate is so good that a loop this wide adds only 0.05 dB of noise.
constexpr float gain_step = 0.3f;
constexpr float spin_step = 0.01f;
constexpr float largest_output = 100;

struct symbols {
    floats re, im;
};

inline floats clamp(floats x, float limit)
{
    const floats top = splat(limit);
    x = x < top ? x : top; // NaN too
    return x > -top ? x : -top;
}

inline floats with_sign_of(floats magnitude, floats x)
{
    return x < 0 ? -magnitude : magnitude;
}

template <int Levels>
inline floats slice_axis(floats x)
{
    constexpr float half_step = Levels == 2 ? 0.70710678f : Levels == 4 ? 0.31622777f : 0.15430335f;
    if constexpr (Levels == 2)
        return with_sign_of(splat(half_step), x);
    const floats steps = clamp(with_sign_of(x, x) * (0.5f / half_step), Levels / 2 - 0.5f);
    const floats whole = __builtin_convertvector(__builtin_convertvector(steps, ints), floats);
    return with_sign_of((2 * whole + 1) * half_step, x);
}

template <alphabet Points>
inline symbols slice(symbols z)
{
    if constexpr (Points == alphabet::bpsk) {
        return {with_sign_of(splat(1), z.re), floats{}};
    } else if constexpr (Points == alphabet::psk8) {
        const floats re = with_sign_of(z.re, z.re), im = with_sign_of(z.im, z.im);
        const floats one = splat(1), diagonal = splat(0.70710678f), zero = {};
        const auto flat = im < 0.41421356f * re, upright = re < 0.41421356f * im;
        return {with_sign_of(flat      ? one
                             : upright ? zero
                                       : diagonal,
                             z.re),
                with_sign_of(flat      ? zero
                             : upright ? one
                                       : diagonal,
                             z.im)};
    } else {
        constexpr int levels = static_cast<int>(Points);
        return {slice_axis<levels>(z.re), slice_axis<levels>(z.im)};
    }
}

/// Lane 0 decides for the slot at `pattern`, and the other lanes for the slots after it.
template <alphabet Points>
inline symbols slice(symbols z, const float* pattern, size_t stride)
{
    if (!pattern)
        return slice<Points>(z);
    const floats c = load(pattern + turn_re * stride), s = load(pattern + turn_im * stride);
    const symbols d = slice<Points>({z.re * c + z.im * s, z.im * c - z.re * s});
    return {d.re * c - d.im * s + load(pattern + known_re * stride),
            d.im * c + d.re * s + load(pattern + known_im * stride)};
}

/// Subtracts from each symbol the part of its error that the errors before it predict.
template <alphabet Points>
void feed_back(const decision_settings& settings, const decision_buffers& buffers, size_t first,
               const float* pattern, const float* z_re, const float* z_im)
{
    const size_t taps = settings.feedback;
    for (size_t i = 0; i < group_size; ++i) {
        const size_t n = first + i;
        floats sum_re = {}, sum_im = {};
        for (size_t k = 0; k < taps; k += lanes) {
            const floats e_re = load(buffers.past_error_re + n - taps + k);
            const floats e_im = load(buffers.past_error_im + n - taps + k);
            const floats p_re = load(settings.predictor_re + k);
            const floats p_im = load(settings.predictor_im + k);
            sum_re += p_re * e_re - p_im * e_im;
            sum_im += p_re * e_im + p_im * e_re;
        }
        const float re = settings.shrink * z_re[i], im = settings.shrink * z_im[i];
        const symbols out = {clamp(splat(settings.rescale * (re - sum(sum_re))), largest_output),
                             clamp(splat(settings.rescale * (im - sum(sum_im))), largest_output)};
        const symbols d =
            slice<Points>(out, pattern ? pattern + i : nullptr, settings.period + group_size);
        buffers.out[2 * n] = out.re[0];
        buffers.out[2 * n + 1] = out.im[0];
        buffers.decision_re[n] = d.re[0];
        buffers.decision_im[n] = d.im[0];
        buffers.past_error_re[n] = re - d.re[0];
        buffers.past_error_im[n] = im - d.im[0];
    }
}

/// Mueller and Muller's detector, on the errors so that it has no self-noise.
inline float timing_error(const decision_buffers& buffers, const float* error_re,
                          const float* error_im, size_t n)
{
    floats total = {};
    for (size_t i = 0; i < group_size; i += lanes) {
        const float *d_re = buffers.decision_re + n + i, *d_im = buffers.decision_im + n + i;
        total += load(error_re + i) * (load(d_re - 1) - load(d_re + 1));
        total += load(error_im + i) * (load(d_im - 1) - load(d_im + 1));
    }
    return sum(total);
}

template <alphabet Points>
void decide_as(const decision_settings& settings, decision_state& state,
               const decision_buffers& buffers, size_t count)
{
    const size_t stride = settings.period + group_size;
    float gain_re = state.gain_re, gain_im = state.gain_im, spin = state.spin;
    size_t slot = state.slot;
    for (size_t n = 0; n < count; n += group_size) {
        const float* pattern = settings.pattern ? settings.pattern + slot : nullptr;
        float *z_re = buffers.in_re + n, *z_im = buffers.in_im + n;
        for (size_t i = 0; i < group_size; i += lanes) {
            const floats re = load(z_re + i), im = load(z_im + i);
            symbols z = {gain_re * re - gain_im * im, gain_re * im + gain_im * re};
            if (pattern) {
                z.re -= load(pattern + hidden_re * stride + i);
                z.im -= load(pattern + hidden_im * stride + i);
            }
            z = {clamp(z.re, largest_output), clamp(z.im, largest_output)};
            store(z_re + i, z.re);
            store(z_im + i, z.im);
            if (!settings.feedback) {
                const symbols d = slice<Points>(z, pattern ? pattern + i : nullptr, stride);
                store(buffers.decision_re + n + i, d.re);
                store(buffers.decision_im + n + i, d.im);
                store_interleaved(buffers.out + 2 * (n + i), z.re, z.im);
            }
        }
        if (settings.feedback)
            feed_back<Points>(settings, buffers, n, pattern, z_re, z_im);

        floats squares = {}, along = {}, across = {};
        for (size_t i = 0; i < group_size; i += lanes) {
            const floats d_re = load(buffers.decision_re + n + i);
            const floats d_im = load(buffers.decision_im + n + i);
            const floats e_re = load(z_re + i) - d_re, e_im = load(z_im + i) - d_im;
            store(z_re + i, e_re);
            store(z_im + i, e_im);
            squares += e_re * e_re + e_im * e_im;
            along += e_re * d_re + e_im * d_im;
            across += e_im * d_re - e_re * d_im;
        }
        const float error = sum(squares) * (1.f / group_size);
        buffers.group_errors[n / group_size] = error;
        buffers.group_gains[2 * (n / group_size)] = gain_re;
        buffers.group_gains[2 * (n / group_size) + 1] = gain_im;

        float grow = 0, turn = spin;
        if (error < settings.gate) {
            const float phase_error = sum(across) * (1.f / group_size);
            grow = gain_step * (settings.gain_bias - sum(along) * (1.f / group_size));
            spin -= spin_step * phase_error;
            turn = spin - gain_step * phase_error;
        }
        const float by_re = 1 + grow - turn * turn / 2, old = gain_re;
        gain_re = old * by_re - gain_im * turn;
        gain_im = old * turn + gain_im * by_re;
        if (pattern)
            slot = (slot + group_size) % settings.period;
    }

    // The last symbol's successor is not decided yet, and counts as 0.
    buffers.decision_re[count] = buffers.decision_im[count] = 0;
    float timing = 0;
    for (size_t n = 0; n < count; n += group_size)
        if (buffers.group_errors[n / group_size] < settings.gate)
            timing += timing_error(buffers, buffers.in_re + n, buffers.in_im + n, n);
    state = {gain_re, gain_im, spin, slot, timing};
}

template <alphabet Points>
void slice_as(const decision_settings& settings, size_t slot, size_t count, float* values)
{
    for (size_t n = 0; n < count; n += lanes, values += 2 * lanes) {
        const floats a = load(values), b = load(values + lanes);
        const float* pattern =
            settings.pattern ? settings.pattern + (slot + n) % settings.period : nullptr;
        const symbols d =
            slice<Points>({evens(a, b), odds(a, b)}, pattern, settings.period + group_size);
        store_interleaved(values, d.re, d.im);
    }
}

template <alphabet Points>
struct tag {
    static constexpr alphabet points = Points;
};

template <class Action>
void for_alphabet(alphabet points, Action act)
{
    switch (points) {
    case alphabet::bpsk:
        return act(tag<alphabet::bpsk>{});
    case alphabet::qpsk:
        return act(tag<alphabet::qpsk>{});
    case alphabet::qam16:
        return act(tag<alphabet::qam16>{});
    case alphabet::qam64:
        return act(tag<alphabet::qam64>{});
    case alphabet::psk8:
        return act(tag<alphabet::psk8>{});
    }
}

} // namespace

template <>
void decide<this_isa>(const decision_settings& settings, decision_state& state,
                      const decision_buffers& buffers, size_t count)
{
    for_alphabet(settings.points,
                 [&](auto is) { decide_as<is.points>(settings, state, buffers, count); });
}

template <>
void slice_all<this_isa>(const decision_settings& settings, size_t slot, size_t count,
                         float* symbols)
{
    for_alphabet(settings.points,
                 [&](auto is) { slice_as<is.points>(settings, slot, count, symbols); });
}

} // namespace gr::cycloeq::kernel
