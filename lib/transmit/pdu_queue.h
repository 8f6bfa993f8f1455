// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <deque>

namespace gr::cycloeq
{

/// PDUs of bytes or of complex symbols, read one at a time as a tagged stream.
class pdu_queue
{
public:
    explicit pdu_queue(size_t item_size) : d_item_size(item_size) {}

    /// False, and nothing is queued, unless it is a PDU of the right items.
    bool push(const pmt::pmt_t& pdu)
    {
        const auto holds_items = d_item_size == 1 ? pmt::is_u8vector : pmt::is_c32vector;
        if (!pmt::is_pdu(pdu) || !holds_items(pmt::cdr(pdu)))
            return false;
        if (pmt::length(pmt::cdr(pdu)) > 0)
            d_pdus.push_back(pdu);
        return true;
    }

    /// What is left of the first PDU.
    size_t count() const { return d_pdus.empty() ? 0 : pmt::length(vector()) - d_taken; }

    const void* items() const
    {
        size_t bytes = 0;
        const auto all = count() ? pmt::uniform_vector_elements(vector(), bytes) : nullptr;
        return static_cast<const char*>(all) + d_taken * d_item_size;
    }

    /// Its length and its metadata, until its first item is taken.
    std::vector<gr::tag_t> tags(const pmt::pmt_t& length_key) const
    {
        std::vector<gr::tag_t> tags;
        if (count() == 0 || d_taken > 0)
            return tags;
        auto rest = pmt::dict_add(pmt::car(d_pdus.front()), length_key, pmt::from_long(count()));
        for (; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            tags.emplace_back().key = pmt::caar(rest);
            tags.back().value = pmt::cdar(rest);
        }
        return tags;
    }

    void consume(size_t items)
    {
        if (items > 0 && items == count()) {
            d_pdus.pop_front();
            d_taken = 0;
        } else {
            d_taken += items;
        }
    }

private:
    pmt::pmt_t vector() const { return pmt::cdr(d_pdus.front()); }

    const size_t d_item_size;
    std::deque<pmt::pmt_t> d_pdus;
    size_t d_taken = 0;
};

} // namespace gr::cycloeq
