// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/branch_filter.h"
#include "receiver/synchronizer.h"

#include <memory>

namespace gr::cycloeq::tracking
{

/// How to turn samples into symbols, as designed in Python.
struct setting {
    std::shared_ptr<const pattern> link;
    equalizer_taps equalizer;
    std::vector<sample> dc; // an antenna, in input units
    size_t chunk = 128;     // outputs between corrections of timing, a multiple of the group size
    float gate = 0;         // see kernel::decision_settings; 0 holds all loops still
    float gain_bias = 0, loop_step = 0.3f;
    bool agile = false;
    std::vector<sample> predictor; // of the next error, from the latest first
    float shrink = 1, rescale = 1;
};

/// What a trial run shows the solver.
struct probe {
    std::vector<sample> symbols;
    std::vector<float> errors;                // mean squared decision error of each group
    std::vector<std::vector<sample>> samples; // an antenna, as the loops left them
    std::vector<sample> carrier;              // what each of those samples was multiplied by
    cursor end;
};

/// Synchronizes, equalizes and decides, a chunk at a time, and follows gain, carrier and clock.
class demodulator
{
public:
    /// A `lasting` one may take the time to set up FFT filtering, and then picks its own chunk.
    explicit demodulator(setting how, bool lasting = false);

    const setting& how() const { return d_how; }

    /// Input samples needed after the cursor for `count` outputs.
    size_t reach(const cursor& at, size_t count) const;

    /// Writes `count` outputs, whole groups and at most a chunk, and moves the cursor past them.
    /// Returns their mean squared decision error.
    float run(const sample_view& in, cursor& at, size_t count, sample* out);

    /// Runs over `count` outputs, whole groups, and keeps all that it sees.
    probe try_out(const sample_view& in, cursor at, size_t count);

private:
    kernel::decision_state decide(cursor& at, size_t count, sample* out);
    void follow(cursor& at, const kernel::decision_state& state, size_t count) const;
    void record(const cursor& from, size_t count, probe& seen) const;

    setting d_how;
    synchronizer d_synchronizer;
    branch_filter d_filter;
    size_t d_feedback;
    std::vector<float> d_predictor[2], d_equalized[2], d_decisions[2], d_past_errors[2];
    std::vector<kernel::group_state> d_groups;
};

} // namespace gr::cycloeq::tracking
