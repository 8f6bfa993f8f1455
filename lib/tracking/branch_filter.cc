// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracking/branch_filter.h"
#include "kernel/loops/synchronize.h"

#include <stdexcept>

namespace gr::cycloeq::tracking
{

using namespace kernel;

branch_filter::branch_filter(const feedforward& equalizer) : d_phases(equalizer.phases)
{
    const size_t rows = d_phases * equalizer.antennas;
    const int size = rows ? equalizer.taps.size() / rows : 0, lead = equalizer.lead;
    if (size * rows != equalizer.taps.size() || lead < 0 || lead >= size)
        throw std::invalid_argument("an equalizer must reach the symbol that it estimates");
    d_back = (size - lead) / 2;
    d_length = d_back + lead / 2 + 1;

    const size_t width = d_phases == 1 ? 1 : d_phases + group_size;
    d_taps.resize(2 * equalizer.antennas * d_length * 2 * width);
    for (size_t antenna = 0; antenna < equalizer.antennas; ++antenna)
        for (int i = 0; i < size; ++i) {
            const size_t time = 2 * d_back + lead - i, branch = 2 * antenna + time % 2;
            float* row = &d_taps[(branch * d_length + time / 2) * 2 * width];
            for (size_t p = 0; p < width; ++p) {
                const sample tap =
                    equalizer.taps[(p % d_phases * equalizer.antennas + antenna) * size + i];
                row[p] = tap.real();
                row[width + p] = tap.imag();
            }
        }
}

void branch_filter::run(branch_rows in, const pattern& link, size_t slot, size_t count,
                        float* out_re, float* out_im)
{
    for (size_t done = 0, run = count; done < count; done += run) {
        if (link.repeat())
            run = std::min(count - done, link.repeat() - (slot + done) % link.repeat());
        const branch_rows from = {in.first + link.sent(slot, done), in.stride, in.branches};
        if (d_phases == 1)
            CYCLOEQ_DISPATCH(filter_branches)(from, d_taps.data(), d_length, run, out_re + done,
                                              out_im + done);
        else
            CYCLOEQ_DISPATCH(filter_branches_periodic)(from, d_taps.data(), d_length, d_phases,
                                                       (slot + done) % d_phases, run, out_re + done,
                                                       out_im + done);
    }
}

} // namespace gr::cycloeq::tracking
