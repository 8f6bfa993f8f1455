// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cycloeq/api.h>

namespace gr::cycloeq
{

/// Mixes `center` to 0 and resamples by any ratio, with no delay.
///
/// Output m is the signal at input time m step; N inputs give ceil(N / step) outputs. The band is
/// flat to 0.42 of the output rate (at most 0.46 of the input's), and what would alias into it
/// is 60 dB down. Tags move to the nearest output. A NaN or a spike spoils only nearby outputs.
///
/// When `center` is not 0, the input's DC offset is removed, and real input Re(s exp(j w n))
/// gives s, without its mirror image. A `step` of 1 with `center` 0 copies the input.
class CYCLOEQ_API tuner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<tuner>;

    /// \param step input samples an output sample, from 1/64 to 100000
    /// \param center in turns an input sample, from -0.5 to 0.5
    /// \param real_input whether the input is float rather than complex
    static sptr make(double step, double center = 0, bool real_input = false);
};

} // namespace gr::cycloeq
