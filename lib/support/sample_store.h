// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_queue.h"

#include <cstdint>
#include <functional>

namespace gr::cycloeq::kernel
{

/// Input samples `first` to `first + count` of each antenna. All others are silence.
struct sample_view {
    std::vector<const sample*> rows;
    int64_t first = 0;
    size_t count = 0;
};

/// The input that a receiver has yet to pass, with NaN, infinities and spikes blanked. Offsets
/// count from the stream's first sample. But for flush(), end() lags the input by under 128
/// samples.
class sample_store
{
public:
    /// Told the input offset of each blanked sample, and why.
    using fault_handler = std::function<void(int64_t offset, const char* event)>;

    sample_store(size_t antennas, fault_handler on_fault);

    void push(const std::vector<const sample*>& rows, size_t count);

    /// Screens the samples that were waiting for later ones.
    void flush();
    void finish();
    bool finished() const { return d_finished; }

    /// The offset of the oldest sample that is kept.
    int64_t begin() const { return d_first; }

    /// The offset after the last sample that has been screened.
    int64_t end() const { return d_screened; }

    /// The samples from `offset`, which lies from begin() to end(). They are contiguous, have a
    /// sample_queue's slack after end(), and stay in place until the store next changes.
    const sample* at(size_t antenna, int64_t offset) const
    {
        return d_rows[antenna].data() + (offset - d_first);
    }

    /// Points `view` at the screened samples, with offsets counted from `origin`.
    void show(int64_t origin, sample_view& view) const;

    void drop_before(int64_t offset);

private:
    void screen(size_t blocks);
    float blank(sample* block, int64_t offset, float level) const;

    std::vector<sample_queue> d_rows;
    std::vector<float> d_levels, d_energies;
    fault_handler d_on_fault;
    int64_t d_first = 0, d_screened = 0;
    bool d_finished = false;
};

} // namespace gr::cycloeq::kernel
