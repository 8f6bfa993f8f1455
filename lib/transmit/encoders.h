// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "filters/oscillator.h"
#include "support/block_buffer.h"

// gnuradio/cycloeq/encoders.h defines what these send.

namespace gr::cycloeq::kernel
{

class periodic_modulator : public encoder
{
public:
    periodic_modulator(const std::vector<sample>& gains, const std::vector<double>& cycles = {});

    progress process(const sample* in, size_t count, sample* out, size_t room) override;

private:
    void sum_tones();

    std::vector<sample> d_amplitudes;
    std::vector<oscillator> d_tones;
    sample_queue d_gains; // whole periods, or the almost periodic gains of the coming symbols
    sample_queue d_tone;
    size_t d_place = 0;
    uint64_t d_summed = 0;
};

class superimposer : public encoder
{
public:
    explicit superimposer(const std::vector<sample>& sequence);

    progress process(const sample* in, size_t count, sample* out, size_t room) override;

private:
    const sample_queue d_sequence; // whole periods
    size_t d_place = 0;
};

class data_dependent_superimposer : public encoder
{
public:
    data_dependent_superimposer(const std::vector<sample>& sequence, int periods);

    progress process(const sample* in, size_t count, sample* out, size_t room) override;
    size_t held() const override { return d_blocks.held(); }
    void finish() override;

private:
    void encode(const sample* in, sample* out);

    const std::vector<sample> d_sequence;
    const size_t d_periods;
    std::vector<sample> d_added;
    block_buffer d_blocks;
};

class training_inserter : public encoder
{
public:
    training_inserter(const std::vector<sample>& training, int period);

    progress process(const sample* in, size_t count, sample* out, size_t room) override;
    uint64_t output_at(uint64_t input) const override;

private:
    const std::vector<sample> d_training;
    const size_t d_period;
    size_t d_place = 0;
};

class repetition_encoder : public encoder
{
public:
    explicit repetition_encoder(int block);

    progress process(const sample* in, size_t count, sample* out, size_t room) override;
    size_t held() const override { return d_blocks.held(); }
    void finish() override;
    uint64_t output_at(uint64_t input) const override { return input + input / d_block * d_block; }

private:
    void encode(const sample* in, sample* out) const;

    const size_t d_block;
    block_buffer d_blocks;
};

} // namespace gr::cycloeq::kernel
