// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "io/sample_reader.h"

#include <gnuradio/sync_block.h>

namespace gr::cycloeq::io
{

/// A sample_reader as a block, with an output a channel.
class CYCLOEQ_API reader_source : public gr::sync_block
{
public:
    /// `tags`, in the order of their offsets, go on every output.
    reader_source(std::shared_ptr<sample_reader> reader, std::vector<gr::tag_t> tags);

    int work(int count, gr_vector_const_void_star&, gr_vector_void_star& outputs) override;

private:
    const std::shared_ptr<sample_reader> _reader;
    const std::vector<gr::tag_t> _tags;
    size_t _next_tag = 0;
    std::vector<float*> _outputs;
};

} // namespace gr::cycloeq::io
