// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/resuming_block.h"

#include <functional>

namespace gr::cycloeq
{

/// Answers one record of each input with one of its own. A block written in Python could do the
/// same, but would lose the records that wait on its ports at an unlock().
class CYCLOEQ_API record_stage : public resuming_block
{
public:
    /// Takes PMT_NIL for an item that has no record. A null answer ends the stream.
    using answerer = std::function<pmt::pmt_t(const std::vector<pmt::pmt_t>&)>;

    record_stage(const std::string& name, int inputs, answerer answer);

    bool start() override;
    void forecast(int, gr_vector_int& required) override;
    int general_work(int, gr_vector_int& available, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override;

private:
    const answerer d_answer;
};

} // namespace gr::cycloeq
