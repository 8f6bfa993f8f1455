// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cycloeq/api.h>

#include <atomic>

namespace gr::cycloeq::io
{

/// Passes a radio's samples on, and ends the stream after `limit` of them or on request.
/// Unlike blocks::head, it can end while the radio is silent.
class CYCLOEQ_API stream_gate : public gr::block
{
public:
    explicit stream_gate(uint64_t limit);

    void forecast(int count, gr_vector_int& required) override;
    int general_work(int count, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

    /// These three may be called from any thread while the flowgraph runs.
    void finish() { _limit = 0; }
    uint64_t position() const { return _position; }
    bool starved() const; ///< whether it waits for the radio, not for the blocks after it

private:
    std::atomic<uint64_t> _limit;
    std::atomic<uint64_t> _position{0};
};

} // namespace gr::cycloeq::io
