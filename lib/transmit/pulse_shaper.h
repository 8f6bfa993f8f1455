// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transmit/encoder.h"

namespace gr::cycloeq::kernel
{

/// The whole convolution of a real pulse with symbols `sps` samples apart.
class pulse_shaper : public encoder
{
public:
    pulse_shaper(const std::vector<float>& pulse, int sps);

    progress process(const sample* in, size_t count, sample* out, size_t room) override;
    size_t held() const override { return d_ready.size(); }
    void finish() override;
    uint64_t output_at(uint64_t input) const override { return input * d_sps + d_peak; }
    uint64_t length(uint64_t inputs) const override { return (inputs + d_length - 1) * d_sps; }

private:
    void shape_into(sample* out, size_t count);
    void shape_into_queue(size_t count);

    const size_t d_sps, d_length, d_peak;
    std::vector<float> d_taps;
    sample_queue d_symbols, d_ready;
    bool d_started = false;
};

} // namespace gr::cycloeq::kernel
