// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/start/verdict.h"
#include "receiver/find/carrier_line.h"
#include "receiver/fourier.h"
#include "receiver/start/settle.h"
#include "statistics/averages.h"

namespace gr::cycloeq::receiving
{

namespace
{

/// The evidence that a lock needs, in nats: this much, and so much for each fitted parameter.
constexpr float least_evidence = 25, parameter_cost = 1.5;

/// The follower needs this much a slot to tell the signal's end, so a lock needs more.
constexpr float least_evidence_a_slot = 0.005;

/// The data must show this share of the evidence that its SINR promises.
constexpr float promised_share = 0.4;

/// A rival must lead by this much a slot, and so many nats more. Neighbouring constellations differ
/// by 0.3 or more once their points can be told apart.
constexpr float rival_lead = 0.05, rival_nats = 15;
constexpr int64_t rival_slots = 1024;

constexpr float repeating_correlation = 0.75;

/// The largest deviation, in turns, that the carrier may have when the next known symbols come.
constexpr double safe_forecast = 0.07;

/// The best evidence a slot for data of unit power, at any noise.
float best_evidence(const alphabet& points, const strip& data, range slots)
{
    float best = -HUGE_VALF;
    for (float noise = 1; noise > points.harmless_noise() / 30; noise /= 1.7f) {
        normalize(data, slots, 1 + noise);
        const auto sums =
            points.weigh({data.at(slots.first), nothing, nothing, nullptr, noise}, slots.size());
        float evidence = sums.evidence / slots.size();
        if (points.is_real()) { // whose other axis must be empty too
            const split across{data.im.at(slots.first), data.im.at(slots.first)};
            const float power = inner(across, across, slots.size()).real() / (2 * slots.size());
            evidence +=
                std::log((1 + noise) / std::sqrt(noise * (2 + noise))) + 0.5f - power / noise;
        }
        best = std::max(best, evidence);
    }
    return best;
}

/// Whether three earlier values predict the next, as they do for a few tones.
bool is_predictable(const strip& data, range slots, float noise)
{
    constexpr int order = 3;
    constexpr float least_news = 0.2; // of the data's power
    sample r[order + 1], a[order + 1] = {1};
    const range inner_slots{slots.first + group, slots.end};
    correlate(data.at(inner_slots.first), data.at(inner_slots.first), inner_slots.size(), order + 1,
              r);
    float error = r[0].real() * 1.01f + 1e-20f;
    for (int m = 1; m <= order; ++m) { // Levinson's recursion
        sample sum, old[order + 1];
        for (int i = 0; i < m; ++i)
            sum += a[i] * r[m - i];
        std::copy_n(a, order + 1, old);
        for (int i = 1; i <= m; ++i)
            a[i] -= sum / error * std::conj(old[m - i]);
        error *= 1 - std::norm(sum / error);
    }
    return error < r[0].real() * (least_news + 1.3f * noise) / (1 + noise) &&
           error < 0.8f * r[0].real();
}

/// Whether what is left is another signal at the same rate: its squares then have a line.
bool leaves_a_rhythm(loop& state, range window)
{
    constexpr float large = 0.2, coherent = 0.5;
    const link_setup& link = state.link();
    if (!link.points.is_real() || loop::typical(state.by_group.doubt, window) > 0.1f)
        return false;
    state.refresh();
    state.subtract(state.mean, window);
    std::vector<sample> left(2 * window.size());
    interleave(state.bench->residual, 0, window, left.data());
    kernel::cyclic_correlation squares(1, {link.turn}, 0, true);
    const sample* const row = left.data();
    squares.push(&row, left.size());
    const float power = energy(left) / left.size();
    return power > large * state.paths.power(window.middle()) / link.rows() &&
           std::abs(squares.take().values[0]) > coherent * power;
}

/// The data slots alone, one after another from 0.
range gather_data(const loop& state, range window, strip& data)
{
    const pattern& tables = state.link().slots;
    const strip spread = data_of(tables, state.place, state.soft(), window);
    data.cover({0, window.size()});
    int64_t count = 0;
    for (int64_t slot = window.first; slot < window.end; ++slot)
        if (*tables.uncertainty(slot + state.place) > 0 && tables.twin(slot + state.place) >= 0)
            data.set(count++, spread[slot]);
    if (state.link().points.is_real())
        data.im.fill({0, count}, 0);
    return {0, round_down(count)};
}

} // namespace

verdict judge(loop& state, range window, bool is_plain)
{
    const link_setup& link = state.link();
    const float parameters = fitted_parameters(state, window);
    const float needed =
        least_evidence + parameter_cost * parameters + least_evidence_a_slot * window.size();
    if (!(state.evidence(window) > needed))
        return {};

    strip data;
    const range all = gather_data(state, window, data);
    if (all.size() < 2 * group)
        return {};
    const float noise = loop::typical(state.by_group.measured, window) / link.slots.data_power;
    const float own =
        link.points.weigh({data.at(0), nothing, nothing, nullptr, noise}, all.size()).evidence /
        all.size();
    if (!link.has_pilot() &&
        (is_predictable(data, all, noise) || (!is_plain && repeats(data, all, 1))))
        return {};
    if (const auto rival = name_rival(state, window); !rival.empty())
        return {false, rival};
    if (leaves_a_rhythm(state, window) ||
        (!link.has_pilot() &&
         find_place(link.slots, state.z, window) != modulo(state.place, link.slots.cycle())))
        return {};
    if (link.has_pilot() && !link.mean_block && !state.paths.fades()) {
        // Known symbols alone make no lock: the data must fit too, and the carrier must last.
        const float promised = link.points.at(noise).evidence;
        if (own * all.size() < promised_share * promised * all.size() - least_evidence)
            return {};
        const double doubt =
            state.tuned.carrier.forecast_variance(window.end + link.slots.pilot_gap);
        if (own - parameter_cost * parameters / all.size() < 0.1f && doubt > square(safe_forecast))
            return {};
    }
    return {true, {}};
}

std::string name_rival(const loop& state, range window)
{
    const link_setup& link = state.link();
    strip data;
    const range all =
        gather_data(state, window.within({window.first, window.first + 2 * rival_slots}), data);
    if (link.points.is_real() || link.mean_block || all.size() < 2 * group)
        return {};
    const float noise = loop::typical(state.by_group.measured, window) / link.slots.data_power;
    const auto sums = link.points.weigh({data.at(0), nothing, nothing, nullptr, noise}, all.size());
    return name_rival(link, data, all, sums.evidence / all.size());
}

std::string name_rival(const link_setup& link, const strip& data, range slots, float own)
{
    slots.end = std::min(slots.end, slots.first + rival_slots);
    strip turned = data;
    float best =
        std::max(
            {own, link.points.is_real() ? 0 : best_evidence(link.points, turned, slots), 0.f}) +
        rival_lead + rival_nats / slots.size();
    std::string name;
    for (const alphabet& rival : link.rivals) {
        turned.assign(slots, data.at(slots.first));
        normalize(turned, slots);
        const int symmetry = rival.symmetry;
        if (symmetry <= 8) { // one with more stands for any constant envelope
            const strip harmonics =
                harmonic(rival, turned, slots, noise_by_kurtosis(rival, turned, slots));
            spectral_line found = strongest_line({harmonics}, slots, {0.5});
            strip still;
            remove_line(found, harmonics, slots, still);
            sample sum;
            for (int64_t slot = slots.first; slot < slots.end; ++slot)
                sum += still[slot];
            const sample back = phasor(-std::arg(sum) / tau / symmetry);
            found.frequency /= symmetry;
            remove_line(found, turned, slots, turned);
            convolve(turned.at(slots.first), &back, 1, slots.size(), nothing,
                     turned.at(slots.first));
        }
        if (const float evidence = best_evidence(rival, turned, slots); evidence > best)
            best = evidence, name = rival.name;
    }
    return name;
}

bool repeats(const strip& values, range slots, int64_t least_lag)
{
    const int64_t count = std::min<int64_t>(slots.size(), 2048);
    spectrum in(power_of_two_from(count * 3 / 2)), out;
    for (int64_t n = 0; n < count; ++n)
        in[n] = values[slots.first + n];
    transform(in, out);
    for (sample& each : out)
        each = std::norm(each);
    transform_back(out, in);
    for (int64_t lag = least_lag; lag <= count / 2; ++lag)
        if (std::norm(in[lag]) >
            square(repeating_correlation * in[0].real() * (count - lag) / count))
            return true;
    return false;
}

} // namespace gr::cycloeq::receiving
