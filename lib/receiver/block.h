// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/pipeline.h"

#include <gnuradio/block.h>

namespace gr::cycloeq::tracking
{

/// The scheduler's side of the receiver: streams, tags, status messages and commands.
class block : public gr::block
{
public:
    using observer = std::function<void(const report&)>;

    block(size_t antennas, planner solve, const plan& first, size_t history, bool live,
          observer observe);

    /// Both may be called from any thread.
    void reset() { d_reset = true; }
    void freeze(bool frozen) { d_frozen = frozen; }

    bool start() override;
    bool stop() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    void obey(const pmt::pmt_t& command);
    void take_tags(size_t first, size_t count);
    void write_tags(size_t produced);
    void publish(const report& status, uint64_t offset);

    const std::function<std::unique_ptr<pipeline>()> d_make_pipeline;
    const observer d_observe;
    std::unique_ptr<pipeline> d_pipeline;
    std::deque<gr::tag_t> d_tags;
    pmt::pmt_t d_frequency = pmt::PMT_NIL;
    uint64_t d_consumed = 0, d_produced = 0;
    std::atomic<bool> d_reset = false, d_frozen = false;
};

} // namespace gr::cycloeq::tracking
