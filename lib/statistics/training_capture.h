// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "statistics/statistic.h"

namespace gr::cycloeq::kernel
{

/// Keeps `length` samples from each of the times first - precursors + k period. Captures may
/// overlap, and time before the stream is silent. take() gives those completed since its last call.
class training_capture : public statistic
{
public:
    training_capture(int antennas, int period, int length, int precursors = 0, int64_t first = 0);

    size_t antennas() const override { return d_queues.size(); }
    void push(const sample* const* samples, size_t count) override;
    measurement take() override;

private:
    const size_t d_period, d_length;
    std::vector<sample_queue> d_queues; // the part of the next capture that has come
    uint64_t d_gap;                     // samples still to pass before it starts
    measurement d_result;
};

} // namespace gr::cycloeq::kernel
