// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/cursor.h"
#include "simd/branch_filter.h"
#include "simd/synchronize.h"

namespace gr::cycloeq::tracking
{

/// Removes DC, gain, carrier and clock offset as a cursor describes them, leaving exactly two
/// samples a symbol. Each antenna gives two branches at the symbol rate: even and odd samples.
class synchronizer
{
public:
    /// Input samples that are read beyond those of the symbols asked for, at either end.
    static constexpr int margin = kernel::interpolator_taps + 4 * kernel::group_size;

    /// Makes `count` symbols, the first being `first` symbols after the cursor's.
    void run(const sample_view& in, const std::vector<sample>& dc, const cursor& at, int64_t first,
             size_t count);

    kernel::branch_rows branches() const { return {d_branches.data(), d_stride, d_count}; }

    /// Writes the samples of `count` symbols of the last run, from its symbol `first`.
    void copy(size_t antenna, size_t first, size_t count, sample* out) const;

private:
    const sample* read(const sample_view& in, size_t antenna, sample dc, int64_t first,
                       size_t count);

    std::vector<sample> d_padded;
    std::vector<float> d_derotated, d_branches;
    size_t d_stride = 0, d_count = 0;
};

} // namespace gr::cycloeq::tracking
