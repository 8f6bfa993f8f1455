// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/vsb_trellis.h"
#include "simd/simd.h"

namespace gr::cycloeq::kernel
{
namespace
{

// No symbol counts for more than this, in nepers: it forgives spikes and rules out underflow.
constexpr float strongest_evidence = 12;

inline floats lesser(floats a, floats b)
{
    return a < b ? a : b;
}

/// About exp(-t), as (1 - t / 64)^64.
inline floats decay(floats t)
{
    floats y = 1 - t * (1.f / 64);
    for (int i = 0; i < 6; ++i)
        y *= y;
    return y;
}

/// The two coded bits choose a subset d of two levels, 2 d - 7 and 2 d + 1.
struct subsets {
    floats level[4], likelihood[4];

    subsets(floats x, float noise)
    {
        floats cost[4];
        for (int d = 0; d < 4; ++d) {
            level[d] = x > 2.f * d - 3 ? splat(2.f * d + 1) : splat(2.f * d - 7);
            cost[d] = (x - level[d]) * (x - level[d]) * (0.5f / noise);
        }
        const floats least = lesser(lesser(cost[0], cost[1]), lesser(cost[2], cost[3]));
        for (int d = 0; d < 4; ++d)
            likelihood[d] = decay(lesser(cost[d] - least, splat(strongest_evidence)));
    }
};

struct states {
    floats p[4] = {splat(1), splat(1), splat(1), splat(1)};

    void assign(floats a, floats b, floats c, floats d)
    {
        const floats scale = 1 / ((a + b) + (c + d));
        p[0] = a * scale;
        p[1] = b * scale;
        p[2] = c * scale;
        p[3] = d * scale;
    }
};

// From state 0, subsets 0 and 2 lead to states 0 and 1; from state 2, to 1 and 0.
// From state 1, subsets 1 and 3 lead to states 2 and 3; from state 3, to 3 and 2.

void run_forward(const float* x, size_t rows, float noise, float* history)
{
    states past;
    for (size_t row = 0; row < rows; ++row) {
        const subsets seen(load(x + row * vsb_row), noise);
        const floats *a = past.p, *g = seen.likelihood;
        for (int state = 0; state < 4; ++state)
            store(history + (4 * row + state) * lanes, a[state]);
        past.assign(a[0] * g[0] + a[2] * g[2], a[0] * g[2] + a[2] * g[0], a[1] * g[1] + a[3] * g[3],
                    a[1] * g[3] + a[3] * g[1]);
    }
}

void run_backward(const float* x, size_t rows, float noise, const float* history, float* means,
                  float* variances)
{
    states future;
    for (size_t row = rows; row-- > 0;) {
        const subsets seen(load(x + row * vsb_row), noise);
        const floats *b = future.p, *g = seen.likelihood;
        floats a[4];
        for (int state = 0; state < 4; ++state)
            a[state] = load(history + (4 * row + state) * lanes);

        states subset;
        subset.assign(g[0] * (a[0] * b[0] + a[2] * b[1]), g[1] * (a[1] * b[2] + a[3] * b[3]),
                      g[2] * (a[0] * b[1] + a[2] * b[0]), g[3] * (a[1] * b[3] + a[3] * b[2]));
        floats mean = {}, variance = {};
        for (int d = 0; d < 4; ++d)
            mean += subset.p[d] * seen.level[d];
        for (int d = 0; d < 4; ++d)
            variance += subset.p[d] * (seen.level[d] - mean) * (seen.level[d] - mean);
        store(means + row * vsb_row, mean);
        store(variances + row * vsb_row, variance);

        future.assign(g[0] * b[0] + g[2] * b[1], g[1] * b[2] + g[3] * b[3],
                      g[0] * b[1] + g[2] * b[0], g[1] * b[3] + g[3] * b[2]);
    }
}

} // namespace

template <>
void vsb_posteriors<this_isa>(const float* x, size_t rows, float noise, float* scratch,
                              float* means, float* variances)
{
    for (size_t lane = 0; lane < vsb_encoders; lane += lanes) {
        run_forward(x + lane, rows, noise, scratch);
        run_backward(x + lane, rows, noise, scratch, means + lane, variances + lane);
    }
}

} // namespace gr::cycloeq::kernel
