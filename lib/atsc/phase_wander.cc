// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/phase_wander.h"
#include "atsc/sum_of.h"

#include <volk/volk.h>

#include <numeric>

namespace gr::cycloeq::atsc
{

bool phase_wander::measure(const float* equalized, const float* decided,
                           const sample* decided_spectrum, range scored)
{
    sample* const turned = d_hilbert.get_inbuf();
    for (int k = 0; k < half_bins; ++k)
        turned[k] = sample(-decided_spectrum[k].imag(), decided_spectrum[k].real());
    d_hilbert.execute();

    constexpr float energy = run * symbol_power, largest = 0.5f;
    float explained = 0, total = 0;
    for (int i = 0; i < runs; ++i) {
        float errors[run], along, power;
        volk_32f_x2_subtract_32f(errors, equalized + i * run, decided + i * run, run);
        volk_32f_x2_dot_prod_32f(&along, errors, d_hilbert.get_outbuf() + i * run, run);
        d_phases[i] = std::clamp(along / (energy * block_size), -largest, largest);
        if (i >= scored.begin / run && i < scored.end / run) {
            volk_32f_x2_dot_prod_32f(&power, errors, errors, run);
            explained += d_phases[i] * d_phases[i] * energy;
            total += power;
        }
    }
    average(scored);
    return explained > 0.04f * total; // by chance it would be 1 / run
}

// Near the pilot the data have two equal sidebands, so what is in quadrature there is phase.
bool phase_wander::measure_pilot(const band_spectrum& spectrum, sample pilot, const channel& model,
                                 range scored)
{
    constexpr int harmonics = 20, probed = 4;
    const sample *const y = &spectrum[edge_bins], *const h = &model.response[edge_bins];
    const float strength = std::norm(pilot_level * h[0]);
    const float typical = energy(model.response.data(), band_bins) / band_bins;
    if (!(strength > 0.03f * typical))
        return false;

    // The Fourier series of the phase about its mean, and each term's variance without wander.
    const sample back = std::conj(pilot) / (std::norm(pilot) + 1e-3f * strength);
    sample terms[harmonics];
    float variances[harmonics];
    terms[0] = std::arg(pilot * std::conj(h[0]));
    variances[0] = 1e-3f * typical / strength; // the response's own error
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
        walk += (std::norm(terms[k]) - 4 * variances[k]) * falloff(k) / probed;
    if (!(walk > 1e-4f))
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
