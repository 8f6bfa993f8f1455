// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/vsb_trellis.h"
#include "simd/simd.h"

namespace gr::cycloeq::kernel
{
namespace
{

// No symbol counts for more than this, in nepers: it forgives spikes and rules out underflow.
constexpr float strongest_evidence = 12;
constexpr float farthest_symbol = 12; // beyond it, variances would drown in rounding

// A positive float's bits are its logarithm, to within 0.06 nepers.
constexpr int bits_of_one = 127 << 23;
constexpr float bits_a_neper = (1 << 23) * 1.442695f;

constexpr int lookahead = 32; // rows; sixteen times the code's memory
constexpr int chances_floats = 4 * vsb_padded_row;
constexpr int segment_floats = vsb_scratch / vsb_window;
constexpr int last_group = (vsb_encoders - 1) / lanes * lanes;

inline floats lesser(floats a, floats b)
{
    return a < b ? a : b;
}

inline floats greater(floats a, floats b)
{
    return a > b ? a : b;
}

/// Hidden from the compiler, which otherwise compares and blends in place of one minimum.
inline floats opaque(float x)
{
    float values[lanes];
    store(values, splat(x));
    return load_once(values);
}

/// The two coded bits choose a subset d of two levels, 2 d - 7 and 2 d + 1.
struct subsets {
    floats x, error[4], cost[4]; // the subset's nearer level is x + error

    subsets(const float* row, floats farthest) : x(greater(lesser(load(row), farthest), -farthest))
    {
        for (int d = 0; d < 4; ++d) {
            const floats off_centre = x - (2.f * d - 3);
            error[d] = floats((ints(off_centre) & ints(splat(-0.f))) | ints(splat(4))) - off_centre;
            cost[d] = error[d] * error[d];
        }
    }

    void find_likelihoods(float noise, floats* out) const
    {
        const floats least = lesser(lesser(cost[0], cost[1]), lesser(cost[2], cost[3]));
        for (int d = 0; d < 4; ++d) {
            const floats excess = lesser(cost[d] - least, splat(2 * noise * strongest_evidence));
            const floats bits = float(bits_of_one) - excess * (bits_a_neper / 2 / noise);
            out[d] = floats(__builtin_convertvector(bits, ints));
        }
    }
};

/// The four states' or subsets' probabilities in a group of lanes, each lane on a scale of its own.
struct chances {
    floats p[4];

    chances() = default;

    explicit chances(const float* from)
    {
        for (int state = 0; state < 4; ++state)
            p[state] = load(from + state * vsb_padded_row);
    }

    void save(float* to) const
    {
        for (int state = 0; state < 4; ++state)
            store(to + state * vsb_padded_row, p[state]);
    }

    /// Scaling by the old sum, and only roughly, keeps it out of the chain from row to row.
    void assign(floats a, floats b, floats c, floats d)
    {
        const floats scale = floats(2 * bits_of_one - ints((p[0] + p[1]) + (p[2] + p[3])));
        p[0] = a * scale;
        p[1] = b * scale;
        p[2] = c * scale;
        p[3] = d * scale;
    }
};

/// The states of all lanes between two segments.
struct boundary {
    float p[chances_floats];

    boundary()
    {
        for (float& each : p)
            each = 1;
    }

