// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/cursor.h"

#include <functional>

namespace gr::cycloeq::tracking
{

/// The input that the receiver has yet to pass, with NaN, infinities and spikes blanked.
class sample_store
{
public:
    /// Told the input offset of each blanked sample, and why.
    using fault_handler = std::function<void(int64_t offset, const char* event)>;

    sample_store(size_t antennas, fault_handler on_fault);

    void push(const std::vector<const sample*>& rows, size_t count);
    void finish();
    bool finished() const { return d_finished; }

    /// The offset after the last sample that has been screened.
    int64_t end() const { return d_screened; }

    /// Points `view` at the screened samples, with offsets counted from `origin`.
    void show(int64_t origin, sample_view& view) const;

    void drop_before(int64_t offset);

private:
    void screen(size_t blocks);
    float blank(sample* block, int64_t offset, float level) const;

    std::vector<kernel::sample_queue> d_rows;
    std::vector<float> d_levels, d_energies;
    fault_handler d_on_fault;
    int64_t d_first = 0, d_screened = 0;
    bool d_finished = false;
};

} // namespace gr::cycloeq::tracking
