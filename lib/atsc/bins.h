// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Samples as the loops of simd/vsb_spectra.h take them.

#include "simd/vsb_spectra.h"
#include "support/sample_queue.h"

namespace gr::cycloeq::atsc
{

inline const kernel::bin* as_bins(const kernel::sample* x)
{
    return reinterpret_cast<const kernel::bin*>(x);
}

inline kernel::bin* as_bins(kernel::sample* x)
{
    return reinterpret_cast<kernel::bin*>(x);
}

inline float energy(const kernel::sample* x, int count)
{
    using namespace kernel;
    return CYCLOEQ_DISPATCH(total_energy)(as_bins(x), count);
}

} // namespace gr::cycloeq::atsc
