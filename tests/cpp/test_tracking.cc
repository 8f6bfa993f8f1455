// SPDX-License-Identifier: GPL-3.0-or-later
#include "check.h"
#include "receiver/pipeline.h"

using namespace gr::cycloeq::tracking;

namespace
{

struct outcome {
    samples symbols;
    std::vector<report> reports;

    bool tells_of(const std::string& event) const
    {
        return std::any_of(reports.begin(), reports.end(),
                           [&](const report& each) { return each.event == event; });
    }
};

outcome receive(const std::vector<samples>& y, const plan& first, planner solve, bool live = false)
{
    pipeline receiver(y.size(), std::move(solve), first, 1024, live);
    outcome got;
    const auto drain = [&] {
        for (receiver.advance(64); receiver.available(); receiver.advance(64)) {
            samples piece(draw(1, 700));
            piece.resize(receiver.pull(piece.data(), piece.size()));
            got.symbols.insert(got.symbols.end(), piece.begin(), piece.end());
        }
    };
    in_pieces(y[0].size(), [&](size_t start, size_t count) {
        std::vector<const sample*> rows;
        for (const auto& row : y)
            rows.push_back(row.data() + start);
        receiver.push(rows, count);
        drain();
    });
    receiver.finish();
    drain();
    got.reports.assign(receiver.reports.begin(), receiver.reports.end());
    return got;
}

planner always(const plan& answer)
{
    return [answer](const request&) { return answer; };
}

/// One tap, for QPSK that has no echo.
plan plain_plan()
{
    plan made;
    made.how.link = std::make_shared<pattern>(alphabet::qpsk, samples{1}, samples{0}, samples{0});
    made.how.equalizer.taps = {1};
    made.how.dc = {0};
    made.how.gate = 0.3f;
    made.span = 512;
    made.lookahead = 2000;
    return made;
}

/// Raised-cosine pulses of full roll-off, with a gain, a carrier and a clock offset.
samples on_air(const samples& symbols)
{
    const auto sinc = [](double t) { return t ? std::sin(M_PI * t) / (M_PI * t) : 1; };
    samples y(2 * symbols.size() - 2);
    for (size_t n = 0; n < y.size(); ++n) {
        const double time = n / 2. * (1 + 5e-5);
        std::complex<double> sum;
        for (int k = int(time) - 8; k <= time + 8; ++k) {
            const double t = 2 * (time - k);
            sum += at(symbols, k) * (sinc(t) + (sinc(t - 1) + sinc(t + 1)) / 2);
        }
        y[n] = sum * std::polar(1.2, 0.2 + 2 * M_PI * 1e-4 * n);
    }
    return y;
}

samples qpsk(size_t count)
{
    samples symbols(count);
    for (auto& symbol : symbols)
        symbol = std::polar(1., M_PI / 4 * (2 * draw(0, 3) + 1));
    return symbols;
}

double late_error(const samples& sent, const samples& got)
{
    double sum = 0;
    for (size_t n = sent.size() / 2; n < sent.size() - 20; ++n)
        sum += std::norm(got.at(n) - sent[n]);
    return sum / (sent.size() / 2);
}

void the_loops_take_out_gain_carrier_and_clock()
{
    const samples sent = qpsk(6000);
    samples y = on_air(sent);
    y[900] = NAN;
    y[3000] = 1e9;
    const outcome got = receive({y}, plain_plan(), always(plain_plan()), draw(0, 1));
    CHECK(got.symbols.size() + 1 >= sent.size() && got.symbols.size() <= sent.size());
    CHECK(late_error(sent, got.symbols) < 2e-3);
    CHECK(got.tells_of("non-finite") && got.tells_of("spike"));
}

void the_last_plan_outlives_a_planner_that_throws()
{
    const samples sent = qpsk(6000);
    const auto broken = [](const request&) -> plan { throw std::runtime_error("why\nwhere"); };
    const outcome got = receive({on_air(sent)}, plain_plan(), broken, draw(0, 1));
    CHECK(late_error(sent, got.symbols) < 2e-3);
    CHECK(got.tells_of("solver-error: why"));
}

plan random_plan(size_t antennas)
{
    const size_t cycle = draw(1, 40), periods = draw(1, 5), period = cycle * periods;
    const int scheme = draw(0, 3);
    const alphabet alphabets[] = {alphabet::bpsk, alphabet::qpsk, alphabet::psk8, alphabet::qam16,
                                  alphabet::qam64};
    plan made;
    setting& how = made.how;
    how.link = std::make_shared<pattern>(alphabets[draw(0, 4)], samples(period, 1), samples(period),
                                         scheme ? noise(period) : samples(period),
                                         scheme == 1 ? cycle : 0, cycle, scheme == 2 ? period : 0);
    const int length = draw(0, 2) ? draw(1, 60) : draw(160, 300);
    const size_t phases = scheme % 2 ? cycle : 1;
    how.equalizer = {noise(phases * antennas * length), phases, antennas, draw(0, length - 1)};
    for (auto& tap : how.equalizer.taps)
        tap /= std::sqrt(antennas * length);
    how.dc = noise(antennas);
    how.chunk = group_size * draw(1, 32);
    how.gate = draw(0, 3) ? 0.6f : 0;
    how.agile = draw(0, 1);
    how.predictor = noise(draw(0, 1) * draw(1, 40));
    made.span = draw(0, 1) ? group_size * draw(1, 100) : 1 << 16;
    made.lookahead = draw(1, 4000);
    return made;
}

void any_plan_gives_finite_output_however_the_stream_is_cut()
{
    std::vector<samples> y(draw(1, 3));
    const size_t size = draw(0, 5000);
    for (auto& row : y) {
        row = noise(size);
        for (const float fault : {NAN, INFINITY, 1e30f, 1e12f})
            if (size)
                row[draw(0, size - 1)] = fault;
    }
    const plan chosen = random_plan(y.size());
    const samples got = receive(y, chosen, always(chosen)).symbols;
    const double expected = size / (chosen.how.link->repeat() ? 4. : 2.);
    CHECK(std::abs(got.size() - expected) <= 0.01 * size + chosen.how.link->repeat() + 20);
    CHECK(std::all_of(got.begin(), got.end(), [](sample x) { return std::isfinite(abs(x)); }));
    CHECK(same_bits(got, receive(y, chosen, always(chosen)).symbols));

    const size_t count = group_size * draw(0, 60);
    sample_view view = {{}, 0, size};
    for (auto& row : y)
        view.rows.push_back((row = noise(size)).data());
    const probe seen = demodulator(chosen.how).try_out(view, cursor(), count);
    CHECK(seen.symbols.size() == count);
    CHECK(seen.samples[0].size() == 2 * chosen.how.link->sent(0, count));
}

} // namespace

int main()
{
    on_every_isa(4, the_loops_take_out_gain_carrier_and_clock);
    on_every_isa(4, the_last_plan_outlives_a_planner_that_throws);
    on_every_isa(60, any_plan_gives_finite_output_however_the_stream_is_cut);
}
