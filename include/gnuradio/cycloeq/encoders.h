// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cycloeq/api.h>

namespace gr::cycloeq
{

// The stages of a transmitter. Each has one complex input s and one complex output, counts its
// period from symbol 0, moves tags with their symbols, and sends all it holds when the input ends.

/// out[n] = s[n] gains[n mod period]. With `cycles`, in turns a symbol, the gain is almost
/// periodic instead: the sum over k of gains[k] exp(2 pi j cycles[k] n).
class CYCLOEQ_API periodic_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<periodic_modulator>;

    static sptr make(const std::vector<gr_complex>& gains, const std::vector<double>& cycles = {});
};

/// out[n] = s[n] + sequence[n mod period].
class CYCLOEQ_API superimposer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<superimposer>;

    /// \param data_dependent if not 0, the data's cyclic mean over each block of this many periods
    /// is removed first. The mean of a last, short block counts the missing symbols as 0.
    static sptr make(const std::vector<gr_complex>& sequence, int data_dependent = 0);
};

/// Frames of `period` symbols: the training, then data. The last frame ends with the data.
class CYCLOEQ_API training_inserter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<training_inserter>;

    static sptr make(const std::vector<gr_complex>& training, int period);
};

/// Sends each `block` symbols twice. A last, short block is filled with zeros.
class CYCLOEQ_API repetition_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<repetition_encoder>;

    static sptr make(int block);
};

/// out[n] = the sum over k of s[k] pulse[n - k sps], to the end of the last pulse and filled with
/// zeros to a whole symbol. A tag moves to the middle of its symbol's pulse.
class CYCLOEQ_API pulse_shaper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<pulse_shaper>;

    static sptr make(const std::vector<float>& pulse, int sps);
};

} // namespace gr::cycloeq
