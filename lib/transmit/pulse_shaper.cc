// SPDX-License-Identifier: GPL-3.0-or-later
#include "transmit/pulse_shaper.h"
#include "simd/shape.h"
#include "support/require.h"

namespace gr::cycloeq::kernel
{

pulse_shaper::pulse_shaper(const std::vector<float>& pulse, int sps)
    : d_sps(require_range("sps", sps, 1, 1024)),
      d_length((require_values("pulse", pulse, max_period).size() + d_sps - 1) / d_sps),
      d_peak(pulse.size() / 2), d_taps((d_sps + d_sps % 2) * d_length)
{
    for (size_t i = 0; i < pulse.size(); ++i)
        d_taps[i % d_sps * d_length + d_length - 1 - i / d_sps] = pulse[i];
    d_symbols.append_zeros(d_length - 1);
}

progress pulse_shaper::process(const sample* in, size_t count, sample* out, size_t room)
{
    size_t produced = d_ready.take(out, room);
    count = std::min(count, (room - produced + d_sps - 1) / d_sps);
    d_symbols.append(in, count);
    d_started |= count > 0;

    // The loop writes whole groups of symbols, so the rest goes through the queue.
    const size_t direct =
        std::min(count, (room - produced) / d_sps) / shape_overrun * shape_overrun;
    shape_into(out + produced, direct);
    produced += direct * d_sps;
    shape_into_queue(count - direct);
    return {count, produced + d_ready.take(out + produced, room - produced)};
}

void pulse_shaper::finish()
{
    if (!d_started)
        return;
    d_symbols.append_zeros(d_length - 1);
    shape_into_queue(d_length - 1);
}

void pulse_shaper::shape_into(sample* out, size_t count)
{
    const auto loop = CYCLOEQ_DISPATCH(shape);
    loop(as_floats(d_symbols.data()), d_taps.data(), d_length, d_sps, count, as_floats(out));
    d_symbols.drop(count);
}

void pulse_shaper::shape_into_queue(size_t count)
{
    shape_into(d_ready.extend((count + shape_overrun) * d_sps), count);
    d_ready.drop_last(shape_overrun * d_sps);
}

} // namespace gr::cycloeq::kernel
