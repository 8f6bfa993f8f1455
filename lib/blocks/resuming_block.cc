// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/resuming_block.h"
#include "blocks/end_of_stream.h"

#include <gnuradio/buffer.h>

#include <algorithm>
#include <utility>

namespace gr::cycloeq
{
namespace
{

/// The reader that is furthest on, if the buffer is a plain one and has any.
gr::buffer_reader* leading_reader(gr::buffer& buffer)
{
    gr::buffer_reader* leader = nullptr;
    if (buffer.get_mapping_type() == gr::buffer_mapping_type::double_mapped)
        for (size_t n = 0; n < buffer.nreaders(); ++n)
            if (!leader || buffer.reader(n)->items_available() < leader->items_available())
                leader = buffer.reader(n);
    return leader;
}

/// The items that a reader has yet to read, less those that their writer will put back.
size_t items_to_keep(gr::buffer_reader& reader)
{
    const auto leader = leading_reader(*reader.buffer());
    if (!leader)
        return 0;
    const auto writer = std::dynamic_pointer_cast<resuming_block>(reader.buffer()->link());
    return reader.items_available() - (writer ? leader->items_available() : 0);
}

} // namespace

resuming_block::unread::unread(gr::buffer_reader& reader, size_t count)
    : item_size(reader.get_sizeof_item()), end(count)
{
    const auto items = static_cast<const char*>(reader.read_pointer());
    bytes.assign(items, items + count * item_size);
    const uint64_t start = reader.nitems_read() + reader.sample_delay();
    reader.get_tags_in_range(tags, start, start + count, -1);
    for (auto& tag : tags)
        tag.offset -= start;
}

bool resuming_block::check_topology(int, int)
{
    const auto ports = detail();
    d_paused = ports;
    d_unread_inputs.assign(ports ? ports->ninputs() : 0, {});
    d_unread_outputs.assign(ports ? ports->noutputs() : 0, {});
    for (size_t port = 0; port < d_unread_inputs.size(); ++port)
        if (const auto reader = ports->input(port))
            d_unread_inputs[port] = unread(*reader, items_to_keep(*reader));
    for (size_t port = 0; port < d_unread_outputs.size(); ++port)
        if (const auto reader = leading_reader(*ports->output(port)))
            d_unread_outputs[port] = unread(*reader, reader->items_available());
    return true;
}

bool resuming_block::resume()
{
    const auto ports = detail();
    const auto inputs = std::exchange(d_unread_inputs, {});
    const auto outputs = std::exchange(d_unread_outputs, {});
    if (d_paused.lock() != ports) { // only a new run has new buffers
        d_inputs.clear();
        return false;
    }
    d_inputs.resize(inputs.size());
    for (size_t port = 0; port < inputs.size(); ++port)
        if (inputs[port].end > 0 && nitems_read(port) == 0)
            d_inputs[port].push_back(inputs[port]);
    for (size_t port = 0; port < outputs.size(); ++port) {
        if (nitems_written(port) > 0)
            continue;
        const auto buffer = ports->output(port);
        const unread& kept = outputs[port];
        std::copy(kept.bytes.begin(), kept.bytes.end(),
                  static_cast<char*>(buffer->write_pointer()));
        for (const auto& tag : kept.tags)
            buffer->add_item_tag(tag);
        buffer->update_write_pointer(kept.end);
    }
    return true;
}

bool resuming_block::has_kept(int port) const
{
    return size_t(port) < d_inputs.size() && !d_inputs[port].empty();
}

bool resuming_block::has_ended(int port) const
{
    return !has_kept(port) && is_last_input(*this, port, 0);
}

bool resuming_block::needs_no_input(int port) const
{
    return has_kept(port) || upstream_done(*this, port);
}

resuming_block::input_span resuming_block::input(int port, const void* items, int available) const
{
    if (!has_kept(port))
        return {items, size_t(available), is_last_input(*this, port, available)};
    const unread& kept = d_inputs[port].front();
    return {kept.bytes.data() + kept.first * kept.item_size, kept.end - kept.first, false};
}

std::vector<gr::tag_t> resuming_block::input_tags(int port, size_t count)
{
    std::vector<gr::tag_t> tags;
    const uint64_t first = has_kept(port) ? d_inputs[port].front().first : nitems_read(port);
    if (has_kept(port)) {
        for (const auto& tag : d_inputs[port].front().tags)
            if (tag.offset >= first && tag.offset < first + count)
                tags.push_back(tag);
    } else {
        get_tags_in_range(tags, port, first, first + count);
    }
    for (auto& tag : tags)
        tag.offset -= first;
    std::stable_sort(tags.begin(), tags.end(), gr::tag_t::offset_compare);
    return tags;
}

void resuming_block::consume_input(int port, size_t count)
{
    if (!has_kept(port))
        return consume(port, count);
    unread& kept = d_inputs[port].front();
    if ((kept.first += count) == kept.end)
        d_inputs[port].erase(d_inputs[port].begin());
}

} // namespace gr::cycloeq
