// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/block_equalizer.h"
#include "atsc/sum_of.h"

#include <volk/volk.h>

namespace gr::cycloeq::atsc
{
namespace
{

constexpr int most_passes = 8;
constexpr float sure = 5e-4f;       // a doubt at which Reed-Solomon has next to nothing to do
constexpr float worthwhile = 0.97f; // another pass must promise this share of the noise, or less

} // namespace

block_equalizer::block_equalizer()
    : d_samples_to_bins(block_size), d_to_time(block_size), d_decisions_to_bins(block_size),
      d_samples(block_size + kernel::sample_queue::slack), d_spectrum(band_bins),
      d_matched(half_bins), d_prior(half_bins), d_output(half_bins), d_snr(half_bins),
      d_decided(block_size)
{
}

void block_equalizer::load(const tuned_reader& input, const tuning& tuned, range kept)
{
    d_valid = input.read(tuned, block_size, d_samples.data());
    const auto segments_before = [](int symbol) {
        return (symbol - segment_start(0)) / segment_length;
    };
    d_scored =
        range{segments_before(d_valid.begin) + 2, segments_before(d_valid.end) - 1}.within(kept);
    d_phase_removed = 0;
    transform();
}

void block_equalizer::transform()
{
    sample* const x = d_samples.data() + d_valid.begin;
    const sample pilot = d_pilot = sum_of<sample>(d_valid.size(), [x](int n) { return x[n]; }) /
                                   float(std::max(d_valid.size(), 1));
    for (int n = 0; n < d_valid.size(); ++n)
        x[n] -= pilot;

    std::copy_n(d_samples.data(), block_size, d_samples_to_bins.get_inbuf());
    d_samples_to_bins.execute();
    const sample* const bins = d_samples_to_bins.get_outbuf();
    std::copy_n(bins + block_size - edge_bins, edge_bins, d_spectrum.begin());
    std::copy_n(bins, band_bins - edge_bins, d_spectrum.begin() + edge_bins);
}

void block_equalizer::equalize(const channel& model)
{
    match(model);
    float noise = first_pass();
    if (d_doubt > decoding_doubt && d_scored.size() > 0 &&
        d_wander.measure_pilot(d_spectrum, d_pilot, model, symbols_of(d_scored))) {
        steady_phase(model);
        noise = first_pass();
    }
    for (int pass = 1;; ++pass) {
        const bool wanders =
            d_wander.measure(equalized(), decided(), decided_spectrum(), symbols_of(d_scored));
        if (pass == most_passes)
            break;
        const float next_noise = output_noise();
        if (wanders)
            steady_phase(model);
        else if (d_doubt < sure || !(next_noise < worthwhile * noise))
            break;
        feed_back(noise);
        noise = next_noise;
        filter(noise);
        decide(noise);
    }
    d_sync_error = measure_syncs();
}

/// Linear equalization. Returns the variance of its error.
float block_equalizer::first_pass()
{
    std::fill(d_prior.begin(), d_prior.end(), sample{});
    d_prior_variance = symbol_power;
    const float noise = output_noise();
    filter(noise);
    decide(noise);
    return noise;
}

void block_equalizer::steady_phase(const channel& model)
{
    for (int n = d_valid.begin; n < d_valid.end; ++n)
        d_samples[n] += d_pilot; // it wanders too
    d_wander.remove(d_samples.data());
    d_phase_removed += d_wander.mean();
    transform();
    match(model);
}

// The symbols being real, frequencies f and -f carry the same information, and both are in the
// band near its edges: their matched-filter outputs add.
void block_equalizer::match(const channel& model)
{
    const sample *response = model.response.data(), *spectrum = d_spectrum.data();
    const float* noise = model.noise.data();
    const auto weight = [noise, seam = model.seam](int i) { return 1 / (noise[i] + seam); };
    const auto matched = [=](int i) { return spectrum[i] * std::conj(response[i]) * weight(i); };
    const auto snr = [=](int i) { return std::norm(response[i]) * weight(i); };
    for (int bin = 0; bin < half_bins; ++bin)
        d_matched[bin] = matched(bin + edge_bins);
    for (int bin = 0; bin < half_bins; ++bin)
        d_snr[bin] = snr(bin + edge_bins);
    for (int k = 0; k <= edge_bins; ++k)
        for (const int i : {k, band_bins - 1 - k}) {
            d_matched[folded_bin(i)] += std::conj(matched(i));
            d_snr[folded_bin(i)] += snr(i);
        }
    d_matched[0] = d_snr[0] = 0; // removed with the pilot
}

float block_equalizer::output_noise() const
{
    const float v = d_prior_variance, *snr = d_snr.data();
    const float missed = sum_of<float>(half_bins, [=](int k) { return 1 / (1 + v * snr[k]); });
    const float gain = sum_of<float>(half_bins, [=](int k) { return snr[k] / (1 + v * snr[k]); });
    return missed / std::max(gain, 1e-3f);
}

void block_equalizer::filter(float noise)
{
    const float v = d_prior_variance, unbias = v + noise, *snr = d_snr.data();
    const sample *matched = d_matched.data(), *prior = d_prior.data();
    sample *output = d_output.data(), *scaled = d_to_time.get_inbuf();
    for (int k = 0; k < half_bins; ++k)
        output[k] = prior[k] + (matched[k] - snr[k] * prior[k]) * (unbias / (1 + v * snr[k]));
    volk_32f_s32f_multiply_32f(kernel::as_floats(scaled), kernel::as_floats(output),
                               1.f / block_size, 2 * half_bins);
    d_to_time.execute();
}

void block_equalizer::decide(float noise)
{
    d_doubt = d_decoder.decide(equalized(), noise, d_scored, d_decided.data());
    std::fill(d_decided.begin(), d_decided.begin() + d_valid.begin, 0);
    std::fill(d_decided.begin() + d_valid.end, d_decided.end(), 0);
    std::copy(d_decided.begin(), d_decided.end(), d_decisions_to_bins.get_inbuf());
    d_decisions_to_bins.execute();
    // What the code added to the equalizer's own knowledge.
    const float doubt = std::min(d_doubt, 0.9f * noise);
    d_prior_variance = std::min(doubt * noise / (noise - doubt), symbol_power);
}

// A decision leans towards the noise in the output it was made from. Taking that part out keeps
// the next pass from confirming its own errors.
void block_equalizer::feed_back(float noise)
{
    const float lean = d_prior_variance / noise;
    const sample* const decided = decided_spectrum();
    for (int k = 0; k < half_bins; ++k)
        d_prior[k] = decided[k] + lean * (decided[k] - d_output[k]);
}

float block_equalizer::measure_syncs()
{
    float total = 0;
    for (int index = d_scored.begin; index < d_scored.end; ++index)
        for (size_t n = 0; n < segment_sync.size(); ++n) {
            const float error = equalized()[segment_start(index) + n] - segment_sync[n];
            total += error * error;
        }
    return total / (segment_sync.size() * std::max(d_scored.size(), 1));
}

} // namespace gr::cycloeq::atsc
