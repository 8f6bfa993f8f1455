// SPDX-License-Identifier: GPL-3.0-or-later
#include "check.h"
#include "transmit/encoders.h"
#include "transmit/phase_shaper.h"
#include "transmit/pulse_shaper.h"
#include "transmit/table_encoder.h"
#include "transmit/transmitter.h"

namespace
{

template <typename Kernel>
samples encode(Kernel kernel, const samples& data)
{
    samples all;
    const auto step = [&](const sample* in, size_t count) {
        samples out(draw(1, draw(0, 1) ? 9 : 2000));
        const auto [consumed, produced] = kernel.process(in, count, out.data(), out.size());
        CHECK(consumed <= count && produced <= out.size() && consumed + produced > 0);
        all.insert(all.end(), out.begin(), out.begin() + produced);
        return consumed;
    };
    in_pieces(data.size(), [&](size_t first, size_t count) {
        const samples piece(data.begin() + first, data.begin() + first + count);
        for (size_t done = 0; done < count;)
            done += step(piece.data() + done, count - done);
    });
    kernel.finish();
    while (kernel.held() > 0)
        step(nullptr, 0);
    return all;
}

template <typename Kernel, typename Formula>
void check_output(const Kernel& kernel, const samples& data, size_t size, Formula want)
{
    const samples got = encode(kernel, data);
    CHECK(got.size() == size && kernel.length(data.size()) == size);
    CHECK(same_bits(got, encode(kernel, data)));
    for (int n = 0; n < int(size); ++n)
        CHECK(std::abs(at(got, n) - want(n)) < 1e-4);
}

void test_encoders()
{
    const int count = draw(1, 2500), period = draw(1, 70);
    const samples data = noise(count), sequence = noise(period);

    check_output(table_encoder::with_gains(sequence), data, count,
                 [&](int n) { return at(data, n) * at(sequence, n % period); });
    check_output(almost_periodic_modulator({1, 2}, {0, 0.1 / M_PI}), data, count,
                 [&](int n) { return at(data, n) * (1. + std::polar(2., 0.2 * n)); });
    check_output(table_encoder::with_hidden(sequence), data, count,
                 [&](int n) { return at(data, n) + at(sequence, n % period); });

    const int periods = draw(2, 40), block = periods * period;
    check_output(data_dependent_superimposer(sequence, periods), data, count, [&](int n) {
        auto value = at(data, n) + at(sequence, n % period);
        for (int k = 0; k < periods; ++k)
            value -= at(data, n / block * block + k * period + n % period) / double(periods);
        return value;
    });

    const int room = draw(1, 99), frame = period + room;
    check_output(table_encoder::with_training(sequence, frame), data,
                 count + (count + room - 1) / room * period, [&](int n) {
                     return n % frame < period ? at(sequence, n % frame)
                                               : at(data, n / frame * room + n % frame - period);
                 });
    check_output(table_encoder::with_repeats(period), data,
                 (count + period - 1) / period * 2 * period,
                 [&](int n) { return at(data, n / (2 * period) * period + n % period); });
}

void test_pulse_shaper()
{
    const int count = draw(1, 600), sps = draw(1, 7), length = draw(1, 60);
    const samples data = noise(count);
    std::vector<float> pulse(length);
    for (auto& tap : pulse)
        tap = draw(-9, 9) / 9.f;
    check_output(pulse_shaper(pulse, sps), data, (count + (length - 1) / sps) * sps, [&](int n) {
        std::complex<double> value;
        for (int i = n % sps; i < length; i += sps)
            value += at(data, (n - i) / sps) * double(pulse[i]);
        return value;
    });
}

void test_scattered_slots()
{
    const int count = draw(1, 900), frame = draw(2, 30), last = draw(0, frame - 1);
    const samples data = noise(count), gain = noise(frame), pilot = noise(frame);
    std::vector<int> source(frame);
    int per_frame = 0;
    for (int n = 0; n < frame; ++n)
        source[n] = n == last || draw(0, 1) ? per_frame++ : -1;
    const auto source_at = [&](int n) { return n / frame * per_frame + source[n % frame]; };
    int size = 0;
    for (int sent = 0; sent < count || (size % frame && source[size % frame] < 0); ++size)
        sent += source[size % frame] >= 0;
    check_output(table_encoder(gain, pilot, source, frame), data, size, [&](int n) {
        const auto datum = source[n % frame] < 0 ? 0 : at(data, source_at(n));
        return datum * at(gain, n % frame) + at(pilot, n % frame);
    });
}

void test_msk_passes_through_its_slots()
{
    const int count = draw(1, 300), sps = draw(1, 5);
    std::vector<float> step(phase_shaper::turns * sps);
    for (size_t n = 0; n < step.size(); ++n)
        step[n] = std::clamp(float(n) / sps - phase_shaper::turns / 2, 0.f, 1.f);
    samples slots(count);
    for (int n = 0; n < count; ++n)
        slots[n] = std::polar(1., M_PI / 2 * (n + 2 * draw(0, 1)));
    const phase_shaper kernel(step, sps);
    const samples got = encode(kernel, slots);
    CHECK(got.size() == kernel.length(count));
    for (int n = 0; n < count; ++n)
        CHECK(std::abs(got[kernel.output_at(n)] - slots[n]) < 1e-5);
}

/// Training, a shaper and a resampler, cut anywhere and started twice.
void test_a_burst_has_its_promised_length()
{
    transmitter_settings settings;
    settings.gain = {0, 1, 1, 0};
    settings.pilot = {1, 0, 0, -1};
    settings.source = {-1, 0, 1, -1};
    settings.frame = 4;
    settings.sps = draw(1, 4);
    settings.pulse.assign(phase_shaper::turns * settings.sps, 0.5);
    settings.is_constant_envelope = draw(0, 1);
    settings.step = draw(5, 15) / 10.;
    transmitter kernel(settings);
    const samples data = noise(draw(1, 3000));
    samples sent[2];
    for (samples& all : sent) {
        const auto drain = [&] {
            do {
                samples out(draw(0, 500));
                out.resize(kernel.pull(out.data(), out.size()));
                all.insert(all.end(), out.begin(), out.end());
            } while (kernel.has_more());
        };
        in_pieces(data.size(), [&](size_t first, size_t count) {
            kernel.push(data.data() + first, count);
            drain();
        });
        kernel.finish();
        drain();
        CHECK(all.size() == kernel.length(data.size()));
        kernel.restart();
    }
    CHECK(same_bits(sent[0], sent[1]));
}

} // namespace

int main()
{
    on_every_isa(10, test_encoders);
    on_every_isa(30, test_scattered_slots);
    on_every_isa(10, test_msk_passes_through_its_slots);
    on_every_isa(10, test_a_burst_has_its_promised_length);
    on_every_isa(15, test_pulse_shaper);
    CHECK(refuses([] { data_dependent_superimposer({}, 2); }));
    CHECK(refuses([] { pulse_shaper({1}, 0); }));
}
