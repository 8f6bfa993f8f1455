// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the receiver asks of its solver, and what the solver answers.

#include "receiver/demodulator.h"

#include <cmath>
#include <functional>
#include <optional>
#include <string>

namespace gr::cycloeq::tracking
{

/// The receiver's state from one output symbol on; Python's Status describes the fields.
struct report {
    uint64_t symbol = 0;
    bool locked = false;
    std::string event, start;
    double sinr_db = NAN, carrier_offset = 0, clock_offset_ppm = 0;
    std::vector<std::vector<sample>> channel; // empty when there is no new estimate
    size_t precursors = 0;
    double noise_variance = 0;
};

struct request {
    std::vector<std::vector<sample>> samples; // an antenna: some history, then the look-ahead
    cursor at;                                // its position indexes `samples`
    uint64_t symbol = 0;
    bool ended = false; // no more samples will come
    bool reset = false, frozen = false;
};

struct plan {
    setting how; // without taps, the output is zeros
    std::optional<cursor> restart;
    double shift = 0, scale = 1; // otherwise, corrections to the running position and gain
    size_t span = 0;             // outputs before the next request, in whole groups
    size_t checked = 0;          // how many of them the solver has seen; the rest are watched
    size_t lookahead = 0;        // samples that the next request must hold
    float expected_error = 0;    // mean squared decision error; 0 for no watch
    float burstiness = 1;        // how many symbols' errors count as one
    report status;
    bool announce = false; // whether to publish `status` now
};

using planner = std::function<plan(const request&)>;

} // namespace gr::cycloeq::tracking
