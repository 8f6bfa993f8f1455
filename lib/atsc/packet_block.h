// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "atsc/framer.h"
#include "atsc/queueing_block.h"

#include <gnuradio/dtv/atsc_consts.h>
#include <gnuradio/sync_block.h>

#include <atomic>
#include <optional>

namespace gr::cycloeq::atsc
{

/// `segment` items in, the transport stream out. It counts the packets, and leaves out those that
/// padding reached: all zeros would pass for a codeword.
class packet_block : public queueing_block
{
public:
    using stage = std::shared_ptr<gr::sync_block>;

    /// Takes gr-dtv's blocks, and calls them itself. In the flowgraph they would lose what lay
    /// between them at an unlock().
    packet_block(stage deinterleaver, stage reed_solomon, stage derandomizer);

    uint64_t packets() const { return d_packets; }

    /// Those among them that Reed-Solomon could not correct. They have the transport error bit.
    uint64_t bad_packets() const { return d_bad_packets; }

private:
    using packet = std::array<uint8_t, dtv::ATSC_MPEG_PKT_LENGTH>;

    void take(const void* items, int count) override;
    void finish() override { d_framer.finish(); }
    void reset() override;
    bool fill_queue() override;
    int give(void* out) override;

    packet decode(const framer::numbered& next);

    framer d_framer;
    const std::array<stage, 3> d_stages;
    std::optional<packet> d_next;

    // Bit k is about the segment k before this one.
    uint64_t d_received = 0, d_faded = 0;
    std::atomic<uint64_t> d_packets = 0, d_bad_packets = 0;
};

} // namespace gr::cycloeq::atsc
