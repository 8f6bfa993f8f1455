// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/tuned_reader.h"

#include <optional>
#include <string>

namespace gr::cycloeq::atsc
{

/// A guess to lock from.
struct start {
    tuning tuned;           ///< of the first symbol of a segment, near where the guess holds
    band_spectrum response; ///< with that symbol as the origin of delay
    std::string method;
};

/// Samples that a capture of a field sync has on each side of its training.
constexpr int capture_margin = 1024;

/// What the receiver asks of the estimators. It waits for each answer, so a replay repeats.
class solver
{
public:
    virtual ~solver() = default;

    /// Begins a search of the `count` symbols from `from`, which is tuned to the channel's middle.
    virtual void search(const tuned_reader& input, const tuning& from, int count) = 0;

    /// That search's next guess, the cheapest first, until there are no more.
    virtual std::optional<start> next_start() = 0;

    /// A new response, if this field sync contradicts the tracked one.
    virtual std::optional<band_spectrum>
    review(const std::vector<sample>& capture, bool second_field, const band_spectrum& tracked) = 0;
};

} // namespace gr::cycloeq::atsc