    void rotate(int by)
    {
        const boundary old = *this;
        for (int first = 0; first < chances_floats; first += vsb_padded_row)
            for (int lane = 0; lane < vsb_encoders; lane += vsb_rotation)
                __builtin_memcpy(p + first + lane, old.p + first + (lane + by) % vsb_encoders,
                                 vsb_rotation * sizeof(float));
    }
};

// From state 0, subsets 0 and 2 lead to states 0 and 1; from state 2, to 1 and 0.
// From state 1, subsets 1 and 3 lead to states 2 and 3; from state 3, to 3 and 2.

void run_backward(const float* x, int rows, float noise, float* carried, float* saved)
{
    const floats farthest = opaque(farthest_symbol);
    chances future(carried), seen;
    for (int row = rows; row-- > 0;) {
        subsets(x + row * vsb_encoders, farthest).find_likelihoods(noise, seen.p);
        const floats *b = future.p, *g = seen.p;
        future.save(saved + 2 * row * chances_floats);
        seen.save(saved + (2 * row + 1) * chances_floats);
        future.assign(g[0] * b[0] + g[2] * b[1], g[1] * b[2] + g[3] * b[3],
                      g[0] * b[1] + g[2] * b[0], g[1] * b[3] + g[3] * b[2]);
    }
    future.save(carried);
}

/// Returns the sum of each lane's variances.
floats run_forward(const float* x, float* carried, const float* saved, float* means,
                   float* likeliest)
{
    const floats farthest = opaque(farthest_symbol);
    chances past(carried);
    floats variances = {};
    for (int row = 0; row < vsb_rows; ++row) {
        const subsets seen(x + row * vsb_encoders, farthest);
        const chances future(saved + 2 * row * chances_floats);
        const chances likelihoods(saved + (2 * row + 1) * chances_floats);
        const floats *a = past.p, *b = future.p, *g = likelihoods.p, *e = seen.error;
        const floats p[] = {g[0] * (a[0] * b[0] + a[2] * b[1]), g[1] * (a[1] * b[2] + a[3] * b[3]),
                            g[2] * (a[0] * b[1] + a[2] * b[0]), g[3] * (a[1] * b[3] + a[3] * b[2])};
        const floats scale = 1 / ((p[0] + p[1]) + (p[2] + p[3]));
        const auto expected = [&](const floats* v) {
            return (p[0] * v[0] + p[1] * v[1] + p[2] * v[2] + p[3] * v[3]) * scale;
        };
        const floats shift = expected(e);
        store(means + row * vsb_encoders, seen.x + shift);
        variances += expected(seen.cost) - shift * shift;

        const floats low = p[0] > p[1] ? e[0] : e[1], high = p[2] > p[3] ? e[2] : e[3];
        store(likeliest + row * vsb_encoders,
              seen.x + (greater(p[0], p[1]) > greater(p[2], p[3]) ? low : high));

        past.assign(a[0] * g[0] + a[2] * g[2], a[0] * g[2] + a[2] * g[0], a[1] * g[1] + a[3] * g[3],
                    a[1] * g[3] + a[3] * g[1]);
    }
    past.save(carried);
    return variances;
}

/// Saves the futures and likelihoods of the segments from `first` up to `end`.
void look_ahead(const float* x, const int* starts, int first, int end, bool more, float noise,
                float* saved)
{
    boundary future;
    for (int segment = end + more; segment-- > first; future.rotate(vsb_encoders - vsb_rotation))
        for (int lane = last_group; lane >= 0; lane -= lanes)
            run_backward(x + starts[segment] + lane, segment < end ? vsb_rows : lookahead, noise,
                         future.p + lane, saved + segment % vsb_window * segment_floats + lane);
}

} // namespace

// Spare lanes run into the next row. Rows go up and groups go down, so what they write is replaced.
template <>
void vsb_posteriors<this_isa>(const float* x, const int* starts, int segments, float noise,
                              float* scratch, vsb_beliefs out)
{
    boundary past;
    for (int segment = 0; segment < segments; ++segment, past.rotate(vsb_rotation)) {
        if (segment % vsb_window == 0) {
            const bool more = segment + vsb_window < segments;
            look_ahead(x, starts, segment, more ? segment + vsb_window : segments, more, noise,
                       scratch);
        }
        const float* const saved = scratch + segment % vsb_window * segment_floats;
        float variances[vsb_padded_row], total = 0;
        for (int lane = last_group; lane >= 0; lane -= lanes) {
            const int first = starts[segment] + lane;
            store(variances + lane, run_forward(x + first, past.p + lane, saved + lane,
                                                out.means + first, out.likeliest + first));
        }
        for (int lane = 0; lane < vsb_encoders; ++lane)
            total += variances[lane];
        out.variances[segment] = total > 0 ? total : 0;
    }
}

} // namespace gr::cycloeq::kernel
