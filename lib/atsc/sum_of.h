// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

namespace gr::cycloeq::atsc
{

/// The sum of term(i) for i below `count`, in an order that the compiler can vectorize.
template <typename T, typename Term>
T sum_of(int count, Term term)
{
    constexpr int width = 8;
    T sums[width] = {}, total = {};
    int i = 0;
    for (; i + width <= count; i += width)
        for (int lane = 0; lane < width; ++lane)
            sums[lane] += term(i + lane);
    for (; i < count; ++i)
        total += term(i);
    for (const T& sum : sums)
        total += sum;
    return total;
}

inline float energy(const std::complex<float>* x, int count)
{
    const float* const parts = reinterpret_cast<const float*>(x);
    return sum_of<float>(2 * count, [=](int i) { return parts[i] * parts[i]; });
}

} // namespace gr::cycloeq::atsc
