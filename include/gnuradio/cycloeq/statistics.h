// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cycloeq/api.h>
#include <gnuradio/cycloeq/records.h>

namespace gr::cycloeq
{

// Each block takes one complex input an antenna and gives one record (see records.h) for every
// `window` samples, and one for the remainder. A `window` of 0 is the whole stream. Phases count
// from the stream's first sample, and a product whose later sample is past the window is 0.

/// values[a, b, k, lag] = mean over n of y[a, n + lag] conj(y[b, n]) exp(-2 pi j cycles[k] n).
class CYCLOEQ_API cyclic_correlation : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cyclic_correlation>;

    /// \param cycles any real numbers, in turns a sample
    /// \param conjugate the conjugate form, in which y[b, n] is not conjugated
    static sptr make(const std::vector<double>& cycles, int max_lag, int64_t window,
                     int antennas = 1, bool conjugate = false);
};

/// values[a, b, p, lag] = mean over n = p (mod period) of y[a, n + lag] conj(y[b, n]).
class CYCLOEQ_API block_autocorrelation : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<block_autocorrelation>;

    static sptr make(int period, int max_lag, int64_t window, int antennas = 1);
};

/// values[a, p] = mean over n = p (mod period) of y[a, n], and power[a] = mean |y[a, n]|^2.
class CYCLOEQ_API cyclic_mean : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cyclic_mean>;

    static sptr make(int period, int64_t window, int antennas = 1);
};

/// samples[frame, a, i] = y[a, first + frame period - precursors + i], for i < length.
/// A record holds the frames whose last sample is in its window.
class CYCLOEQ_API training_capture : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<training_capture>;

    static sptr make(int period, int length, int64_t window, int antennas = 1, int precursors = 0,
                     int64_t first = 0);
};

} // namespace gr::cycloeq
