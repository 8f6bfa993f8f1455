// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/phase_wander.h"

#include <volk/volk.h>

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
    const range counted = {scored.begin / run, scored.end / run};
    float explained = 0, total = 0;
    d_mean = 0;
    for (int i = 0; i < runs; ++i) {
        float errors[run], along, power;
        volk_32f_x2_subtract_32f(errors, equalized + i * run, decided + i * run, run);
        volk_32f_x2_dot_prod_32f(&along, errors, d_hilbert.get_outbuf() + i * run, run);
        d_phases[i] = std::clamp(along / (energy * block_size), -largest, largest);
        if (i >= counted.begin && i < counted.end) {
            volk_32f_x2_dot_prod_32f(&power, errors, errors, run);
            explained += d_phases[i] * d_phases[i] * energy;
            total += power;
            d_mean += d_phases[i] / counted.size();
        }
    }
    return explained > 0.04f * total; // by chance it would be 1 / run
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
