// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/block_power.h"
#include "simd/simd.h"

namespace gr::cycloeq::kernel
{

template <>
void block_energies<this_isa>(const float* in, size_t blocks, float* out)
{
    for (size_t block = 0; block < blocks; ++block, in += 2 * power_block) {
        floats energy = {};
        for (size_t i = 0; i < 2 * power_block; i += lanes)
            energy += load(in + i) * load(in + i);
        out[block] = sum(energy);
    }
}

} // namespace gr::cycloeq::kernel
