// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/resuming_block.h"
#include "transmit/pdu_queue.h"
#include "transmit/transmitter.h"

#include <gnuradio/cycloeq/api.h>

#include <map>

namespace gr::cycloeq
{

/// The scheduler's side of a transmitter: it finds the bursts, and tags them as gr-uhd's sink
/// expects. A burst starts at a length tag or at tx_sob, and ends after that length, at tx_eob,
/// at the next start or when the link's burst is full. Other items are an endless stream.
class CYCLOEQ_API transmitter_block : public resuming_block
{
public:
    transmitter_block(const kernel::transmitter_settings& settings, const std::string& length_tag,
                      bool pdu_input);

    bool start() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

private:
    using tag_iterator = std::vector<gr::tag_t>::const_iterator;

    /// Sends the first `count` items, whose tags are given, as far as there is room.
    kernel::progress send(const input_span& in, size_t count, const std::vector<gr::tag_t>& tags,
                          gr_complex* out, size_t room);

    /// Takes some items, of which only the first has tags; none if a burst must end first.
    size_t take(const void* items, size_t count, tag_iterator first, tag_iterator last);
    uint64_t packet_length(const gr::tag_t& tag) const;
    void open_burst();
    void close();
    void place(uint64_t sample, const pmt::pmt_t& key, const pmt::pmt_t& value);
    void write_tags(size_t produced);

    const pmt::pmt_t d_length_key;
    kernel::transmitter d_kernel;
    pdu_queue d_pdus;
    std::multimap<uint64_t, gr::tag_t> d_tags; // by their sample
    uint64_t d_produced = 0, d_start = 0;      // samples before this call, and this burst
    uint64_t d_taken = 0, d_packet_left = 0;   // items of this burst, and to come of its packet
    bool d_is_burst = false, d_is_closed = false;
};

} // namespace gr::cycloeq
