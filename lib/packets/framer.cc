// SPDX-License-Identifier: GPL-3.0-or-later
#include "packets/framer.h"
#include "support/require.h"

namespace gr::cycloeq::packets
{

framer::framer(format layout, std::vector<sample> spin, size_t burst)
    : d_format(std::move(layout)), d_spin(kernel::require_values("spin", spin, kernel::max_period)),
      d_burst(burst)
{
}

size_t framer::packet_symbols(size_t length) const
{
    const size_t count = d_format.packet_symbols(length);
    return d_burst ? (count + d_burst - 1) / d_burst * d_burst : count;
}

sample framer::spun(size_t label)
{
    const sample symbol = d_format.points()[label] * d_spin[d_turn];
    d_turn = d_turn + 1 < d_spin.size() ? d_turn + 1 : 0;
    return symbol;
}

void framer::packet(const bytes& payload, std::vector<sample>& out)
{
    const bytes labels = d_format.packet(payload, d_sequence);
    ++d_sequence;
    for (const auto label : labels)
        out.push_back(spun(label));
    fill(packet_symbols(payload.size()) - labels.size(), out);
}

void framer::fill(size_t count, std::vector<sample>& out)
{
    while (count--)
        out.push_back(spun(d_random() % d_format.points().size()));
}

} // namespace gr::cycloeq::packets
