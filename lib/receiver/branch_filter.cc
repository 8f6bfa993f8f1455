// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/branch_filter.h"
#include "support/require.h"

#include <stdexcept>
#include <volk/volk.h>

namespace gr::cycloeq::tracking
{

using namespace kernel;

constexpr size_t least_fft_taps = 160;

branch_filter::branch_filter(const equalizer_taps& equalizer) : d_phases(equalizer.phases)
{
    const size_t rows = d_phases * equalizer.antennas;
    const int size = rows ? equalizer.taps.size() / rows : 0, lead = equalizer.lead;
    if (size * rows != equalizer.taps.size() || lead < 0 || lead >= size)
        throw std::invalid_argument("an equalizer must reach the symbol that it estimates");
    d_back = (size - lead) / 2;
    d_length = d_back + lead / 2 + 1;
    d_newest = 2 * d_back + lead;

    const size_t width = d_phases == 1 ? 1 : d_phases + group_size;
    d_taps.resize(2 * equalizer.antennas * d_length * 2 * width);
    for (size_t antenna = 0; antenna < equalizer.antennas; ++antenna)
        for (int i = 0; i < size; ++i) {
            const size_t time = d_newest - i, branch = 2 * antenna + time % 2;
            float* row = &d_taps[(branch * d_length + time / 2) * 2 * width];
            for (size_t p = 0; p < width; ++p) {
                const sample tap =
                    equalizer.taps[(p % d_phases * equalizer.antennas + antenna) * size + i];
                row[p] = tap.real();
                row[width + p] = tap.imag();
            }
        }
}

size_t branch_filter::use_fft(const equalizer_taps& equalizer)
{
    const size_t size = equalizer.taps.size() / equalizer.antennas;
    if (d_phases > 1 || size < least_fft_taps)
        return 0;
    d_fft = kernel::feedforward::make({1, equalizer.antennas, size}, 2, SIZE_MAX);
    d_fft->set_taps(equalizer.taps.data());
    d_rows.resize(equalizer.antennas);
    return d_fft->batch() / group_size * group_size;
}

void branch_filter::run_fft(const synchronizer& in, size_t count, float* out_re, float* out_im)
{
    const sample* newest[max_antennas];
    for (size_t antenna = 0; antenna < d_rows.size(); ++antenna) {
        d_rows[antenna].resize(2 * (count + d_length - 1));
        in.copy(antenna, 0, count + d_length - 1, d_rows[antenna].data());
        newest[antenna] = d_rows[antenna].data() + d_newest;
    }
    d_filtered.resize(count);
    d_fft->run(newest, 0, count, d_filtered.data());
    volk_32fc_deinterleave_32f_x2(out_re, out_im, d_filtered.data(), count);
}

void branch_filter::run(const synchronizer& source, const pattern& link, size_t slot, size_t count,
                        float* out_re, float* out_im)
{
    if (d_fft)
        return run_fft(source, count, out_re, out_im);
    const branch_rows in = source.branches();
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
