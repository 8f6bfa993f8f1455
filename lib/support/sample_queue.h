// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <algorithm>
#include <complex>
#include <cstddef>
#include <vector>

namespace gr::cycloeq::kernel
{

using sample = std::complex<float>;

inline const float* as_floats(const sample* samples)
{
    return reinterpret_cast<const float*>(samples);
}

inline float* as_floats(sample* samples)
{
    return reinterpret_cast<float*>(samples);
}

/// Contiguous first-in, first-out samples. A loop may read and write `slack` samples past the
/// end, so it needs no scalar tail, whose rounding would depend on how the stream was cut.
class sample_queue
{
public:
    static constexpr size_t slack = 128;

    size_t size() const { return d_end - d_begin; }
    sample* data() { return d_store.data() + d_begin; }
    const sample* data() const { return d_store.data() + d_begin; }

    /// Adds `count` samples for the caller to fill in.
    sample* extend(size_t count)
    {
        if (d_end + count + slack > d_store.size()) {
            compact();
            if (d_end + count + slack > d_store.size())
                d_store.resize(2 * d_end + count + slack);
        }
        d_end += count;
        return d_store.data() + d_end - count;
    }

    /// Replaces the contents by `count` samples for the caller to fill in.
    sample* refill(size_t count)
    {
        drop(size());
        return extend(count);
    }

    /// Moves the contents to the start of the store, which is aligned for vectors.
    void compact()
    {
        if (d_begin > 0)
            std::copy_n(data(), size(), d_store.data());
        d_end -= d_begin;
        d_begin = 0;
    }

    template <typename T>
    sample* append(const T* from, size_t count)
    {
        sample* const to = extend(count);
        std::copy_n(from, count, to);
        return to;
    }

    void append_zeros(size_t count) { std::fill_n(extend(count), count, sample{}); }

    void drop(size_t count)
    {
        d_begin += count;
        if (d_begin == d_end)
            d_begin = d_end = 0;
    }

    void drop_last(size_t count) { d_end -= count; }

    /// Moves up to `count` samples out; returns how many.
    size_t take(sample* to, size_t count)
    {
        count = std::min(count, size());
        std::copy_n(data(), count, to);
        drop(count);
        return count;
    }

private:
    volk::vector<sample> d_store = volk::vector<sample>(slack);
    size_t d_begin = 0, d_end = 0;
};

} // namespace gr::cycloeq::kernel
