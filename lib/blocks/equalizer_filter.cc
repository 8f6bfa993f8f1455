// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffers.h"
#include "blocks/equalizer_record.h"
#include "blocks/resuming_block.h"
#include "blocks/tag_carrier.h"

#include <gnuradio/cycloeq/equalizer_filter.h>
#include <gnuradio/io_signature.h>

#include <optional>

namespace gr::cycloeq
{
namespace
{

constexpr uint64_t max_window = 1 << 26;

io_signature::sptr record_and_samples(int antennas)
{
    return io_signature::makev(1 + antennas, 1 + antennas, {record_item_size, sizeof(gr_complex)});
}

class equalizer_filter_impl : public equalizer_filter, public resuming_block
{
public:
    explicit equalizer_filter_impl(kernel::equalizer_filter kernel)
        : gr::block("equalizer_filter", record_and_samples(kernel.antennas()),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_stream(std::in_place, std::move(kernel))
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, large_buffer);
    }

    bool start() override
    {
        if (!resume() && d_stream->over) // a second run is a new stream
            d_stream.emplace(kernel::equalizer_filter(filter().sps(), filter().antennas()));
        return true;
    }

    // The block can go on with a record or with samples, and a forecast cannot say "either". So
    // it looks for itself, and names an input to wait for only when neither will do.
    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
        if (filter().ready() || filter().done() || overflowing())
            return;
        if (filter().wants_taps() && (has_record() || needs_no_input(0)))
            return;
        if (room() == 0)
            required[0] = 1;
        else if (!samples_ended())
            for (size_t port = 1; port < required.size(); ++port)
                required[port] = !has_kept(port);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        try {
            if (!filter().done())
                return work(noutput_items, ninput_items, input_items,
                            static_cast<gr_complex*>(output_items[0]));
        } catch (const std::exception& error) { // left to the scheduler, it would hang the graph
            d_logger->error(std::string(error.what()));
        }
        d_stream->over = true;
        return WORK_DONE;
    }

private:
    struct stream {
        explicit stream(kernel::equalizer_filter kernel) : filter(std::move(kernel)) {}

        kernel::equalizer_filter filter;
        tag_carrier tags;
        uint64_t window = 1;
        bool ended = false, over = false;
    };

    kernel::equalizer_filter& filter() { return d_stream->filter; }

    /// The statistic block reads the same buffer, so this one must take a window to let it on.
    uint64_t room()
    {
        const uint64_t most =
            std::min(d_stream->window, max_window) + kernel::equalizer_filter::max_lookahead;
        return d_stream->ended ? 0 : most - std::min(most, filter().backlog());
    }

    bool overflowing() { return d_stream->window > max_window && !d_stream->ended && room() == 0; }

    bool has_record()
    {
        const auto reader = detail()->input(0);
        gr::thread::scoped_lock lock(*reader->mutex());
        return reader->items_available() > 0;
    }

    bool samples_ended()
    {
        for (size_t a = 0; a < filter().antennas(); ++a)
            if (has_ended(1 + a))
                return true;
        return false;
    }

    int work(size_t wanted, const gr_vector_int& available, const gr_vector_const_void_star& inputs,
             gr_complex* out)
    {
        if (overflowing())
            throw std::invalid_argument("a window is over 2^26 samples; choose a shorter one");
        size_t count = 0;
        if (!filter().ready() && !d_stream->ended) {
            count = room();
            std::vector<const gr_complex*> rows;
            for (size_t port = 1; port < inputs.size(); ++port) {
                const input_span in = input(port, inputs[port], available[port]);
                rows.push_back(static_cast<const gr_complex*>(in.items));
                count = std::min(count, in.count);
            }
            filter().push(rows.data(), count);
            if (count == 0 && (d_stream->ended = samples_ended()))
                filter().finish();
        }

        size_t produced = filter().pull(out, wanted);
        const input_span offered = input(0, inputs[0], available[0]);
        size_t records = 0;
        for (; filter().wants_taps() && records < offered.count; ++records) {
            apply_record(records);
            produced += filter().pull(out + produced, wanted - produced);
        }
        if (filter().wants_taps() && offered.is_last && records == offered.count)
            filter().allow(UINT64_MAX);

        d_stream->tags.read(input_tags(1, count), count);
        d_stream->tags.write(*this, produced, filter().done(),
                             [this](uint64_t input) { return filter().output_at(input); });
        consume_input(0, records);
        for (size_t a = 0; a < filter().antennas(); ++a)
            consume_input(1 + a, count);
        return produced;
    }

    void apply_record(size_t item)
    {
        const auto tags = input_tags(0, item + 1);
        const auto tag = std::find_if(tags.begin(), tags.end(), [&](const gr::tag_t& each) {
            return each.offset == item && pmt::eq(each.key, pmt::intern(record_key));
        });
        if (tag == tags.end() || record(tag->value).integer("version") != record_version)
            throw std::invalid_argument("input 0 must carry records of version 1");
        const record fields(tag->value);
        const std::string kind = pmt::symbol_to_string(fields.get("kind"));
        if (kind == "Equalizer")
            filter().set_taps(read_taps(fields, filter().sps()));
        else if (kind != "none")
            throw std::invalid_argument("input 0 must carry equalizers, not " + kind);
        d_stream->window = fields.integer("window") ? fields.integer("window") : UINT64_MAX;
        filter().allow(fields.integer("end"));
    }

    std::optional<stream> d_stream;
};

} // namespace

equalizer_filter::sptr equalizer_filter::make(int sps, int antennas)
{
    return gnuradio::make_block_sptr<equalizer_filter_impl>(
        kernel::equalizer_filter(sps, antennas));
}

} // namespace gr::cycloeq
