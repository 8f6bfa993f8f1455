// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cycloeq/api.h>
#include <gnuradio/cycloeq/records.h>

namespace gr::cycloeq
{

/// A fractionally spaced equalizer whose taps arrive as records on input 0 (see records.h). The
/// further inputs are the antennas, and the output is one symbol for each data symbol sent.
///
/// A record's taps apply to the very samples that it describes, so the block holds one window,
/// of at most 2^26 samples, while it waits. A record of the kind "none" keeps the taps, and the
/// last taps serve on if the records end first. The first antenna's tags move to their symbols.
///
/// A record of the kind "Equalizer" has the integers "sps", "lead", "repeat" and "frame", the
/// number "spin", and the complex arrays "feedforward" [phase, antenna, tap], "feedback"
/// [phase, tap], "offsets", "points" and "training". With p = n mod phases, and m the place of
/// symbol n's first copy when blocks of "repeat" symbols are sent twice:
///
///     out[n] = sum over a, i of feedforward[p, a, i] y[a, sps m + lead - i]
///              - offsets[n mod their number] - sum over j of feedback[p, j] decision[n - 1 - j]
///
/// A decision is the known symbol where "training" starts a frame, and for data symbol k the
/// nearest of "points" times exp(j spin k). Taps that do not fit the block end it, with an error
/// in the log.
class CYCLOEQ_API equalizer_filter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<equalizer_filter>;

    static sptr make(int sps, int antennas = 1);
};

} // namespace gr::cycloeq
