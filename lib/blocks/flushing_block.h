// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/resuming_block.h"
#include "blocks/tag_carrier.h"
#include "transmit/encoder.h"

namespace gr::cycloeq
{

/// The scheduler's side of a block that holds samples back: one input, one complex output.
/// It gives out all that is held when the input ends, and moves each tag to its output item.
class flushing_block : public resuming_block
{
public:
    bool start() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    using progress = kernel::progress;

    flushing_block() { set_tag_propagation_policy(TPP_DONT); }

    /// Must consume or produce something if `count` or held() is not 0.
    virtual progress process(const void* in, size_t count, gr_complex* out, size_t room) = 0;

    /// How many outputs process() could make with no more input.
    virtual size_t held() const = 0;

    /// Called once, after the last input.
    virtual void finish() = 0;

    /// Returns to the state before the first input.
    virtual void reset() = 0;

    /// Where a tag on that input item belongs. It never decreases.
    virtual uint64_t output_at(uint64_t input) const = 0;

private:
    tag_carrier d_tags;
    bool d_finished = false;
};

} // namespace gr::cycloeq
