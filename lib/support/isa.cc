// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/isa.h"

#include <algorithm>
#include <atomic>
#include <stdexcept>

namespace gr::cycloeq::kernel
{
namespace
{

std::atomic<isa>& selection()
{
    static std::atomic<isa> selected{supported_isas().back()};
    return selected;
}

} // namespace

std::vector<isa> supported_isas()
{
    std::vector<isa> found{isa::portable};
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        found.push_back(isa::avx2);
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
            found.push_back(isa::avx512);
    }
#endif
    return found;
}

isa active_isa()
{
    return selection().load(std::memory_order_relaxed);
}

void select_isa(isa chosen)
{
    const auto supported = supported_isas();
    if (std::find(supported.begin(), supported.end(), chosen) == supported.end())
        throw std::invalid_argument("this processor lacks that instruction set");
    selection() = chosen;
}

} // namespace gr::cycloeq::kernel
