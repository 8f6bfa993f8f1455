// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/decide.h"
#include "simd/simd.h"
#include "simd/synchronize.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr float spin_share = 0.12f; // of the squared step: a well damped second-order loop
constexpr float agile_phase_step = 0.9f, agile_spin_step = 0.35f;
constexpr float coasting_spin = 0.9f; // the fast loop's frequency is too rough to coast on
constexpr float largest_output = 100;

/// Each symbol's time from its group's middle, in groups.
constexpr float group_times[group_size] = {
    -15 / 32.f, -13 / 32.f, -11 / 32.f, -9 / 32.f, -7 / 32.f, -5 / 32.f, -3 / 32.f, -1 / 32.f,
    1 / 32.f,   3 / 32.f,   5 / 32.f,   7 / 32.f,  9 / 32.f,  11 / 32.f, 13 / 32.f, 15 / 32.f};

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

/// The gain at a group's middle, and the radians by which it turns in a group.
struct gain_loop {
    float re, im, spin;

    void multiply(float grow, float turn)
    {
        const float by_re = 1 + grow - turn * turn / 2, old = re;
        re = old * by_re - im * turn;
        im = old * turn + im * by_re;
    }

    /// The equalizer's output for symbols `i` on of a group, corrected and without its hidden part.
    symbols apply(const float* z_re, const float* z_im, size_t i, const float* pattern,
                  size_t stride) const
    {
        const floats turn = spin * load(group_times + i), x = load(z_re + i), y = load(z_im + i);
        const floats by_re = re - im * turn, by_im = im + re * turn;
        symbols z = {by_re * x - by_im * y, by_re * y + by_im * x};
        if (pattern) {
            z.re -= load(pattern + hidden_re * stride + i);
            z.im -= load(pattern + hidden_im * stride + i);
        }
        return {clamp(z.re, largest_output), clamp(z.im, largest_output)};
    }
};

/// Corrects the phase by what a group's own decisions show, before the group is used.
template <alphabet Points>
void look_ahead(const decision_settings& settings, gain_loop& gain, const float* pattern,
                const float* z_re, const float* z_im)
{
    const size_t stride = settings.period + group_size;
    floats squares = {}, across = {}, tilt = {};
    for (size_t i = 0; i < group_size; i += lanes) {
        const symbols z = gain.apply(z_re, z_im, i, pattern, stride);
        const symbols d = slice<Points>(z, pattern ? pattern + i : nullptr, stride);
        const floats angle = z.im * d.re - z.re * d.im;
        squares += (z.re - d.re) * (z.re - d.re) + (z.im - d.im) * (z.im - d.im);
        across += angle;
        tilt += angle * load(group_times + i);
    }
    const float phase = sum(across) / group_size, slope = sum(tilt) * 12 / group_size;
    if (sum(squares) / group_size - phase * phase - slope * slope / 12 < settings.gate) {
        gain.multiply(0, -agile_phase_step * phase);
        gain.spin -= agile_spin_step * (phase + slope);
    }
}

template <alphabet Points>
void decide_as(const decision_settings& settings, decision_state& state,
               const decision_buffers& buffers, size_t count)
{
    const size_t stride = settings.period + group_size;
    gain_loop gain = {state.gain_re, state.gain_im, state.spin};
    size_t slot = state.slot;
    for (size_t n = 0; n < count; n += group_size) {
        const float* pattern = settings.pattern ? settings.pattern + slot : nullptr;
        float *z_re = buffers.in_re + n, *z_im = buffers.in_im + n;
        if (settings.agile)
            look_ahead<Points>(settings, gain, pattern, z_re, z_im);
        for (size_t i = 0; i < group_size; i += lanes) {
            const symbols z = gain.apply(z_re, z_im, i, pattern, stride);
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
        const float error = sum(squares) / group_size, phase = sum(across) / group_size;
        buffers.groups[n / group_size] = {error, gain.re, gain.im, gain.spin};

        if (error - phase * phase < settings.gate) {
            const float step = settings.loop_step;
            gain.spin -= spin_share * step * step * phase;
            gain.multiply(step * (settings.gain_bias - sum(along) / group_size),
                          gain.spin - step * phase);
        } else {
            gain.spin *= coasting_spin;
            gain.multiply(0, gain.spin);
        }
        if (pattern)
            slot = (slot + group_size) % settings.period;
    }

    // The last symbol's successor is not decided yet, and counts as 0.
    buffers.decision_re[count] = buffers.decision_im[count] = 0;
    float timing = 0;
    for (size_t n = 0; n < count; n += group_size)
        if (buffers.groups[n / group_size].error < settings.gate)
            timing += timing_error(buffers, buffers.in_re + n, buffers.in_im + n, n);
    state = {gain.re, gain.im, gain.spin, slot, timing};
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
