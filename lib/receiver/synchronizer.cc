// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/synchronizer.h"

#include <cmath>

namespace gr::cycloeq::tracking
{

using namespace kernel;

namespace
{

constexpr int interpolator_delay = interpolator_taps / 2 - 1;

/// Kaiser-windowed sincs, within -58 dB of a pure delay up to 0.38 of the sample rate.
std::vector<float> design_interpolator()
{
    constexpr double beta = 6;
    std::vector<float> bank;
    for (int phase = 0; phase <= interpolator_phases; ++phase)
        for (int k = 0; k < interpolator_taps; ++k) {
            const double t = k - interpolator_delay - double(phase) / interpolator_phases;
            const double edge = 2 * t / interpolator_taps;
            const double window = std::cyl_bessel_i(0, beta * std::sqrt(1 - edge * edge)) /
                                  std::cyl_bessel_i(0, beta);
            bank.push_back(t == 0 ? 1 : window * std::sin(M_PI * t) / (M_PI * t));
        }
    return bank;
}

split_stream rows_at(float* first, size_t stride)
{
    return {{first, first + 2 * stride}, {first + stride, first + 3 * stride}};
}

void grow(std::vector<float>& buffer, size_t size)
{
    if (buffer.size() < size)
        buffer.resize(size);
}

} // namespace

void synchronizer::run(const sample_view& in, const std::vector<sample>& dc, const cursor& at,
                       int64_t first, size_t count)
{
    static const std::vector<float> bank = design_interpolator();

    count = whole_groups(count);
    const double start = at.position + at.step * first - interpolator_delay;
    const auto base = static_cast<int64_t>(std::floor(start)) - 1;
    const size_t taken = whole_groups(size_t(count * at.step / 2) + interpolator_taps / 2 + 3);
    const auto phasor =
        std::polar(at.gain, -2 * M_PI * (at.phase + at.frequency * (base - at.position)));
    const auto turn = std::polar(1.0, -2 * M_PI * at.frequency);

    d_count = 2 * in.rows.size();
    d_stride = count + branch_overrun;
    grow(d_derotated, 4 * taken);
    grow(d_branches, 2 * d_count * d_stride);
    const split_stream derotated = rows_at(d_derotated.data(), taken);
    for (size_t antenna = 0; antenna < in.rows.size(); ++antenna) {
        const sample* raw = read(in, antenna, dc[antenna], base, 2 * taken);
        CYCLOEQ_DISPATCH(derotate)(as_floats(raw), taken, as_floats(&dc[antenna]),
                                   reinterpret_cast<const double*>(&phasor),
                                   reinterpret_cast<const double*>(&turn), derotated);
        CYCLOEQ_DISPATCH(interpolate)(derotated, bank.data(), start - base, at.step, count,
                                      rows_at(&d_branches[4 * antenna * d_stride], d_stride));
    }
}

void synchronizer::copy(size_t antenna, size_t first, size_t count, sample* out) const
{
    const float* row = &d_branches[4 * antenna * d_stride + first];
    for (size_t m = 0; m < count; ++m) {
        out[2 * m] = sample(row[m], row[d_stride + m]);
        out[2 * m + 1] = sample(row[2 * d_stride + m], row[3 * d_stride + m]);
    }
}

const sample* synchronizer::read(const sample_view& in, size_t antenna, sample dc, int64_t first,
                                 size_t count)
{
    const int64_t from = first - in.first, to = from + int64_t(count), held = in.count;
    if (from >= 0 && to <= held)
        return in.rows[antenna] + from;
    d_padded.assign(count, dc);
    for (int64_t i = std::max<int64_t>(from, 0); i < std::min(to, held); ++i)
        d_padded[i - from] = in.rows[antenna][i];
    return d_padded.data();
}

} // namespace gr::cycloeq::tracking
