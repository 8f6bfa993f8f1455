// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <vector>

namespace gr::cycloeq::packets
{

/// Takes the data out of a receiver's symbols: drops the known slots, and undoes any spin.
class data_slots
{
public:
    using sample = std::complex<float>;

    /// `known` is one period of the symbols, with NaN for data. `spin` is what data symbols were
    /// multiplied by, in turn. Unless `aligned`, the period's start is found from the known
    /// symbols.
    data_slots(std::vector<sample> known, std::vector<sample> spin, bool aligned);

    /// Appends to `out`. A period or a few are held back while their start is found.
    void push(const sample* in, size_t count, std::vector<sample>& out);

    /// Appends what is held, and starts afresh.
    void finish(std::vector<sample>& out);

private:
    void align();
    void release(std::vector<sample>& out);

    std::vector<sample> d_known, d_spin, d_held, d_folded, d_scores;
    std::vector<size_t> d_probes; // the known slots that are looked for
    float d_energy = 0;           // theirs, in the periods that are held
    size_t d_hold = 0, d_slot = 0, d_turn = 0;
};

} // namespace gr::cycloeq::packets
