// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packets/format.h"

#include <random>

namespace gr::cycloeq::packets
{

/// Makes the data symbols that a transmitter takes. Each method appends to `out`.
class framer
{
public:
    /// Filler at each end of an endless signal, where a receiver does worst.
    static constexpr size_t margin_symbols = 256;

    /// Symbols are multiplied by `spin`, in turn. `burst` is the data symbols in each, or 0.
    framer(format, std::vector<sample> spin, size_t burst);

    bool sends_bursts() const { return d_burst; }

    /// What packet() appends: on a link with bursts, filler completes the last one.
    size_t packet_symbols(size_t length) const;

    void packet(const bytes& payload, std::vector<sample>& out);

    /// Random symbols, which keep a receiver locked between packets.
    void fill(size_t count, std::vector<sample>& out);

    void margin(std::vector<sample>& out) { fill(d_burst ? 0 : margin_symbols, out); }

private:
    sample spun(size_t label);

    format d_format;
    std::vector<sample> d_spin;
    size_t d_burst, d_turn = 0;
    uint8_t d_sequence = 0;
    std::mt19937 d_random;
};

} // namespace gr::cycloeq::packets
