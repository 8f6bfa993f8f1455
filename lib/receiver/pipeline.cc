// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/burst_pipeline.h"
#include "receiver/stream_pipeline.h"

namespace gr::cycloeq::receiving
{

pipeline::pipeline(std::shared_ptr<const link_setup> link, options wanted)
    : d_shared(std::move(link)), d_link(*d_shared), d_options(std::move(wanted)),
      d_store(d_link.antennas, [this](int64_t offset, const char* event) { note(offset, event); }),
      d_bench(d_link, d_store)
{
}

void pipeline::note(int64_t offset, const std::string& event)
{
    constexpr int64_t spacing = 512; // slots; closer faults of one kind are one event
    const auto [last, is_first] = d_last_noted.try_emplace(event, offset);
    if (is_first || std::abs(offset - last->second) > spacing * d_link.step)
        d_events.emplace(offset, event);
    last->second = offset;
}

std::unique_ptr<pipeline> make_pipeline(std::shared_ptr<const link_setup> link, options wanted)
{
    if (link->burst)
        return std::make_unique<burst_pipeline>(std::move(link), std::move(wanted));
    return std::make_unique<stream_pipeline>(std::move(link), std::move(wanted));
}

} // namespace gr::cycloeq::receiving
