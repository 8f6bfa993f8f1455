// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transmit/encoder.h"

#include <memory>

namespace gr::cycloeq::kernel
{

/// sent[k] = gain[k] data[source[k]] + pilot[k], over and over.
///
/// A frame starts only when its first data symbol has come. The last one ends with its data and
/// the known slots next to them, unless data are sent twice: zeros then fill it.
class table_encoder : public encoder
{
public:
    static constexpr int64_t known = -1;

    /// Slots that are all known, or that carry consecutive data symbols.
    struct run {
        size_t length;
        int64_t source; // of the first slot
        bool starts_frame;
        sample_queue gain{}, pilot{}; // empty for all 1 and all 0
    };

    /// One cycle. Data symbols are numbered in the order in which they are first sent.
    explicit table_encoder(std::vector<run> runs);
    table_encoder(const std::vector<sample>& gain, const std::vector<sample>& pilot,
                  const std::vector<int>& source, int frame);

    static table_encoder with_gains(const std::vector<sample>& gains);
    static table_encoder with_hidden(const std::vector<sample>& sequence);
    static table_encoder with_training(const std::vector<sample>& training, int period);
    static table_encoder with_repeats(int block);

    progress process(const sample* in, size_t count, sample* out, size_t room) override;
    size_t held() const override;
    void finish() override { d_finished = true; }
    uint64_t output_at(uint64_t input) const override;
    uint64_t length(uint64_t inputs) const override;

private:
    struct step : run {
        size_t slot, data; // how many of each came before it in the cycle
        bool takes_data() const { return source == int64_t(data); }
    };
    struct cycle {
        std::vector<step> steps;
        size_t slots = 0, data = 0;
        bool repeats = false;
    };

    /// The step that takes that data symbol of the cycle.
    std::vector<step>::const_iterator step_of(size_t data) const;

    /// Whether a step is sent, once the one before it has been, with no more data to come.
    bool follows_last(const step& next) const;

    std::shared_ptr<const cycle> d_cycle; // a copy is made for each burst
    std::vector<sample> d_data;           // this cycle's, if any are repeated
    size_t d_step = 0, d_place = 0;
    bool d_finished = false;
};

} // namespace gr::cycloeq::kernel
