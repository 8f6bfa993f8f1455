// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit/table_encoder.h"
#include "support/require.h"
#include "transmit/vectors.h"

#include <numeric>

namespace gr::cycloeq::kernel
{
namespace
{

using run = table_encoder::run;

constexpr size_t long_run = 1024; // slots, over which a vector loop's start costs nothing

/// Empty if all the values are `neutral`.
sample_queue table_of(const sample* values, size_t count, sample neutral, size_t copies = 1)
{
    sample_queue table;
    if (std::any_of(values, values + count, [&](sample value) { return value != neutral; }))
        for (size_t n = 0; n < copies; ++n)
            table.append(values, count);
    return table;
}

std::vector<run> runs_of(const std::vector<sample>& gain, const std::vector<sample>& pilot,
                         const std::vector<int>& source, int frame)
{
    const size_t size = require_values("gains", gain, max_period).size();
    require_range("the frame", frame, 1, size);
    if (require_values("sequence", pilot, max_period).size() != size || source.size() != size)
        throw std::invalid_argument("the tables must be of one length");
    const auto part = [&](size_t first, size_t count, size_t copies) {
        return run{count * copies, source[first], first % frame == 0,
                   table_of(&gain[first], count, 1, copies),
                   table_of(&pilot[first], count, 0, copies)};
    };
    const auto is_break = [](int last, int next) {
        return last < 0 ? next >= 0 : next != last + 1;
    };
    if (source[0] == 0 &&
        std::adjacent_find(source.begin(), source.end(), is_break) == source.end())
        return {part(0, size, (long_run + size - 1) / size)};

    std::vector<run> runs;
    for (size_t first = 0, end = 1; end <= size; ++end) {
        if (end == size || end % frame == 0 || is_break(source[end - 1], source[end])) {
            runs.push_back(part(first, end - first, 1));
            first = end;
        }
    }
    return runs;
}

std::vector<int> in_order(size_t count)
{
    std::vector<int> source(count);
    std::iota(source.begin(), source.end(), 0);
    return source;
}

} // namespace

table_encoder::table_encoder(std::vector<run> runs)
{
    cycle made;
    for (auto& each : runs) {
        const step& next = made.steps.emplace_back(step{std::move(each), made.slots, made.data});
        made.slots += next.length;
        if (next.takes_data())
            made.data += next.length;
        else if (next.source != known)
            made.repeats = true;
        if (next.source < known || (next.source != known && next.source + next.length > made.data))
            throw std::invalid_argument("data symbols must be numbered as they are first sent");
    }
    require_range("the data symbols in a cycle", made.data, 1, INT32_MAX);
    d_data.resize(made.repeats ? made.data : 0);
    d_cycle = std::make_shared<const cycle>(std::move(made));
}

table_encoder::table_encoder(const std::vector<sample>& gain, const std::vector<sample>& pilot,
                             const std::vector<int>& source, int frame)
    : table_encoder(runs_of(gain, pilot, source, frame))
{
}

table_encoder table_encoder::with_gains(const std::vector<sample>& gains)
{
    return {gains, std::vector<sample>(gains.size()), in_order(gains.size()), 1};
}

table_encoder table_encoder::with_hidden(const std::vector<sample>& sequence)
{
    const size_t period = require_values("sequence", sequence, max_period).size();
    return {std::vector<sample>(period, 1), sequence, in_order(period), 1};
}

table_encoder table_encoder::with_training(const std::vector<sample>& training, int period)
{
    const size_t size = require_values("training", training, max_period).size();
    const size_t data = require_range("period", period, size + 1, INT32_MAX) - size;
    return table_encoder(
        {{size, known, true, {}, table_of(training.data(), size, 0)}, {data, 0, false}});
}

table_encoder table_encoder::with_repeats(int block)
{
    const size_t size = require_range("block", block, 1, max_period);
    return table_encoder({{size, 0, true}, {size, 0, false}});
}

bool table_encoder::follows_last(const step& next) const
{
    return !next.starts_frame && (d_cycle->repeats || !next.takes_data());
}

size_t table_encoder::held() const
{
    const step& now = d_cycle->steps[d_step];
    const bool is_filled = d_finished && d_cycle->repeats;
    const bool has_begun = d_place > 0 || !now.starts_frame;
    return has_begun && (is_filled || !now.takes_data()) ? now.length - d_place : 0;
}

progress table_encoder::process(const sample* in, size_t count, sample* out, size_t room)
{
    progress done{0, 0};
    while (done.produced < room && (done.consumed < count || held() > 0)) {
        const step& now = d_cycle->steps[d_step];
        size_t size = std::min(now.length - d_place, room - done.produced);
        sample* const to = out + done.produced;
        sample* const kept =
            d_cycle->repeats && now.source != known ? &d_data[now.source + d_place] : nullptr;
        const sample* data = kept;
        if (now.takes_data() && done.consumed < count) {
            size = std::min(size, count - done.consumed);
            data = in + done.consumed;
            done.consumed += size;
            if (kept)
                std::copy_n(data, size, kept);
        } else if (now.takes_data()) {
            std::fill_n(kept, size, 0);
        }

        if (data && now.gain.size() > 0) {
            multiply(data, now.gain.data() + d_place, size, to);
            data = to;
        }
        if (data && now.pilot.size() > 0)
            add(data, now.pilot.data() + d_place, size, to);
        else if (now.pilot.size() > 0)
            std::copy_n(now.pilot.data() + d_place, size, to);
        else if (!data)
            std::fill_n(to, size, 0);
        else if (data != to)
            std::copy_n(data, size, to);

        done.produced += size;
        if ((d_place += size) == now.length) {
            d_place = 0;
            d_step = d_step + 1 < d_cycle->steps.size() ? d_step + 1 : 0;
        }
    }
    return done;
}

std::vector<table_encoder::step>::const_iterator table_encoder::step_of(size_t data) const
{
    const auto& steps = d_cycle->steps;
    const auto is_earlier = [&](const step& each) { return each.data <= data; };
    return std::partition_point(steps.begin(), steps.end(), is_earlier) - 1;
}

uint64_t table_encoder::output_at(uint64_t input) const
{
    const size_t data = input % d_cycle->data;
    const auto at = step_of(data);
    return input / d_cycle->data * d_cycle->slots + at->slot + data - at->data;
}

uint64_t table_encoder::length(uint64_t inputs) const
{
    if (inputs == 0)
        return 0;
    const size_t data = (inputs - 1) % d_cycle->data;
    auto at = step_of(data);
    const size_t rest = at->data + at->length - data - 1;
    uint64_t end = output_at(inputs - 1) + 1;
    if (rest > 0 && !d_cycle->repeats)
        return end;
    for (end += rest; ++at != d_cycle->steps.end() && follows_last(*at);)
        end += at->length;
    return end;
}

} // namespace gr::cycloeq::kernel
