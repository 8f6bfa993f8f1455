// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/phase_wander.h"
#include "atsc/bins.h"

#include <numeric>

namespace gr::cycloeq::atsc
{
namespace
{

constexpr float largest_phase = 0.5f;   // radians; beyond it the decisions show nothing
constexpr float worth_removing = 0.04f; // of the error: ten times what chance explains
constexpr float faintest_pilot = 0.03f; // of a typical bin's gain; in a deeper notch it shows noise
constexpr float response_error = 1e-3f; // likewise: about what tracking leaves
constexpr float least_walk = 1e-4f;     // square radians; 40 dB down, it costs no packet
constexpr float noise_margin = 4;       // times a term's variance, which noise passes once in 50

} // namespace

bool phase_wander::measure(const float* equalized, const float* decided, const float* hilbert,
                           range scored)
{
    using namespace kernel;
    float along[runs], power[runs];
    CYCLOEQ_DISPATCH(quadrature_errors)(equalized, decided, hilbert, run, runs, along, power);
    constexpr float energy = run * symbol_power;
    float explained = 0, total = 0;
    for (int i = 0; i < runs; ++i) {
        d_phases[i] = std::clamp(along[i] / energy, -largest_phase, largest_phase);
        if (i >= scored.begin / run && i < scored.end / run) {
            explained += d_phases[i] * d_phases[i] * energy;
            total += power[i];
        }
    }
    average(scored);
    return explained > worth_removing * total;
}

// Near the pilot the data have two equal sidebands, so what is in quadrature there is phase.
bool phase_wander::measure_pilot(const sample* spectrum, sample pilot, const channel& model,
                                 range scored)
{
    constexpr int harmonics = 20, probed = 4;
    const sample *const y = &spectrum[edge_bins], *const h = &model.response[edge_bins];
    const float strength = std::norm(pilot_level * h[0]);
    const float typical = energy(model.response.data(), band_bins) / band_bins;
    if (!(strength > faintest_pilot * typical))
        return false;

    // The Fourier series of the phase about its mean, and each term's variance without wander.
    const sample back = std::conj(pilot) / (std::norm(pilot) + response_error * strength);
    sample terms[harmonics];
    float variances[harmonics];
    terms[0] = std::arg(pilot * std::conj(h[0]));
    variances[0] = response_error * typical / strength;
    for (int k = 1; k < harmonics; ++k) {
        terms[k] = (y[k] * back - std::conj(y[-k] * back)) / sample(0, 2 * block_size);
        const float lopsided = std::norm(h[k] / h[0] - std::conj(h[-k] / h[0])) * std::norm(h[0]);
        variances[k] = (2 * (model.noise[edge_bins] + model.seam) + symbol_power * lopsided) /
                       (4 * block_size * strength);
    }

    // A Wiener filter for a random walk, whose power falls with the square of frequency.
    const auto falloff = [](int k) { return std::max(k * k * 1.f, 0.25f); };
    float walk = 0;
    for (int k = 0; k < probed; ++k)
        walk += (std::norm(terms[k]) - noise_margin * variances[k]) * falloff(k) / probed;
    if (!(walk > least_walk))
        return false;
    d_phases.fill(0);
    for (int k = 0; k < harmonics; ++k) {
        sample term = terms[k] * ((k ? 2 : 1) * walk / (walk + variances[k] * falloff(k)));
        const sample half_step = std::polar(1.f, float(M_PI) * k / runs);
        for (float& phase : d_phases) {
            phase += (term * half_step).real();
            term *= half_step * half_step;
        }
    }
    average(scored);
    return true;
}

void phase_wander::average(range scored)
{
    const range counted = {scored.begin / run, scored.end / run};
    const float* const first = d_phases.data() + std::min(counted.begin, runs);
    d_mean = std::accumulate(first, first + counted.size(), 0.f) / std::max(counted.size(), 1);
}

void phase_wander::remove(sample* samples) const
{
    // Straight lines from the middle of each run to the middle of the next.
    float slope[run];
    for (int n = 0; n < run; ++n)
        slope[n] = (n + 0.5f) / run;
    for (int i = -1; i < runs; ++i) {
        const sample from = std::polar(1.f, -d_phases[std::max(i, 0)]);
        const sample change = std::polar(1.f, -d_phases[std::min(i + 1, runs - 1)]) - from;
        const int middle = i * run + run / 2;
        const range part = range{middle, middle + run}.within({0, block_size});
        for (int n = part.begin; n < part.end; ++n)
            samples[n] *= from + change * slope[n - middle];
    }
}

} // namespace gr::cycloeq::atsc
