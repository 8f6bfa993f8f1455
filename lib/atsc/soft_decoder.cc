// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/soft_decoder.h"
#include "simd/vsb_trellis.h"

namespace gr::cycloeq::atsc
{
namespace
{

static_assert(kernel::vsb_rows * kernel::vsb_encoders == data_length);

void slice(const float* equalized, range symbols, float* means)
{
    for (int n = symbols.begin; n < symbols.end; ++n)
        means[n] = 2 * nearest_code(equalized[n]) - 7;
}

} // namespace

soft_decoder::soft_decoder() : d_scratch(kernel::vsb_scratch), d_likeliest(block_size) {}

float soft_decoder::decide(const float* equalized, float noise, range scored, float* means)
{
    using namespace kernel;
    const training_symbols* known[block_segments];
    int starts[block_segments], count = 0;
    for (int index = 0; index < block_segments; ++index)
        if (!(known[index] = find_training(equalized + segment_start(index))))
            starts[count++] = segment_start(index) + segment_sync.size();

    float variances[block_segments], total = 0;
    CYCLOEQ_DISPATCH(vsb_posteriors)(equalized, starts, count, noise, d_scratch.data(),
                                     {means, d_likeliest.data(), variances});

    for (int index = 0, ordinal = 0; index < block_segments; ++index) {
        const int start = segment_start(index);
        if (known[index]) {
            std::copy(known[index]->begin(), known[index]->end(), means + start);
            slice(equalized, {start + training_length, start + segment_length}, means);
            continue;
        }
        std::copy(segment_sync.begin(), segment_sync.end(), means + start);
        if (index >= scored.begin && index < scored.end)
            total += variances[ordinal];
        ++ordinal;
    }
    slice(equalized, {0, segment_start(0)}, means);
    slice(equalized, {segment_start(block_segments), block_size}, means);
    return total / (std::max(scored.size(), 1) * segment_length);
}

data_codes soft_decoder::codes(int index) const
{
    const float* const levels = &d_likeliest[segment_start(index) + segment_sync.size()];
    data_codes codes;
    std::transform(levels, levels + data_length, codes.begin(), nearest_code);
    return codes;
}

} // namespace gr::cycloeq::atsc
