// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transmit/encoder.h"

#include <memory>

namespace gr::cycloeq::kernel
{

/// MSK or GMSK, from the symbols of Laurent's first pulse: slot k is j^k or its negative.
///
/// The phase makes a quarter turn from each slot to the next, at a constant envelope. The signal
/// starts `margin` slots early and ends as many late, and its level rises and falls in those.
class phase_shaper : public encoder
{
public:
    static constexpr size_t turns = 7, margin = 2;

    /// `step` is the share of a quarter turn made, at `sps` samples a slot, over `turns` slots.
    phase_shaper(const std::vector<float>& step, int sps);

    progress process(const sample* in, size_t count, sample* out, size_t room) override;
    size_t held() const override { return d_ready.size(); }
    void finish() override;
    uint64_t output_at(uint64_t input) const override { return (input + margin) * d_sps; }
    uint64_t length(uint64_t inputs) const override { return (inputs + 2 * margin) * d_sps; }

private:
    void send(bool is_negative);
    void ramp(sample* slot, bool rising) const;

    size_t d_sps;
    std::shared_ptr<const std::vector<sample>> d_paths; // [last turns][sample], to a last slot of 1
    sample_queue d_ready;
    uint64_t d_slots = 0;
    unsigned d_turns = 0b0101010; // 1 is forward, and the newest is lowest; it opens on centre
    bool d_was_negative = false;
};

} // namespace gr::cycloeq::kernel
