// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/record_stage.h"

#include <gnuradio/cycloeq/records.h>
#include <gnuradio/io_signature.h>

#include <cstring>

namespace gr::cycloeq
{

record_stage::record_stage(const std::string& name, int inputs, answerer answer)
    : gr::block(name, io_signature::make(inputs, inputs, record_item_size),
                io_signature::make(1, 1, record_item_size)),
      d_answer(std::move(answer))
{
    set_tag_propagation_policy(TPP_DONT);
}

bool record_stage::start()
{
    resume();
    return true;
}

void record_stage::forecast(int, gr_vector_int& required)
{
    for (size_t port = 0; port < required.size(); ++port)
        required[port] = !has_kept(port);
}

int record_stage::general_work(int, gr_vector_int& available, gr_vector_const_void_star&,
                               gr_vector_void_star& outputs)
{
    const auto key = pmt::intern(record_key);
    std::vector<pmt::pmt_t> records(available.size(), pmt::PMT_NIL);
    for (size_t port = 0; port < records.size(); ++port)
        for (const auto& tag : input_tags(port, 1))
            if (pmt::eq(tag.key, key))
                records[port] = tag.value;

    const pmt::pmt_t answer = d_answer(records);
    if (!answer)
        return WORK_DONE;
    std::memset(outputs[0], 0, record_item_size);
    add_item_tag(0, nitems_written(0), key, answer);
    for (size_t port = 0; port < records.size(); ++port)
        consume_input(port, 1);
    return 1;
}

} // namespace gr::cycloeq
