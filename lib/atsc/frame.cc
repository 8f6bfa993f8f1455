// SPDX-License-Identifier: GPL-3.0-or-later
#include "atsc/frame.h"

#include <volk/volk.h>

#include <cmath>
#include <string>

namespace gr::cycloeq::atsc
{
namespace
{

constexpr int long_start = 4, long_length = 511, short_length = 63;
constexpr float least_likeness = 0.5f; // 11 standard deviations for data; a sync at -5 dB has it
constexpr int inverted_start = long_start + long_length + short_length;

/// Continues `bits`: each new one is the sum of those at `taps` among the latest.
std::string shift_register(std::string bits, std::initializer_list<int> taps, size_t length)
{
    for (size_t n = 0; bits.size() < length; ++n) {
        bool sum = false;
        for (const int tap : taps)
            sum ^= bits[n + tap] == '1';
        bits += sum ? '1' : '0';
    }
    return bits;
}

training_symbols make_training(bool second_field)
{
    const auto pn511 = shift_register("000000010", {0, 1, 3, 4, 6, 7}, long_length);
    const auto pn63 = shift_register("111001", {0, 1}, short_length);
    const auto bits = "1001" + pn511 + pn63 + pn63 + pn63 + "000010100101111101011010";
    training_symbols symbols;
    for (int n = 0; n < training_length; ++n) {
        const bool inverted =
            second_field && n >= inverted_start && n < inverted_start + short_length;
        symbols[n] = (bits[n] == '1') != inverted ? 5 : -5;
    }
    return symbols;
}

/// The correlation coefficient of some symbols with the first field's training.
float likeness(const float* equalized, int start, int length)
{
    const float* const x = equalized + start;
    float product, energy;
    volk_32f_x2_dot_prod_32f(&product, x, training(false).data() + start, length);
    volk_32f_x2_dot_prod_32f(&energy, x, x, length);
    return product / std::sqrt(25 * length * energy + 1);
}

} // namespace

const training_symbols& training(bool second_field)
{
    static const training_symbols both[] = {make_training(false), make_training(true)};
    return both[second_field];
}

const training_symbols* find_training(const float* equalized)
{
    if (!(likeness(equalized, long_start, long_length) > least_likeness))
        return nullptr;
    return &training(likeness(equalized, inverted_start, short_length) < 0);
}

} // namespace gr::cycloeq::atsc
