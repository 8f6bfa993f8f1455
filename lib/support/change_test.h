// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>

namespace gr::cycloeq::kernel
{

/// Page's cumulative-sum test for a rise in the mean of a statistic that is usually 0.
///
/// For independent values of variance v, false alarms are at least exp(2 tolerated level / v)
/// values apart on average. A rise to m is found after about level / (m - tolerated) values, so
/// `tolerated` is best half of the smallest rise that matters.
class change_test
{
public:
    constexpr change_test(float tolerated, float level) : d_tolerated(tolerated), d_level(level) {}

    /// Takes the mean of the next `count` values, and says whether the alarm is up. NaN raises it.
    bool add(float mean, size_t count = 1)
    {
        d_sum = std::max(d_sum + count * (mean - d_tolerated), 0.f);
        d_age = d_sum == 0 ? 0 : d_age + count;
        return !(d_sum <= d_level);
    }

    /// How many values ago the rise most likely began.
    size_t age() const { return d_age; }

    /// How far it is toward the level.
    float sum() const { return d_sum; }
    float level() const { return d_level; }
    void set_level(float level) { d_level = level; }

    void reset() { d_sum = d_age = 0; }

private:
    float d_tolerated, d_level, d_sum = 0;
    size_t d_age = 0;
};

} // namespace gr::cycloeq::kernel
