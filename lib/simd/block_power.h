// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

constexpr size_t power_block = 64;

/// The energy of each run of power_block interleaved complex samples.
template <isa>
void block_energies(const float* in, size_t blocks, float* out);

} // namespace gr::cycloeq::kernel
