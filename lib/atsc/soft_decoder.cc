// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/soft_decoder.h"
#include "simd/vsb_trellis.h"

#include <cmath>
#include <cstring>

namespace gr::cycloeq::atsc
{
namespace
{

using kernel::vsb_encoders;
using kernel::vsb_row;

constexpr int segment_rows = (segment_length - segment_sync.size()) / vsb_encoders;
constexpr int segment_floats = segment_rows * vsb_row;
constexpr int group = 4; // each data segment starts this many encoders further on

/// Calls visit(symbol, cell) for each group of symbols of the block's `ordinal`th data segment.
template <typename Visit>
void for_each_group(int ordinal, Visit visit)
{
    for (size_t lane = 0; lane < vsb_encoders; lane += group) {
        const size_t encoder = (lane + group * ordinal) % vsb_encoders;
        for (int row = 0; row < segment_rows; ++row)
            visit(segment_sync.size() + row * vsb_encoders + lane,
                  ordinal * segment_floats + row * vsb_row + encoder);
    }
}

void slice(const float* equalized, range symbols, float* means)
{
    for (int n = symbols.begin; n < symbols.end; ++n)
        means[n] = 2 * int(std::clamp(equalized[n] / 2 + 4, 0.f, 7.f)) - 7;
}

} // namespace

soft_decoder::soft_decoder()
    : d_rows(block_segments * segment_floats), d_scratch(4 * d_rows.size()), d_means(d_rows.size()),
      d_variances(d_rows.size())
{
}

float soft_decoder::decide(const float* equalized, float noise, range scored, float* means)
{
    using namespace kernel;
    slice(equalized, {0, segment_start(0)}, means);
    slice(equalized, {segment_start(block_segments), block_size}, means);

    int data[block_segments], count = 0;
    for (int index = 0; index < block_segments; ++index) {
        const int start = segment_start(index);
        if (const auto* known = find_training(equalized + start)) {
            std::copy(known->begin(), known->end(), means + start);
            slice(equalized, {start + training_length, start + segment_length}, means);
            continue;
        }
        for_each_group(count, [&](int symbol, int cell) {
            std::memcpy(&d_rows[cell], equalized + start + symbol, group * sizeof(float));
        });
        data[count++] = index;
    }

    CYCLOEQ_DISPATCH(vsb_posteriors)(d_rows.data(), count * segment_rows, noise, d_scratch.data(),
                                     d_means.data(), d_variances.data());

    float sums[group] = {};
    for (int ordinal = 0; ordinal < count; ++ordinal) {
        float* const out = means + segment_start(data[ordinal]);
        std::copy(segment_sync.begin(), segment_sync.end(), out);
        for_each_group(ordinal, [&](int symbol, int cell) {
            std::memcpy(out + symbol, &d_means[cell], group * sizeof(float));
        });
        if (data[ordinal] >= scored.begin && data[ordinal] < scored.end)
            for_each_group(ordinal, [&](int, int cell) {
                for (int i = 0; i < group; ++i)
                    sums[i] += d_variances[cell + i];
            });
    }
    return (sums[0] + sums[1] + sums[2] + sums[3]) / (std::max(scored.size(), 1) * segment_length);
}

} // namespace gr::cycloeq::atsc
