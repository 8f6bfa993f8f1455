// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/start/burst_start.h"
#include "receiver/find/carrier_line.h"
#include "receiver/find/clock_line.h"
#include "receiver/start/settle.h"

namespace gr::cycloeq::receiving
{

namespace
{

constexpr int most_passes = 8;

/// The likeliest frequency and phase about those of z, from the known symbols and the data's
/// harmonic together. A preamble alone leaves a weak burst's far end turned by a quarter.
phase_track::vector likeliest_carrier(const loop& state, range window, double deviation)
{
    const link_setup& link = state.link();
    const int symmetry = link.points.symmetry;
    const float noise = loop::typical(state.by_group.model, window);
    const strip harmonics = harmonic(link.points, data_of(link.slots, 0, state.z, window), window,
                                     std::max(noise, link.points.spacing_squared() / 8));
    const int64_t cells = window.size() / group;
    taps known(cells), data(cells);
    double pivot = 0, weight = 1e-9;
    for (int64_t slot = 0; slot < link.burst; ++slot) {
        const pattern::slot& each = link.slots.slot_at(slot);
        const float precision = 1 / (noise + (each.undo != 0.f) * link.slots.data_power);
        known[slot / group] += precision * state.z[slot] * std::conj(each.pilot);
        data[slot / group] += harmonics[slot];
        pivot += slot * precision * std::norm(each.pilot),
            weight += precision * std::norm(each.pilot);
    }
    pivot /= weight;

    const double stride = 0.1 / (symmetry * window.size());
    const int count = std::min(4 * deviation / stride + 1, 256.0);
    phase_track::vector best{};
    float highest = -HUGE_VALF;
    for (int i = -count; i <= count; ++i) {
        const double frequency = i * stride, first = -frequency * ((group - 1) / 2.0 - pivot);
        const sample step = phasor(-frequency * group),
                     harmonic_step = phasor(-frequency * group * symmetry);
        sample a, b, turn = phasor(first), harmonic_turn = phasor(first * symmetry);
        for (int64_t c = 0; c < cells; ++c, turn *= step, harmonic_turn *= harmonic_step)
            a += known[c] * turn, b += data[c] * harmonic_turn;
        // Each term is a parabola near its peak.
        const double own = std::arg(a), apart = std::remainder(std::arg(b) - symmetry * own, tau);
        const double pull =
            std::abs(b) * symmetry / (std::abs(a) + square(symmetry) * std::abs(b) + 1e-9) * apart;
        const float nats =
            std::abs(a) * std::cos(pull) + std::abs(b) * std::cos(apart - symmetry * pull);
        if (nats > highest)
            highest = nats, best = {(own + pull) / tau - frequency * pivot, frequency, 0};
    }
    return best;
}

} // namespace

loop settle_burst(workbench& bench, const burst_sighting& seen)
{
    const link_setup& link = bench.link;
    const range window = burst_window(link);
    const float known_share = link.slots.is_hidden ? 0.1f : 1;
    const float noise = 2 * std::clamp(known_share * seen.noise, 1e-4f, 1.f);
    const int reach = (link.spread + 1) / 2 + std::clamp(link.pulse_tail(0.02f * noise), 3, 6);
    const int length = 2 * reach + 1;
    taps first(link.rows() * length);
    for (int antenna = 0; antenna < link.antennas; ++antenna)
        for (int d = 0, count = seen.echoes[antenna].size(); d < count; ++d)
            for (int n = 0; n < 2 * length; ++n)
                first[(2 * antenna + n % 2) * length + n / 2] +=
                    seen.echoes[antenna][d] * link.pulse_at(n / 2.0 - reach - (d - count / 2));

    tuning tuned{new_clock(0, seen.time / link.step, 0, square(usual_drift)),
                 new_carrier(0, {0, seen.frequency, 0}, noise, 4 * window.size()), seen.dc,
                 std::vector<float>(link.antennas, seen.gain)};
    loop state = new_loop(bench, std::move(tuned), std::move(first), 0, noise, 0);
    state.signal = window, state.is_isolated = true;
    state.open(window);
    settle_on_pilots(state, window);
    state.equalize_linearly(window);

    // Cramer and Rao's bound for the frequency, from how much of the samples the fit explained.
    const double span = seen.span;
    const double deviation = std::sqrt(6 * seen.noise / ((1 - seen.noise) * span)) / (tau * span);
    state.tuned.carrier.add(-1, likeliest_carrier(state, window, 1.5 * deviation + 0.03 / span));
    state.take_carrier_off(window);
    state.believe_given(window, loop::typical(state.by_group.model, window));
    settle(state, window, most_passes);
    return state;
}

} // namespace gr::cycloeq::receiving
