// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/block.h"
#include "blocks/buffers.h"
#include "blocks/end_of_stream.h"

#include <gnuradio/io_signature.h>

namespace gr::cycloeq::tracking
{

namespace
{

constexpr int status_version = 1;
constexpr size_t working_symbols = 4096; // little enough to stay in cache

pmt::pmt_t to_message(const report& status)
{
    pmt::pmt_t message = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        message = pmt::acons(pmt::mp(key), value, message);
    };
    add("version", pmt::from_long(status_version));
    add("symbol", pmt::from_uint64(status.symbol));
    add("locked", pmt::from_bool(status.locked));
    add("event", pmt::mp(status.event));
    add("sinr_db", pmt::from_double(status.sinr_db));
    add("carrier_offset", pmt::from_double(status.carrier_offset));
    add("clock_offset_ppm", pmt::from_double(status.clock_offset_ppm));
    add("start", pmt::mp(status.start));
    if (!status.channel.empty()) {
        std::vector<sample> taps;
        for (const auto& row : status.channel)
            taps.insert(taps.end(), row.begin(), row.end());
        add("channel", pmt::init_c32vector(taps.size(), taps));
        add("antennas", pmt::from_long(status.channel.size()));
        add("precursors", pmt::from_long(status.precursors));
        add("noise_variance", pmt::from_double(status.noise_variance));
    }
    return message;
}

} // namespace

block::block(size_t antennas, planner solve, const plan& first, size_t history, bool live,
             observer observe)
    : gr::block("cycloeq_receiver", io_signature::make(antennas, antennas, sizeof(sample)),
                io_signature::make(1, 1, sizeof(sample))),
      d_make_pipeline(
          [=] { return std::make_unique<pipeline>(antennas, solve, first, history, live); }),
      d_observe(std::move(observe)), d_pipeline(d_make_pipeline())
{
    enlarge_input_buffers(*this);
    set_tag_propagation_policy(TPP_DONT);
    set_min_output_buffer(0, large_buffer);
    message_port_register_out(pmt::mp("status"));
    message_port_register_out(pmt::mp("channel"));
    message_port_register_in(pmt::mp("command"));
    set_msg_handler(pmt::mp("command"), [this](const pmt::pmt_t& command) { obey(command); });
}

bool block::start()
{
    // A stream that was only paused, as by lock() and unlock(), keeps its lock.
    if (d_pipeline->finished()) {
        d_pipeline = d_make_pipeline();
        d_tags.clear();
        d_consumed = d_produced = 0;
    }
    return true;
}

bool block::stop()
{
    d_pipeline->settle();
    return true;
}

/// Takes `reset`, `freeze` or `thaw` as a symbol, a (key . value) pair or a dictionary's keys.
void block::obey(const pmt::pmt_t& command)
{
    const bool is_pair = pmt::is_pair(command);
    if (is_pair && pmt::is_pair(pmt::car(command))) {
        for (auto rest = command; pmt::is_pair(rest); rest = pmt::cdr(rest))
            obey(pmt::car(rest));
        return;
    }
    const auto key = is_pair ? pmt::car(command) : command;
    const auto value = is_pair ? pmt::cdr(command) : pmt::PMT_T;
    const bool on = !pmt::is_false(value) && !(pmt::is_integer(value) && !pmt::to_long(value));
    if (pmt::eq(key, pmt::mp("reset"))) {
        if (on)
            reset();
    } else if (pmt::eq(key, pmt::mp("freeze"))) {
        freeze(on);
    } else if (pmt::eq(key, pmt::mp("thaw"))) {
        freeze(!on);
    } else {
        d_logger->warn("unknown command {}; send reset, freeze or thaw", pmt::write_string(key));
    }
}

void block::forecast(int, gr_vector_int& required)
{
    const bool has_work = d_pipeline->available() || d_pipeline->has_answer();
    for (size_t port = 0; port < required.size(); ++port)
        required[port] = has_work || upstream_done(*this, port) ? 0 : 1;
}

