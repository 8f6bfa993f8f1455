// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/cursor.h"
#include "simd/decide.h"

namespace gr::cycloeq::tracking
{

/// What the link puts in each slot of its period; output symbols take the slots in turn.
class pattern
{
public:
    /// `turns` rotates the alphabet in each slot, and is 0 where the symbol is `known`.
    /// `hidden` is a sequence added to the symbols. Each block of `repeat` slots is sent twice.
    /// In each block of `mean_block` slots, the data's mean over `mean_period` was removed.
    pattern(kernel::alphabet points, const std::vector<sample>& turns,
            const std::vector<sample>& known, const std::vector<sample>& hidden, size_t repeat = 0,
            size_t mean_period = 0, size_t mean_block = 0);

    size_t period() const { return d_period; }
    size_t repeat() const { return d_repeat; }
    size_t mean_block() const { return d_mean_block; }

    /// How many sent symbols lie between the output at `slot` and the one `count` later.
    size_t sent(size_t slot, size_t count) const
    {
        return d_repeat ? count + (slot % d_repeat + count) / d_repeat * d_repeat : count;
    }

    /// The inverse of sent(); a second copy counts as the last symbol of the first.
    size_t outputs(size_t slot, size_t sent) const;

    /// Moves the cursor `count` outputs on, at its present rates.
    void skip(cursor& at, size_t count) const;

    /// Settings for kernel::decide() that only slice.
    kernel::decision_settings slicer() const;

    /// The nearest symbols to `count` soft ones that start at `slot`.
    void decide(const sample* soft, size_t slot, size_t count, sample* decisions) const;

    /// Puts the data's cyclic mean back into the whole blocks among those soft symbols.
    void restore_means(sample* soft, size_t slot, size_t count) const;

private:
    void restore_mean(sample* block, size_t slot) const;
    std::vector<sample> cyclic_mean(const sample* block) const;

    kernel::alphabet d_points;
    size_t d_period, d_repeat, d_mean_period, d_mean_block;
    std::vector<float> d_table; // empty when every slot holds plain data
};

} // namespace gr::cycloeq::tracking
