// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <atomic>

namespace gr::cycloeq::atsc
{

/// Makes the transport stream from the derandomizer's packets and the framer's bytes. It counts
/// the packets, and leaves out those that padding reached: all zeros would pass for a codeword.
class packet_block : public gr::block
{
public:
    packet_block();

    uint64_t packets() const { return d_packets; }

    /// Those among them that Reed-Solomon could not correct. They have the transport error bit.
    uint64_t bad_packets() const { return d_bad_packets; }

    void forecast(int, gr_vector_int& required) override { required = {1, 1}; }
    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override;

private:
    // Bit k is about the segment k before this one.
    uint64_t d_received = 0, d_faded = 0;
    std::atomic<uint64_t> d_packets = 0, d_bad_packets = 0;
};

} // namespace gr::cycloeq::atsc
