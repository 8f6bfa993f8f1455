// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/phase_wander.h"
#include "atsc/soft_decoder.h"
#include "atsc/tuned_reader.h"

#include <gnuradio/fft/fft.h>

namespace gr::cycloeq::atsc
{

/// A doubt below which most packets decode.
constexpr float decoding_doubt = 0.02f;

/// Widely linear MMSE equalization of a block in the frequency domain, with the trellis code's
/// soft decisions fed back for as long as they help (expectation propagation).
///
/// load() a block, then equalize() it with one channel or several; the accessors describe the
/// latest result.
class block_equalizer
{
public:
    block_equalizer();

    void load(const tuned_reader& input, const tuning& tuned, range kept);
    void equalize(const channel& model);

    /// The block at the symbol rate without its pilot, and its spectrum.
    const sample* samples() const { return d_samples.data(); }
    const band_spectrum& spectrum() const { return d_spectrum; }

    /// The symbols that the input reached, and the kept segments clear of the input's ends.
    range valid() const { return d_valid; }
    range scored() const { return d_scored; }

    /// The mean phase, in radians, that was taken out of the samples to steady them, and the
    /// mean error that is left.
    float phase_removed() const { return d_phase_removed; }
    float phase_left() const { return d_wander.mean(); }

    /// The unbiased output: no symbol's own decision is fed back to it.
    const float* equalized() { return d_to_time.get_outbuf(); }
    const float* decided() const { return d_decided.data(); }
    const sample* decided_spectrum() { return d_decisions_to_bins.get_outbuf(); }

    /// The variance of the decisions' errors: over all frequencies, and at one bin.
    float doubt() const { return d_doubt; }
    float doubt_at(int bin) const { return d_prior_variance / (1 + d_prior_variance * d_snr[bin]); }

    /// The mean square error of the scored segment syncs. Decisions cannot flatter it.
    float sync_error() const { return d_sync_error; }

private:
    void transform();
    void steady_phase(const channel& model);
    float first_pass();
    void match(const channel& model);
    float output_noise() const;
    void filter(float noise);
    void decide(float noise);
    void feed_back(float noise);
    float measure_syncs();

    fft::fft_complex_fwd d_samples_to_bins;
    fft::fft_real_rev d_to_time;
    fft::fft_real_fwd d_decisions_to_bins;
    soft_decoder d_decoder;
    phase_wander d_wander;

    std::vector<sample> d_samples;
    band_spectrum d_spectrum;
    sample d_pilot;
    float d_phase_removed = 0;
    range d_valid = {}, d_scored = {};

    // By bin of the real symbols' spectrum.
    std::vector<sample> d_matched, d_prior, d_output;
    std::vector<float> d_snr;

    std::vector<float> d_decided;
    float d_prior_variance = 0, d_doubt = 0, d_sync_error = 0;
};

} // namespace gr::cycloeq::atsc
