// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/pattern.h"
#include "simd/synchronize.h"

#include <stdexcept>
#include <utility>

namespace gr::cycloeq::tracking
{

using namespace kernel;

pattern::pattern(alphabet points, const std::vector<sample>& turns,
                 const std::vector<sample>& known, const std::vector<sample>& hidden, size_t repeat,
                 size_t mean_period, size_t mean_block)
    : d_points(points), d_period(turns.size()), d_repeat(repeat), d_mean_period(mean_period),
      d_mean_block(mean_block)
{
    const auto divides = [](size_t part, size_t whole) { return part > 0 && whole % part == 0; };
    if (!d_period || known.size() != d_period || hidden.size() != d_period ||
        (repeat && !divides(repeat, d_period)) ||
        (mean_block && !(divides(mean_block, d_period) && divides(mean_period, mean_block))))
        throw std::invalid_argument("the parts of a pattern must share one period");

    const auto all_are = [](const std::vector<sample>& row, sample value) {
        return std::all_of(row.begin(), row.end(), [&](sample x) { return x == value; });
    };
    if (all_are(turns, 1) && all_are(hidden, 0))
        return;
    const size_t stride = d_period + group_size;
    d_table.resize(pattern_rows * stride + group_size);
    for (const auto& [row, values] :
         {std::pair{turn_re, &turns}, {known_re, &known}, {hidden_re, &hidden}})
        for (size_t i = 0; i < stride; ++i) {
            d_table[row * stride + i] = (*values)[i % d_period].real();
            d_table[(row + 1) * stride + i] = (*values)[i % d_period].imag();
        }
}

size_t pattern::outputs(size_t slot, size_t sent) const
{
    if (!d_repeat)
        return sent;
    const size_t place = slot % d_repeat + sent;
    return place / (2 * d_repeat) * d_repeat + std::min(place % (2 * d_repeat), d_repeat - 1) -
           slot % d_repeat;
}

void pattern::skip(cursor& at, size_t count) const
{
    at.move(at.step * sent(at.slot, count));
    at.slot = (at.slot + count) % d_period;
}

decision_settings pattern::slicer() const
{
    decision_settings settings{};
    settings.points = d_points;
    settings.pattern = d_table.empty() ? nullptr : d_table.data();
    settings.period = d_period;
    return settings;
}

void pattern::decide(const sample* soft, size_t slot, size_t count, sample* decisions) const
{
    std::vector<sample> padded(soft, soft + count);
    padded.resize(count + group_size);
    CYCLOEQ_DISPATCH(slice_all)(slicer(), slot % d_period, count, as_floats(padded.data()));
    std::copy_n(padded.data(), count, decisions);
}

void pattern::restore_means(sample* soft, size_t slot, size_t count) const
{
    if (const size_t block = d_mean_block)
        for (size_t n = (block - slot % block) % block; n + block <= count; n += block)
            restore_mean(soft + n, slot + n);
}

void pattern::restore_mean(sample* block, size_t slot) const
{
    constexpr int passes = 5;
    std::vector<sample> decisions(d_mean_block);
    std::vector<sample> mean = cyclic_mean(block), wanted(d_mean_period);
    // Whatever mean was received is noise, since none was sent.
    for (int pass = 0; pass < passes && mean != wanted; ++pass) {
        for (size_t start = 0; start < d_mean_block; start += d_mean_period)
            for (size_t i = 0; i < d_mean_period; ++i)
                block[start + i] += wanted[i] - mean[i];
        decide(block, slot, d_mean_block, decisions.data());
        mean = std::exchange(wanted, cyclic_mean(decisions.data()));
    }
}

std::vector<sample> pattern::cyclic_mean(const sample* block) const
{
    std::vector<sample> mean(d_mean_period);
    const float weight = static_cast<float>(d_mean_period) / d_mean_block;
    for (size_t start = 0; start < d_mean_block; start += d_mean_period)
        for (size_t i = 0; i < d_mean_period; ++i)
            mean[i] += weight * block[start + i];
    return mean;
}

} // namespace gr::cycloeq::tracking
