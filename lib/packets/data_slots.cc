// SPDX-License-Identifier: GPL-3.0-or-later
#include "packets/data_slots.h"
#include "support/require.h"

namespace gr::cycloeq::packets
{
namespace
{

// This many known symbols stand 6 standard deviations clear of data at an SINR of 0 dB.
constexpr size_t enough_probes = 127;

// A new start must explain this share of the known symbols, and this much more than the old.
constexpr float least_match = 0.5, least_lead = 0.1;

constexpr float wildest = 1e6; // a power beyond this is no symbol, and could overflow a sum

} // namespace

data_slots::data_slots(std::vector<sample> known, std::vector<sample> spin, bool aligned)
    : d_known(std::move(known)), d_spin(kernel::require_values("spin", spin, kernel::max_period))
{
    kernel::require_range("the period", d_known.size(), 1, kernel::max_period);
    for (size_t slot = 0; !aligned && slot < d_known.size(); ++slot)
        if (std::norm(d_known[slot]) > 0 && d_probes.size() < 2 * enough_probes) {
            d_probes.push_back(slot);
            d_energy += std::norm(d_known[slot]);
        }
    if (d_probes.empty())
        return;
    const size_t periods = (enough_probes + d_probes.size() - 1) / d_probes.size();
    d_hold = periods * d_known.size();
    d_energy *= periods;
}

void data_slots::align()
{
    const size_t period = d_known.size();
    d_folded.assign(2 * period, 0);
    for (size_t i = 0; i < d_held.size(); ++i)
        d_folded[i % period] += d_held[i];
    std::copy_n(d_folded.begin(), period, d_folded.begin() + period);
    d_scores.assign(period, 0);
    for (const size_t slot : d_probes) {
        const sample weight = std::conj(d_known[slot]) / d_energy;
        for (size_t start = 0; start < period; ++start)
            d_scores[start] += weight * d_folded[start + slot];
    }
    float needed =
        std::max(least_match, std::abs(d_scores[(period - d_slot) % period]) + least_lead);
    needed *= needed;
    for (size_t start = 0; start < period; ++start)
        if (std::norm(d_scores[start]) > needed) {
            needed = std::norm(d_scores[start]);
            d_slot = (period - start) % period;
        }
}

void data_slots::release(std::vector<sample>& out)
{
    if (d_hold)
        align();
    for (const sample symbol : d_held) {
        if (std::isnan(d_known[d_slot].real())) {
            out.push_back(symbol * std::conj(d_spin[d_turn]));
            d_turn = d_turn + 1 < d_spin.size() ? d_turn + 1 : 0;
        }
        d_slot = d_slot + 1 < d_known.size() ? d_slot + 1 : 0;
    }
    d_held.clear();
}

void data_slots::push(const sample* in, size_t count, std::vector<sample>& out)
{
    for (size_t i = 0; i < count; ++i) {
        d_held.push_back(std::norm(in[i]) < wildest ? in[i] : 0);
        if (d_held.size() == d_hold)
            release(out);
    }
    if (!d_hold)
        release(out);
}

void data_slots::finish(std::vector<sample>& out)
{
    release(out);
    d_slot = d_turn = 0;
}

} // namespace gr::cycloeq::packets
