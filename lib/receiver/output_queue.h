// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/pattern.h"

namespace gr::cycloeq::tracking
{

/// Symbols on their way out. A data-dependent link's block is held until it is whole, and then
/// has its cyclic mean restored.
class output_queue
{
public:
    void append(const sample* symbols, size_t count, const pattern& link, size_t slot)
    {
        d_symbols.append(symbols, count);
        const size_t block = link.mean_block();
        if (!block)
            return;
        if (slot % block != d_held)
            d_held = 0;
        // Symbols from before the first block's start go out as they are.
        const size_t loose = d_held ? 0 : std::min(count, (block - slot % block) % block);
        const size_t first_slot = slot + loose - d_held;
        d_held += count - loose;
        link.restore_means(d_symbols.data() + d_symbols.size() - d_held, first_slot, d_held);
        d_held %= block;
    }

    void append_zeros(size_t count)
    {
        release();
        d_symbols.append_zeros(count);
    }

    void release() { d_held = 0; }
    size_t available() const { return d_symbols.size() - d_held; }
    size_t take(sample* to, size_t room) { return d_symbols.take(to, std::min(room, available())); }

private:
    kernel::sample_queue d_symbols;
    size_t d_held = 0;
};

} // namespace gr::cycloeq::tracking
