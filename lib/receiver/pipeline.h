// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/output_queue.h"
#include "receiver/plan.h"
#include "support/change_test.h"
#include "support/sample_store.h"

#include <deque>
#include <future>
#include <map>

namespace gr::cycloeq::tracking
{

/// The receiver without a scheduler. It shows the planner the samples ahead, carries out the
/// plan, and asks again when the plan runs out or the decision error rises.
///
/// On replay it waits for each answer, so the output depends on the samples alone. When `live`,
/// the planner runs on another thread, and the last plan goes on if it falls behind.
class pipeline
{
public:
    /// `first` is in force until the planner answers. Requests hold `history` earlier samples.
    pipeline(size_t antennas, planner solve, plan first, size_t history, bool live);

    /// How many more samples it is willing to hold.
    size_t room() const;
    void push(const std::vector<const sample*>& rows, size_t count) { d_store.push(rows, count); }
    void finish() { d_store.finish(); }
    bool finished() const { return d_store.finished(); }

    /// Works until `count` outputs are available or it must wait.
    void advance(size_t count);
    size_t available() const { return d_output.available(); }
    /// Whether a live planner has answered, so that work can go on without more samples.
    bool has_answer() const;
    size_t pull(sample* out, size_t room) { return d_output.take(out, room); }

    /// Asks for the output symbol of an input sample, which then appears in `placed`.
    void mark(int64_t offset) { d_marks.push_back(offset); }

    /// Reports an event at the output symbol of an input sample.
    void note(int64_t offset, const std::string& event);

    void reset();
    void freeze(bool frozen);

    /// Returns when no planner thread is running.
    void settle();

    std::deque<uint64_t> placed;
    std::deque<report> reports; // in symbol order

private:
    struct question {
        std::future<plan> answer;
        int64_t origin; // the input offset of the request's first sample
        uint64_t symbol;
    };

    bool holds(size_t samples) const;
    size_t backlog() const;
    bool step();
    void ask();
    void adopt();
    void follow(plan next);
    bool run_chunk(size_t count, bool watched);
    bool raises_alarm(float error, size_t count);
    void account(const cursor& from, size_t count, float error);
    void place_marks(const cursor& from, size_t count);
    void announce(report status, uint64_t symbol);
    report routine_report(const std::string& event = "") const;
    void rebase();

    const planner d_solve;
    const size_t d_history;
    const bool d_live;
    kernel::sample_store d_store;
    sample_view d_view;
    output_queue d_output;
    std::vector<sample> d_chunk;

    plan d_plan;
    std::optional<demodulator> d_demodulator;
    std::optional<question> d_question;
    cursor d_at;
    int64_t d_origin = 0; // the input offset that the cursor's position counts from
    uint64_t d_symbol = 0, d_plan_start = 0, d_plan_end = 0;
    bool d_reset = false, d_frozen = false, d_stale = false;

    kernel::change_test d_error_rise{0.08f, 100}; // about one false alarm in 10^7 symbols
    double d_error_sum = 0;
    size_t d_error_count = 0;
    std::deque<int64_t> d_marks;
    std::multimap<int64_t, std::string> d_events;
    std::map<std::string, int64_t> d_last_noted;
};

} // namespace gr::cycloeq::tracking
