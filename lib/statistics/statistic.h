// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_queue.h"

#include <cstdint>

namespace gr::cycloeq::kernel
{

/// A statistic of one window, laid out as in the Python types of statistics.py.
struct measurement {
    std::vector<size_t> shape;
    std::vector<std::complex<double>> values;
    std::vector<double> power; // by antenna; the cyclic mean only
    uint64_t count = 0;        // samples in the window
};

/// Measures a stream window by window. No bit of a result depends on how push() was called.
class statistic
{
public:
    virtual ~statistic() = default;

    virtual size_t antennas() const = 0;

    /// Takes `count` more samples of each antenna.
    virtual void push(const sample* const* samples, size_t count) = 0;

    /// The statistic of the samples since the last call. Phases count from the stream's start.
    virtual measurement take() = 0;
};

} // namespace gr::cycloeq::kernel
