// SPDX-License-Identifier: GPL-3.0-or-later
#include "statistics/folding.h"
#include "support/require.h"

#include <numeric>

namespace gr::cycloeq::kernel
{
namespace
{

constexpr size_t vector_samples = 8, max_sums = 1 << 24;

/// Whole periods that fill whole vectors, or are so long that a part-used vector costs little.
size_t row_width(size_t period)
{
    return std::min(std::lcm(period, vector_samples), (64 + period - 1) / period * period);
}

/// Enough rows to outweigh the work in double precision, in a batch that stays in cache.
size_t batch_rows(size_t width)
{
    return std::max(1024 / width, std::clamp<size_t>(65536 / width, 1, 64));
}

} // namespace

folding_statistic::folding_statistic(size_t antennas, size_t period, size_t lookahead,
                                     size_t series)
    : d_period(period), d_width(row_width(period)),
      d_padded((d_width + vector_samples - 1) / vector_samples * vector_samples),
      d_rows(batch_rows(d_width)), d_lookahead(lookahead), d_queues(antennas), d_batch(antennas)
{
    if (series > max_sums / d_padded)
        throw std::invalid_argument("the statistic needs over 2^24 sums; use fewer lags, cycles or "
                                    "antennas, or a shorter period");
    d_sums.resize(series * d_padded);
}

void folding_statistic::push(const sample* const* samples, size_t count)
{
    const size_t needed = d_rows * d_width + d_lookahead;
    for (size_t done = 0, run; done < count; done += run) {
        if (const size_t held = d_queues[0].size(); held <= done) { // all are in `samples` too
            for (auto& queue : d_queues)
                queue.drop(held);
            for (done -= held; count - done >= needed + vector_samples; done += d_rows * d_width) {
                for (size_t a = 0; a < antennas(); ++a)
                    d_batch[a] = samples[a] + done;
                run_batch(d_rows);
            }
        }
        run = std::min(count - done, needed - d_queues[0].size());
        for (size_t a = 0; a < antennas(); ++a)
            d_queues[a].append(samples[a] + done, run);
        if (d_queues[0].size() == needed)
            run_queued(d_rows);
    }
    d_count += count;
}

void folding_statistic::run_batch(size_t rows)
{
    accumulate(rows, d_position);
    d_position += rows * d_width;
}

void folding_statistic::run_queued(size_t rows)
{
    for (size_t a = 0; a < antennas(); ++a)
        d_batch[a] = d_queues[a].data();
    run_batch(rows);
    for (auto& queue : d_queues) {
        queue.drop(rows * d_width);
        queue.compact();
    }
}

measurement folding_statistic::take()
{
    size_t rows = (d_queues[0].size() + d_width - 1) / d_width;
    for (auto& queue : d_queues)
        queue.append_zeros(rows * d_width + d_lookahead - queue.size());
    for (size_t run; rows > 0; rows -= run)
        run_queued(run = std::min(rows, d_rows));

    measurement result;
    result.count = d_count;
    report(result);

    for (auto& queue : d_queues)
        queue.drop(queue.size());
    std::fill(d_sums.begin(), d_sums.end(), 0);
    d_position = d_window_start += d_count;
    d_count = 0;
    return result;
}

std::vector<std::complex<double>> folding_statistic::totals(size_t series) const
{
    std::vector<std::complex<double>> by_phase(d_period);
    for (size_t column = 0, phase = d_window_start % d_period; column < d_width; ++column) {
        by_phase[phase] += d_sums[series * d_padded + column];
        phase = phase + 1 < d_period ? phase + 1 : 0;
    }
    return by_phase;
}

std::vector<std::complex<double>> folding_statistic::means(size_t series) const
{
    auto by_phase = totals(series);
    for (size_t i = 0; i < std::min<uint64_t>(d_period, d_count); ++i)
        by_phase[(d_window_start + i) % d_period] /= double((d_count - i - 1) / d_period + 1);
    return by_phase;
}

} // namespace gr::cycloeq::kernel
