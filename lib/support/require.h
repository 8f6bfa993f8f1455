// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::cycloeq::kernel
{

/// Returns `value`; throws unless it lies from `least` to `most`.
inline size_t require_range(const char* name, int64_t value, int64_t least, int64_t most)
{
    if (value < least || value > most)
        throw std::invalid_argument(std::string(name) + " must be from " + std::to_string(least) +
                                    " to " + std::to_string(most) + ", not " +
                                    std::to_string(value));
    return value;
}

/// Returns `values`; throws unless there are from 1 to `most` of them, all finite.
template <typename T>
const std::vector<T>& require_values(const char* name, const std::vector<T>& values, size_t most)
{
    const auto finite = [](const T& value) { return std::isfinite(std::abs(value)); };
    if (values.empty() || values.size() > most ||
        !std::all_of(values.begin(), values.end(), finite))
        throw std::invalid_argument(std::string(name) + " must be 1 to " + std::to_string(most) +
                                    " finite numbers");
    return values;
}

constexpr int64_t max_antennas = 16, max_period = 1 << 20;

} // namespace gr::cycloeq::kernel
