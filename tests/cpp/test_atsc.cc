// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/receiver.h"
#include "check.h"

#include <gnuradio/fft/fft.h>

using namespace gr::cycloeq::atsc;

namespace
{

constexpr int length = 3 << 17, echo_delay = 200;

/// Data segments through the twelve trellis encoders of A/53.
std::vector<float> broadcast()
{
    std::vector<float> symbols(length);
    int states[12] = {};
    for (int n = 0; n < length; ++n) {
        if (n % segment_length < 4) {
            symbols[n] = segment_sync[n % segment_length];
            continue;
        }
        int& state = states[n % 12];
        const int bits = draw(0, 3), parity = state & 1;
        symbols[n] = 2 * (2 * bits + parity) - 7;
        state = parity << 1 | ((bits ^ state >> 1) & 1);
    }
    return symbols;
}

/// The pulse and one echo, at a frequency from the pilot in turns a symbol.
sample response(double frequency)
{
    const double edge = (std::abs(4 * frequency - 1) - 1 + rolloff) / (2 * rolloff);
    return sample(std::cos(M_PI / 2 * std::clamp(edge, 0., 1.)) *
                  (1. + std::polar(0.4, -2 * M_PI * frequency * echo_delay)));
}

/// A sample a symbol, centred on the channel.
samples on_air(const std::vector<float>& symbols)
{
    gr::fft::fft_complex_fwd forward(length);
    gr::fft::fft_complex_rev inverse(length);
    for (int n = 0; n < length; ++n)
        forward.get_inbuf()[n] = (symbols[n] + pilot_level) / length;
    forward.execute();
    for (int bin = -length / 4; bin < 3 * length / 4; ++bin)
        inverse.get_inbuf()[(bin + 3 * length / 4) % length] =
            forward.get_outbuf()[(bin + length) % length] * response(double(bin) / length);
    inverse.execute();
    samples y = noise(length);
    for (int n = 0; n < length; ++n)
        y[n] = inverse.get_outbuf()[n] + 0.2f * y[n];
    return y;
}

/// Knows the channel, and gives it once.
class oracle : public solver
{
    void search(const tuned_reader&, const tuning&, int) override {}

    std::optional<start> next_start() override
    {
        if (std::exchange(d_told, true))
            return std::nullopt;
        start guess = {{}, {}, "oracle"};
        guess.tuned.position = 60 * segment_length;
        guess.tuned.frequency = -0.25;
        for (int bin = 0; bin < band_bins; ++bin)
            guess.response.push_back(response(double(bin - edge_bins) / block_size));
        return guess;
    }

    std::optional<band_spectrum> review(const samples&, bool, const band_spectrum&) override
    {
        return std::nullopt;
    }

    bool d_told = false;
};

void it_follows_an_echo_until_the_signal_goes()
{
    static const std::vector<float> sent = broadcast();
    static const samples clean = on_air(sent);
    constexpr int segments = 150;
    samples y = noise(280'000);
    std::copy_n(clean.begin(), segments * segment_length, y.begin());
    y[30'000] = NAN;
    y[80'000] = 1e20f;

    receiver tuned(symbol_rate, std::make_shared<oracle>(), false);
    in_pieces(y.size(), [&](size_t first, size_t count) { tuned.append(y.data() + first, count); });
    tuned.finish();
    while (tuned.step()) {
    }
    CHECK(!tuned.reports.empty() && tuned.reports.front().event == "locked");
    CHECK(tuned.reports.back().event == "lost");
    CHECK(tuned.segments.size() >= segments - 20 && tuned.segments.size() <= segments + 20);
    double error = 0;
    for (int n = 5 * segment_length; n < (segments - 20) * segment_length; ++n)
        error +=
            std::pow(tuned.segments[n / segment_length].equalized[n % segment_length] - sent[n], 2);
    CHECK(error / ((segments - 25) * segment_length) < symbol_power / 200);
}

} // namespace

int main()
{
    on_every_isa(1, it_follows_an_echo_until_the_signal_goes);
    CHECK(refuses([] { tuned_reader(2.4e6); }));
}
