// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

/// The state at slot k is the points of slots k to k + memory - 1, as digits, the lowest first.
/// Slot k adds Re(conj(p[k]) (linear + sum over j of coupling[j] p[k + j])) + prior[p[k]] to a
/// path, with j from 0 to memory. Tables over states are `padded` long, and repeat the last state.
struct symbol_trellis {
    static constexpr size_t padding = 16; // the widest vector

    size_t size, memory, states, padded;
    const float* points; ///< [size][2]
    const float* digits; ///< [memory][2][padded]: each digit's point
    const int* lowest;   ///< [padded]: the lowest digit
    const int* earlier;  ///< [padded]: the state before, if its lowest digit was 0
    const int* later;    ///< [padded]: the state after, if its highest digit is 0
    float* scratch;      ///< 2 * padded + padding * (1 + the greater of size and states / size)
};

/// BCJR in the log domain. `weights` is [count][memory + 2][2]: the couplings, then the linear
/// term. `priors` may be null. `alpha` is room for [count][padded]. Each row of `out` has a maximum
/// of 0.
template <isa>
void symbol_posteriors(const symbol_trellis&, const float* weights, const float* priors,
                       size_t count, float* alpha, float* out);

} // namespace gr::cycloeq::kernel
