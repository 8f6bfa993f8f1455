// SPDX-License-Identifier: GPL-3.0-or-later
#include "statistics/training_capture.h"
#include "support/require.h"

#include <utility>

namespace gr::cycloeq::kernel
{

training_capture::training_capture(int antennas, int period, int length, int precursors,
                                   int64_t first)
    : d_period(require_range("period", period, 1, INT32_MAX)),
      d_length(require_range("length", length, 1, max_period)),
      d_queues(require_range("antennas", antennas, 1, max_antennas))
{
    require_range("precursors", precursors, 0, length - 1);
    require_range("first", first, 0, INT64_MAX);
    d_gap = std::max<int64_t>(first - precursors, 0);
    for (auto& queue : d_queues)
        queue.append_zeros(std::max<int64_t>(precursors - first, 0));
}

void training_capture::push(const sample* const* samples, size_t count)
{
    d_result.count += count;
    for (size_t done = 0, run; done < count; done += run) {
        if (d_gap > 0) {
            run = std::min<uint64_t>(d_gap, count - done);
            d_gap -= run;
            continue;
        }
        run = std::min(count - done, d_length - d_queues[0].size());
        for (size_t a = 0; a < antennas(); ++a)
            d_queues[a].append(samples[a] + done, run);
        if (d_queues[0].size() < d_length)
            continue;
        const size_t passed = std::min(d_period, d_length);
        for (auto& queue : d_queues) {
            d_result.values.insert(d_result.values.end(), queue.data(), queue.data() + d_length);
            queue.drop(passed);
        }
        d_gap = d_period - passed;
    }
}

measurement training_capture::take()
{
    d_result.shape = {d_result.values.size() / (antennas() * d_length), antennas(), d_length};
    return std::exchange(d_result, {});
}

} // namespace gr::cycloeq::kernel
