// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/resample.h"
#include "support/sample_queue.h"

#include <volk/volk.h>

namespace gr::cycloeq::kernel
{

inline void add(const sample* a, const sample* b, size_t count, sample* out)
{
    volk_32f_x2_add_32f(as_floats(out), as_floats(a), as_floats(b), 2 * count);
}

/// Only `gains` has slack. The tail takes the vector path too, so that it rounds alike.
inline void multiply(const sample* in, const sample* gains, size_t count, sample* out)
{
    const auto loop = CYCLOEQ_DISPATCH(rotate);
    const size_t whole = count / 8 * 8;
    loop(as_floats(in), as_floats(gains), 1, 0, whole, as_floats(out));
    sample tail[8];
    std::copy(in + whole, in + count, tail);
    loop(as_floats(tail), as_floats(gains + whole), 1, 0, count - whole, as_floats(tail));
    std::copy_n(tail, count - whole, out + whole);
}

} // namespace gr::cycloeq::kernel
