// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

/// A rate 1/n shift register, as butterflies: states 2j and 2j + 1 lead to j on input 0, and to
/// j + states / 2 on input 1. Probabilities are doubles, whose range lets strong LLRs disagree.
struct code_trellis {
    static constexpr size_t least_states = 16, max_outputs = 8;

    size_t states, outputs;
    const long long* sends_one; ///< [input][bit that drops out][output][j]: 0 or -1
};

/// `chances` holds P(0) and P(1) for each output of each step. From row 0 of `alpha`, fills
/// `steps` more rows. Returns the logarithm of the scale that was taken out of them.
template <isa>
double code_forward(const code_trellis&, const double* chances, size_t steps, double* alpha);

/// Takes `beta`, which has a spare second row, from after the last step to before the first.
/// `odds` gets the posterior P(1)/P(0) of each step's outputs, then of its input.
template <isa>
void code_backward(const code_trellis&, const double* chances, size_t steps, const double* alpha,
                   double* beta, double* odds);

} // namespace gr::cycloeq::kernel
