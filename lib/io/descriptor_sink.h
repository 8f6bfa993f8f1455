// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cycloeq/api.h>
#include <gnuradio/sync_block.h>

#include <atomic>

namespace gr::cycloeq::io
{

/// Writes items to a descriptor that the caller keeps open. Where GNU Radio's file sinks throw
/// or keep quiet, a failed write ends the flowgraph and is kept for the caller to report.
class CYCLOEQ_API descriptor_sink : public gr::sync_block
{
public:
    descriptor_sink(size_t item_size, int descriptor);

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) override;

    bool stop() override { return _stopped = true; }

    /// Whether the input has ended or the flowgraph was stopped.
    bool stopped() const { return _stopped; }

    uint64_t written() const { return _written; }

    /// The errno of the write that failed, or 0.
    int error() const { return _error; }

private:
    const size_t _item_size;
    const int _descriptor;
    std::atomic<uint64_t> _written{0};
    std::atomic<int> _error{0};
    std::atomic<bool> _stopped{false};
};

} // namespace gr::cycloeq::io
