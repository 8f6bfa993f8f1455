// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "statistics/statistic.h"

namespace gr::cycloeq::kernel
{

/// What the averaging statistics share: the window is cut into batches at fixed places, each
/// batch into rows of whole periods, and the columns are summed.
class folding_statistic : public statistic
{
public:
    size_t antennas() const override { return d_queues.size(); }
    void push(const sample* const* samples, size_t count) override;
    measurement take() override;

protected:
    /// Keeps `series` sums of every column. A batch can read `lookahead` samples past its end.
    folding_statistic(size_t antennas, size_t period, size_t lookahead, size_t series);

    /// Adds the next batch, whose first sample is number `position` of the stream, to the sums.
    virtual void accumulate(size_t rows, uint64_t position) = 0;

    /// Fills in `result`, which holds the count.
    virtual void report(measurement& result) const = 0;

    const sample* batch(size_t antenna) const { return d_batch[antenna]; }
    double* sums(size_t series) { return reinterpret_cast<double*>(&d_sums[series * d_padded]); }

    /// One series' sum at each phase of the period.
    std::vector<std::complex<double>> totals(size_t series) const;

    /// One series' mean at each phase of the period; 0 where the window has no sample.
    std::vector<std::complex<double>> means(size_t series) const;

    const size_t d_period, d_width, d_padded;

private:
    void run_batch(size_t rows);
    void run_queued(size_t rows);

    const size_t d_rows, d_lookahead;
    std::vector<sample_queue> d_queues; // for batches that straddle two pushes
    std::vector<const sample*> d_batch;
    std::vector<std::complex<double>> d_sums;
    uint64_t d_window_start = 0, d_position = 0, d_count = 0;
};

} // namespace gr::cycloeq::kernel
