// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::cycloeq::kernel
{

/// The instruction sets that the files in simd/ are compiled for.
enum class isa { portable, avx2, avx512 };

/// Those this processor runs, slowest first.
std::vector<isa> supported_isas();

/// The fastest supported one, unless select_isa() chose another.
isa active_isa();

/// For tests and benchmarks. Throws if this processor lacks it.
void select_isa(isa chosen);

} // namespace gr::cycloeq::kernel

/// The instance of `template <isa> loop(...)` for this processor.
#if defined(__x86_64__)
#define CYCLOEQ_DISPATCH(loop)                                                                     \
    (active_isa() == isa::avx512 ? loop<isa::avx512>                                               \
     : active_isa() == isa::avx2 ? loop<isa::avx2>                                                 \
                                 : loop<isa::portable>)
#else
#define CYCLOEQ_DISPATCH(loop) loop<isa::portable>
#endif
