// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/end_of_stream.h"

namespace gr::cycloeq::atsc
{

/// The scheduler's side of a block that queues items of any type for any number of outputs.
/// It takes input only while its queue is empty, and empties the queue when the input ends.
class queueing_block : public gr::block
{
public:
    bool start() override
    {
        if (d_finished)
            reset();
        d_finished = false;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_queued || upstream_done(*this, 0) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (!d_queued) {
            if (d_finished)
                return WORK_DONE;
            d_finished = is_last_input(*this, 0, available[0]);
            take(in[0], available[0]);
            consume_each(available[0]);
            if (d_finished)
                finish();
        }
        int produced = 0;
        while ((d_queued = fill_queue()) && produced < room)
            give(out, produced++);
        return produced;
    }

protected:
    queueing_block(const std::string& name, io_signature::sptr in, io_signature::sptr out)
        : gr::block(name, in, out)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    virtual void take(const void* items, int count) = 0;
    virtual void finish() = 0;
    virtual void reset() = 0;

    /// Works on what was taken until an item is queued; false if none can be.
    virtual bool fill_queue() = 0;

    /// Moves the first queued item to place `index` of the outputs.
    virtual void give(gr_vector_void_star& out, int index) = 0;

private:
    bool d_queued = false, d_finished = false;
};

} // namespace gr::cycloeq::atsc
