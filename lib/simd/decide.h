// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/isa.h"

#include <cstddef>

namespace gr::cycloeq::kernel
{

/// The unit-power alphabets; square ones by their levels an axis.
enum class alphabet { bpsk = 1, qpsk = 2, qam16 = 4, qam64 = 8, psk8 = 0 };

/// Rows of a table by slot, each continued cyclically for group_size more. The
/// table ends with group_size floats of padding.
enum pattern_row {
    turn_re, // the alphabet's rotation in this slot; 0 where the symbol is known
    turn_im,
    known_re, // the known symbol, else 0
    known_im,
    hidden_re, // what the equalizer's output holds besides the symbol
    hidden_im,
    pattern_rows
};

struct decision_settings {
    alphabet points;
    const float* pattern; // null when every slot holds plain data
    size_t period;
    float gate;      // a group with a larger mean squared error does not move the loops
    float gain_bias; // what wrong decisions add to the measured gain
    float loop_step; // the share of a group's gain error that the next group corrects
    bool agile;      // whether a group's phase is first corrected by its own decisions
    // Decision feedback in its noise-predictive form.
    size_t feedback;           // taps, a multiple of group_size; 0 for none
    const float* predictor_re; // oldest error first
    const float* predictor_im;
    float shrink, rescale; // from unbiased to MMSE scale, and back after prediction
};

struct decision_state {
    float gain_re, gain_im;
    float spin; // radians a group
    size_t slot;
    float timing_error; // summed over symbols; about -2 a symbol of lateness, for each
};

struct group_state {
    float error; // mean squared decision error
    float gain_re, gain_im, spin;
};

/// Planar arrays of `count` symbols. Decisions have one more item at each end, and past errors
/// `feedback` more before their start.
struct decision_buffers {
    float *in_re, *in_im; // the equalizer's output; left holding its errors
    float *decision_re, *decision_im;
    float *past_error_re, *past_error_im;
    float* out; // interleaved
    group_state* groups;
};

/// Follows the complex gain, decides, and measures timing over `count` symbols, in whole groups.
template <isa>
void decide(const decision_settings& settings, decision_state& state,
            const decision_buffers& buffers, size_t count);

/// Replaces `count` interleaved symbols, and the rest of their last group, by the nearest points.
template <isa>
void slice_all(const decision_settings& settings, size_t slot, size_t count, float* symbols);

} // namespace gr::cycloeq::kernel
