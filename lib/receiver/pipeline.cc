// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/pipeline.h"

#include <utility>

namespace gr::cycloeq::tracking
{

using kernel::group_size;

namespace
{

constexpr size_t working_room = 1 << 14; // samples; little enough to stay in cache
constexpr size_t live_backlog = 1 << 22; // samples held while a live receiver has no good taps
constexpr int64_t event_spacing = 1024;  // samples; closer faults of one kind are one event
constexpr size_t report_interval = 8192, reports_a_plan = 16;
constexpr size_t retry_span = 1024, lasting_span = 1 << 16;

constexpr float negligible_error = 3e-4f;
constexpr float lost_error = 4; // of the expected value

} // namespace

pipeline::pipeline(size_t antennas, planner solve, plan first, size_t history, bool live)
    : d_solve(std::move(solve)), d_history(history), d_live(live),
      d_store(antennas, [this](int64_t offset, const char* event) { note(offset, event); })
{
    follow(std::move(first));
}

size_t pipeline::room() const
{
    const size_t needed = d_demodulator ? d_demodulator->reach(d_at, d_plan.how.chunk) : 0;
    const size_t most = std::max(needed, d_plan.lookahead) + working_room +
                        (d_live && d_question ? live_backlog : 0);
    return most - std::min(most, backlog());
}

void pipeline::advance(size_t count)
{
    while (available() < count && step()) {
    }
}

void pipeline::note(int64_t offset, const std::string& event)
{
    const auto [last, is_first] = d_last_noted.try_emplace(event, offset);
    if (is_first || offset - last->second > event_spacing)
        d_events.emplace(offset, event);
    last->second = offset;
}

void pipeline::reset()
{
    d_reset = true;
    d_plan_end = d_symbol;
}

void pipeline::freeze(bool frozen)
{
    if (frozen != d_frozen)
        announce(routine_report(frozen ? "frozen" : "thawed"), d_symbol);
    d_frozen = frozen;
}

void pipeline::settle()
{
    if (d_live && d_question)
        d_question->answer.wait();
}

bool pipeline::has_answer() const
{
    return d_question &&
           d_question->answer.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

bool pipeline::holds(size_t samples) const
{
    return finished() || backlog() >= samples;
}

size_t pipeline::backlog() const
{
    return std::max<int64_t>(d_store.end() - d_origin, 0);
}

/// Does one piece of work; false if it has to wait.
bool pipeline::step()
{
    if (finished() && !backlog()) {
        d_output.release();
        return false;
    }
    if (!d_question && d_symbol >= d_plan_end) {
        if (!holds(d_plan.lookahead))
            return false;
        ask();
    }
    if (!d_question) {
        // A chunk that began among the checked symbols would go unwatched to its end.
        const uint64_t checked = d_plan_start + kernel::whole_groups(d_plan.checked);
        const uint64_t end = d_symbol < checked ? std::min(checked, d_plan_end) : d_plan_end;
        return run_chunk(std::min<size_t>(d_plan.how.chunk, end - d_symbol), true);
    }

    if (!d_live || finished() || has_answer()) {
        adopt();
        return true;
    }
    // Good taps go on at once. Without them waiting is better, for as long as memory allows.
    const bool usable = d_plan.status.locked && !d_stale;
    return backlog() > (usable ? 2 * d_plan.lookahead : live_backlog) &&
           run_chunk(d_plan.how.chunk, usable);
}

void pipeline::ask()
{
    d_store.show(d_origin, d_view);
    const int64_t first = std::max(d_view.first, -int64_t(d_history));
    const size_t ahead = std::min(backlog(), d_plan.lookahead);
    request asked;
    for (const sample* row : d_view.rows)
        asked.samples.emplace_back(row + (first - d_view.first), row + (ahead - d_view.first));
    asked.at = d_at;
    asked.at.position -= first;
    asked.symbol = d_symbol;
    asked.ended = ahead < d_plan.lookahead;
    asked.reset = std::exchange(d_reset, false);
    asked.frozen = d_frozen;
    const auto when = d_live ? std::launch::async : std::launch::deferred;
    d_question = {std::async(when, d_solve, std::move(asked)), d_origin + first, d_symbol};
}

void pipeline::adopt()
{
    question asked = std::move(*d_question);
    d_question.reset();
    d_plan_start = asked.symbol;
    try {
        const size_t shown = d_plan.lookahead;
        follow(asked.answer.get());
        if (!d_plan.span && d_plan.lookahead <= shown && !d_plan.announce)
            d_plan.span = group_size; // asking again would show nothing new
    } catch (const std::exception& error) {
        const std::string what = error.what();
        announce(routine_report("solver-error: " + what.substr(0, what.find('\n'))), d_symbol);
        d_plan_end =
            d_symbol + std::max(retry_span, d_plan.lookahead / 2 / group_size * group_size);
        d_plan.checked = d_plan_end - d_plan_start;
        return;
    }
    if (d_plan.restart) {
        d_at = *d_plan.restart;
        d_origin = asked.origin;
        d_plan.how.link->skip(d_at, d_symbol - asked.symbol);
    }
    d_at.move(d_plan.shift);
    d_at.gain *= d_plan.scale;
    rebase();
    d_plan_end = d_reset ? d_symbol : d_plan_start + kernel::whole_groups(d_plan.span);
    if (d_plan.announce)
        announce(d_plan.status, d_symbol);
}

void pipeline::follow(plan next)
{
    if (next.how.equalizer.taps.empty()) {
        d_demodulator.reset();
    } else {
        d_demodulator = demodulator(next.how, next.span >= lasting_span);
        next.how.chunk = d_demodulator->how().chunk;
    }
    d_plan = std::move(next);
    d_chunk.resize(d_plan.how.chunk);
    d_error_rise.reset();
    d_stale = false;
}

bool pipeline::run_chunk(size_t count, bool watched)
{
    const pattern& link = *d_plan.how.link;
    const cursor from = d_at;
    const size_t length = d_at.step * link.sent(d_at.slot, count) + synchronizer::margin;
    if (!holds(d_demodulator ? d_demodulator->reach(d_at, count) : length))
        return false;

    // At the end of the stream, only the symbols whose time lies inside it.
    const double left = std::max(backlog() - d_at.position - 1e-9, 0.0) / d_at.step;
    const size_t kept =
        left > 2 * length ? count : std::min(count, link.outputs(from.slot, left) + 1);

    float error = 0;
    if (d_demodulator) {
        d_store.show(d_origin, d_view);
        error = d_demodulator->run(d_view, d_at, count, d_chunk.data());
        if (watched && kept == count && raises_alarm(error, count)) {
            d_at = from;
            d_plan_end = d_symbol;
            d_stale = true;
            return true;
        }
        d_output.append(d_chunk.data(), kept, link, from.slot);
    } else {
        link.skip(d_at, count);
        d_output.append_zeros(kept);
    }
    account(from, kept, error);
    return true;
}

bool pipeline::raises_alarm(float error, size_t count)
{
    if (!d_plan.expected_error || d_symbol < d_plan_start + d_plan.checked)
        return false;
    const float ratio = (error + negligible_error) / (d_plan.expected_error + negligible_error);
    if (d_question) // the planner is busy already; only stop for taps that are of no use
        return ratio > lost_error;
    const float excess = (ratio - 1) / std::sqrt(d_plan.burstiness);
    return d_error_rise.add(excess, count);
}

void pipeline::account(const cursor& from, size_t count, float error)
{
    place_marks(from, count);
    d_symbol += count;
    rebase();
    d_error_sum += error * count;
    d_error_count += count;
    const bool is_due = d_error_count >= std::max(report_interval, d_plan.span / reports_a_plan);
    if (is_due && backlog() && !(d_plan.expected_error && d_symbol == d_plan_end))
        announce(routine_report(), d_symbol);
}

void pipeline::place_marks(const cursor& from, size_t count)
{
    const bool is_last = finished() && d_at.position >= backlog();
    const auto passed = [&](int64_t offset) {
        return is_last || offset - d_origin < d_at.position - d_at.step / 2;
    };
    const auto symbol_of = [&](int64_t offset) {
        const double sent = std::max(offset - d_origin - from.position, 0.0) / from.step;
        return d_symbol + std::min(count - 1, d_plan.how.link->outputs(from.slot, sent + 0.5));
    };
    for (; !d_marks.empty() && passed(d_marks.front()); d_marks.pop_front())
        placed.push_back(symbol_of(d_marks.front()));
    for (; !d_events.empty() && passed(d_events.begin()->first); d_events.erase(d_events.begin()))
        announce(routine_report(d_events.begin()->second), symbol_of(d_events.begin()->first));
}

void pipeline::announce(report status, uint64_t symbol)
{
    status.symbol = symbol;
    status.carrier_offset = d_at.frequency * d_at.step;
    status.clock_offset_ppm = (2 / d_at.step - 1) * 1e6;
    reports.push_back(std::move(status));
    d_error_sum = d_error_count = 0;
}

/// The plan's status, with the SINR that the decisions since the last report show.
report pipeline::routine_report(const std::string& event) const
{
    report status = d_plan.status;
    status.event = event;
    status.channel.clear();
    if (d_plan.expected_error && d_error_count >= report_interval) {
        const double error = std::max(d_error_sum / d_error_count, 1e-9);
        status.sinr_db -= 10 * std::log10(error / d_plan.expected_error);
    }
    return status;
}

/// Keeps the position small, so that it is as precise after 10^12 samples as at the start.
void pipeline::rebase()
{
    const double whole = std::floor(d_at.position);
    d_at.position -= whole;
    d_origin += static_cast<int64_t>(whole);
    d_store.drop_before(d_origin - 2 * d_history);
}

} // namespace gr::cycloeq::tracking
