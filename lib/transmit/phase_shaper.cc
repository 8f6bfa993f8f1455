// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit/phase_shaper.h"
#include "support/require.h"

namespace gr::cycloeq::kernel
{
namespace
{

constexpr size_t patterns = 1 << phase_shaper::turns;
constexpr size_t lag = phase_shaper::turns / 2 + 1; // the samples after slot k need slot k + lag
constexpr sample quarter_turns[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

} // namespace

phase_shaper::phase_shaper(const std::vector<float>& step, int sps)
    : d_sps(require_range("sps", sps, 1, 1024))
{
    require_range("the phase step's length", step.size(), turns * d_sps, turns * d_sps);
    std::vector<sample> paths(patterns * d_sps);
    for (size_t n = 0; n < paths.size(); ++n) {
        double to_come = 0;
        for (size_t age = 0; age < turns; ++age)
            to_come += (n / d_sps >> age & 1 ? 1 : -1) * (1 - step[age * d_sps + n % d_sps]);
        paths[n] = std::polar(1.0, -M_PI / 2 * to_come);
    }
    d_paths = std::make_shared<const std::vector<sample>>(std::move(paths));
}

progress phase_shaper::process(const sample* in, size_t count, sample* out, size_t room)
{
    size_t consumed = 0;
    for (; consumed < count && d_ready.size() < room; ++consumed)
        send((in[consumed] * std::conj(quarter_turns[d_slots % 4])).real() < 0);
    return {consumed, d_ready.take(out, room)};
}

void phase_shaper::finish()
{
    if (d_slots == 0)
        return;
    for (size_t n = 0; n < lag + margin; ++n) // turns to and fro, which stay on centre
        send(d_was_negative != bool(d_turns & 1));
    sample* const last = d_ready.data() + d_ready.size() - d_sps;
    ramp(last - d_sps, false);
    std::fill_n(last, d_sps, 0);
}

void phase_shaper::send(bool is_negative)
{
    const bool is_forward = d_slots == 0 || is_negative == d_was_negative;
    d_turns = (d_turns << 1 | is_forward) % patterns;
    d_was_negative = is_negative;
    const sample slot = quarter_turns[(d_slots + 2 * is_negative) % 4];
    if (++d_slots <= lag - margin)
        return;
    const sample* const path = d_paths->data() + d_turns * d_sps;
    sample* const out = d_ready.extend(d_sps);
    for (size_t n = 0; n < d_sps; ++n)
        out[n] = slot * path[n];
    if (d_slots == lag - margin + 1)
        ramp(out, true);
}

void phase_shaper::ramp(sample* slot, bool rising) const
{
    for (size_t n = 0; n < d_sps; ++n)
        slot[n] *= (1 + (rising ? -1 : 1) * std::cos(M_PI * n / d_sps)) / 2;
}

} // namespace gr::cycloeq::kernel