int block::general_work(int noutput_items, gr_vector_int& ninput_items,
                        gr_vector_const_void_star& input_items, gr_vector_void_star& output_items)
{
    if (d_reset.exchange(false))
        d_pipeline->reset();
    d_pipeline->freeze(d_frozen);

    auto* const out = static_cast<sample*>(output_items[0]);
    const size_t room = noutput_items;
    const size_t offered = *std::min_element(ninput_items.begin(), ninput_items.end());
    size_t consumed = 0, produced = 0;
    std::vector<const sample*> rows(input_items.size());
    for (bool busy = true; busy && produced < room;) {
        const size_t count =
            d_pipeline->finished() ? 0 : std::min(offered - consumed, d_pipeline->room());
        if (count) {
            take_tags(consumed, count);
            for (size_t port = 0; port < rows.size(); ++port)
                rows[port] = static_cast<const sample*>(input_items[port]) + consumed;
            d_pipeline->push(rows, count);
            consumed += count;
        }
        for (size_t port = 0; port < rows.size() && !d_pipeline->finished(); ++port)
            if (consumed == offered && is_last_input(*this, port, consumed))
                d_pipeline->finish();
        d_pipeline->advance(std::min(room - produced, working_symbols));
        const size_t made = d_pipeline->pull(out + produced, room - produced);
        produced += made;
        busy = count || made;
    }
    d_pipeline->advance(1); // so that forecast() knows whether more can be made without input
    write_tags(produced);
    consume_each(consumed);
    return !produced && d_pipeline->finished() && !d_pipeline->available() ? WORK_DONE
                                                                           : int(produced);
}

void block::take_tags(size_t first, size_t count)
{
    const uint64_t start = nitems_read(0) + first;
    std::vector<tag_t> tags;
    get_tags_in_range(tags, 0, start, start + count);
    std::stable_sort(tags.begin(), tags.end(), tag_t::offset_compare);
    std::map<int64_t, std::string> events;
    for (const auto& tag : tags) {
        const int64_t offset = d_consumed + (tag.offset - start);
        d_pipeline->mark(offset);
        d_tags.push_back(tag);
        // Radios repeat these tags after lost samples, and never say how many were lost.
        if (pmt::eq(tag.key, pmt::mp("rx_time")) || pmt::eq(tag.key, pmt::mp("rx_rate")))
            events.emplace(offset, "gap");
        else if (pmt::eq(tag.key, pmt::mp("rx_freq")) &&
                 !pmt::eqv(tag.value, std::exchange(d_frequency, tag.value)))
            events[offset] = "retune";
    }
    events.erase(0); // the start of the stream
    for (const auto& [offset, event] : events)
        d_pipeline->note(offset, event);
    d_consumed += count;
}

void block::write_tags(size_t produced)
{
    const uint64_t shift = nitems_written(0) - d_produced;
    d_produced += produced;
    for (auto& placed = d_pipeline->placed; !placed.empty() && placed.front() < d_produced;) {
        d_tags.front().offset = placed.front() + shift;
        add_item_tag(0, d_tags.front());
        d_tags.pop_front();
        placed.pop_front();
    }
    for (auto& reports = d_pipeline->reports;
         !reports.empty() && reports.front().symbol < d_produced;) {
        publish(reports.front(), reports.front().symbol + shift);
        reports.pop_front();
    }
}

void block::publish(const report& status, uint64_t offset)
{
    const pmt::pmt_t message = to_message(status);
    add_item_tag(0, offset, pmt::mp("cycloeq_status"), message, alias_pmt());
    message_port_pub(pmt::mp("status"), message);
    if (!status.channel.empty()) {
        const auto taps = pmt::init_c32vector(status.channel[0].size(), status.channel[0]);
        message_port_pub(pmt::mp("channel"), pmt::cons(pmt::make_dict(), taps));
    }
    try {
        if (d_observe)
            d_observe(status);
    } catch (const std::exception& error) {
        d_logger->error("the status callback failed: {}", error.what());
    }
}

} // namespace gr::cycloeq::tracking
