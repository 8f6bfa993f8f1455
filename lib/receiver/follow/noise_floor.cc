// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/follow/noise_floor.h"

#include <atomic>
#include <numeric>

namespace gr::cycloeq::receiving
{

namespace
{

constexpr float remembered_segments = 24;

/// The reader's filter is flat this far, in slot rates.
constexpr double flat_band = 0.8;

/// Bins outside the signal's band count only when unknown data drowns the noise inside it.
constexpr float outside_weight = 0.02;

/// The reader's interpolation errs by this much of the signal, so no noise is lower.
constexpr float least_noise = 1e-6;

/// A bin is coloured when it stands over the model by this factor, plus its chance variation.
constexpr float coloured = 2.5;

} // namespace

noise_floor::noise_floor(int antennas, float level)
    : d_colour(antennas, std::vector<float>(bins, 1)), d_level(level)
{
    forget();
}

void noise_floor::forget()
{
    d_seen = d_explained = {d_colour.size(), std::vector<float>(bins)};
    d_weight = d_segments = 0;
}

float noise_floor::colour(int antenna, double frequency) const
{
    const double place = (frequency - std::floor(frequency)) * bins;
    const auto& values = d_colour[antenna];
    const float below = values[size_t(place) % bins], above = values[(size_t(place) + 1) % bins];
    return below + float(place - std::floor(place)) * (above - below);
}

void noise_floor::measure(const link_setup& link, const sample_rows& residual, range slots,
                          const channel& paths, const line& variance, size_t most_segments)
{
    const int64_t length = std::min<int64_t>(bins / 2, slots.size());
    if (length < group)
        return;
    const int64_t count = std::min<int64_t>(most_segments, 2 * slots.size() / length - 1);
    const auto& window = hann(2 * length);
    spectrum in(bins), out;
    std::vector<std::vector<float>> response(link.antennas);
    float signal_power = 0, unknown_power = 0;
    for (int64_t segment = 0; segment < count; ++segment) {
        const int64_t first =
            slots.first + (slots.size() - length) * (2 * segment + 1) / (2 * count);
        const range part{first, first + length};
        float doubt = 0;
        for (int64_t n = 0; n < length; ++n)
            doubt += 2 * square(window[2 * n]) * variance[first + n];
        const float power = paths.power(part.middle());
        const float weight = 1 / square(1 + doubt * power / d_level);
        signal_power += power / count, unknown_power += doubt * power / count;
        d_weight += weight;
        for (int antenna = 0; antenna < link.antennas; ++antenna) {
            std::fill(in.begin(), in.end(), 0);
            interleave(residual, antenna, part, in.data());
            for (size_t n = 0; n < window.size(); ++n)
                in[n] *= window[n] * std::sqrt(weight);
            transform(in, out);
            add_powers(out, d_seen[antenna]);
            if (doubt * power < 0.01f * d_level)
                continue;
            if (paths.fades() || response[antenna].empty()) {
                const taps now = paths.at(part.middle());
                std::fill(in.begin(), in.end(), 0);
                for (int n = 0; n < 2 * paths.length(); ++n)
                    in[n % bins] +=
                        tap_at(now, paths.length(), antenna, n) / std::sqrt(power + 1e-20f);
                transform(in, out);
                response[antenna].clear();
                add_powers(out, response[antenna]);
            }
            for (size_t i = 0; i < bins; ++i)
                d_explained[antenna][i] += weight * doubt * power / 2 * response[antenna][i];
        }
    }
    d_segments += count;
    const float before = 1 + unknown_power / d_level;
    conclude(link, signal_power);
    // The weights so far were relative to the old level.
    const float kept = std::min(remembered_segments / d_segments, 1.f);
    const float factor = kept * square(before / (1 + unknown_power / d_level));
    for (auto* sums : {&d_seen, &d_explained})
        for (auto& values : *sums)
            for (float& value : values)
                value *= factor;
    d_weight *= factor, d_segments *= kept;
}

void noise_floor::conclude(const link_setup& link, float signal_power)
{
    static std::atomic<uint64_t> versions = 0;
    const float margin = coloured + 5 / std::sqrt(d_segments) + 10 / d_segments;
    std::vector<float> levels, emphasis(bins), inside;
    for (size_t i = 0; i < bins; ++i)
        if (const double f = 2 * frequency_of(i, bins); std::abs(f) < flat_band)
            emphasis[i] = link.band(f) + outside_weight;
    for (int antenna = 0; antenna < link.antennas; ++antenna) {
        const auto &seen = d_seen[antenna], &explained = d_explained[antenna];
        inside.clear();
        for (size_t i = 0; i < bins; i += 2)
            if (emphasis[i] > 0.5f)
                inside.push_back(seen[i]);
        std::nth_element(inside.begin(), inside.begin() + inside.size() / 2, inside.end());
        const float least = std::accumulate(explained.begin(), explained.end(), 0.f) / bins / 10;
        float level = inside[inside.size() / 2] + 1e-20f; // a median, which a jammer cannot move
        for (int round = 0; round < 3; ++round) {
            float sum = 0, whole = 0, weights = 1e-20f;
            const float base = std::max(level, least);
            for (size_t i = 0; i < bins; ++i) {
                const float model = base + explained[i];
                const float weight =
                    seen[i] < margin * model ? emphasis[i] * square(base / model) : 0;
                sum += weight * (seen[i] - explained[i]);
                whole += weight * seen[i];
                weights += weight;
            }
            level = std::max({sum, 0.05f * whole, 1e-20f * weights}) / weights;
        }
        levels.push_back(std::max(level / d_weight, least_noise * signal_power + 1e-20f));
    }

    const bool was_white = d_is_white;
    d_level = *std::min_element(levels.begin(), levels.end());
    d_mean_colour = 0;
    d_is_white = true;
    for (int antenna = 0; antenna < link.antennas; ++antenna) {
        const float base = levels[antenna] < 1.2f * d_level ? d_level : levels[antenna];
        for (size_t i = 0; i < bins; ++i) {
            const float seen = d_seen[antenna][i] / d_weight,
                        explained = d_explained[antenna][i] / d_weight;
            const float density = seen > margin * (base + explained) ? seen - explained : base;
            d_colour[antenna][i] = density / d_level;
            d_mean_colour += density / d_level / (bins * link.antennas);
            d_is_white &= density == d_level;
        }
    }
    if (!was_white || !d_is_white)
        d_version = ++versions;
}

void noise_floor::whiten(const sample_rows& rows, range slots) const
{
    spectrum in(power_of_two_from(2 * slots.size() + bins / 2)), out;
    for (size_t antenna = 0; antenna < d_colour.size(); ++antenna) {
        std::fill(in.begin(), in.end(), 0);
        interleave(rows, antenna, slots, in.data());
        transform(in, out);
        for (size_t i = 0; i < out.size(); ++i)
            out[i] /= out.size() * colour(antenna, double(i) / out.size());
        transform_back(out, in);
        deal(in.data(), slots, rows, antenna);
    }
}

} // namespace gr::cycloeq::receiving
