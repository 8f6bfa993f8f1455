// SPDX-License-Identifier: GPL-3.0-or-later
// Each loop, on each instruction set, against its statement in std::complex.
#include "atsc/bins.h"
#include "check.h"

using gr::cycloeq::atsc::as_bins;

namespace
{

bool near(std::complex<double> got, std::complex<double> expected)
{
    return std::abs(got - expected) < 2e-5 * (1 + std::abs(expected));
}

struct inputs {
    const int n = draw(1, 150);
    const samples a = noise(n), b = noise(n), c = noise(n);
    std::vector<float> w = std::vector<float>(n);

    inputs()
    {
        std::generate(w.begin(), w.end(), [] { return draw(1, 100) / 50.f; });
    }
};

void sums()
{
    const auto [n, a, b, c, w] = inputs();
    std::complex<double> mean = 0;
    double energy = 0, missed = 0, gain = 0, weights[3] = {}, turns[2] = {};
    for (int i = 0; i < n; ++i) {
        mean += at(a, i) / double(n), energy += std::norm(a[i]);
        missed += 1 / (1 + 3 * w[i]), gain += w[i] / (1 + 3 * w[i]);
        for (int k = 0; k < 3; ++k)
            weights[k] += w[i] * std::norm(b[i]) * std::pow(0.01 * i - 0.5, k);
        for (int k = 0; k < 2; ++k)
            turns[k] += (a[i] * std::conj(b[i])).imag() * std::pow(0.01 * i - 0.5, k);
    }
    CHECK(near(CYCLOEQ_DISPATCH(total_energy)(as_bins(a.data()), n), energy));
    CHECK(near(CYCLOEQ_DISPATCH(mmse_noise)(w.data(), 3, n), missed / gain));

    float got[5];
    CYCLOEQ_DISPATCH(phase_line_sums)(as_bins(a.data()), as_bins(b.data()), w.data(), -0.5f, 0.01f,
                                      n, got, got + 3);
    CHECK(std::equal(got, got + 3, weights, near) && std::equal(got + 3, got + 5, turns, near));

    samples x = a;
    const bin removed = CYCLOEQ_DISPATCH(remove_mean)(as_bins(x.data()), n);
    CHECK(near({removed.re, removed.im}, mean) && near(x[n - 1], at(a, n - 1) - mean));
}

void bin_by_bin()
{
    const auto [n, a, b, c, w] = inputs();
    const bin *pa = as_bins(a.data()), *pb = as_bins(b.data()), *pc = as_bins(c.data());
    samples matched(n), first = c, later = c, left(n), error(n), turned = c, added = c;
    std::vector<float> snr(n);
    const auto out = [](samples& x) { return as_bins(x.data()); };
    CYCLOEQ_DISPATCH(match_bins)(pa, pb, w.data(), 0.5f, n, out(matched), snr.data());
    CYCLOEQ_DISPATCH(mmse_filter)(pa, w.data(), {nullptr, 0, 2, 3}, n, out(first));
    CYCLOEQ_DISPATCH(mmse_filter)(pa, w.data(), {pb, 0.25f, 2, 3}, n, out(later));
    CYCLOEQ_DISPATCH(unexplained)(pa, pb, pc, 3, n, out(left));
    CYCLOEQ_DISPATCH(response_errors)(pa, pb, pc, w.data(), 3, 0.5f, n, out(error));
    CYCLOEQ_DISPATCH(remove_phase_line)(pa, w.data(), -0.5f, 0.01f, n, out(turned));
    CYCLOEQ_DISPATCH(add_weighted)(pa, w.data(), n, out(added));
    for (int i = 0; i < n; ++i) {
        const sample prior = b[i] + 0.25f * (b[i] - c[i]);
        CHECK(near(matched[i], a[i] * std::conj(b[i]) / (w[i] + 0.5f)));
        CHECK(near(snr[i], std::norm(b[i]) / (w[i] + 0.5f)));
        CHECK(near(first[i], a[i] * 3.f / (1 + 2 * w[i])));
        CHECK(near(later[i], prior + (a[i] - w[i] * prior) * 3.f / (1 + 2 * w[i])));
        CHECK(near(left[i], 3.f * (a[i] - b[i] * c[i])));
        CHECK(near(error[i], w[i] * (3.f * a[i] * std::conj(b[i]) - 0.5f * c[i])));
        CHECK(near(turned[i], c[i] - a[i] * sample(0, w[i] * (0.01f * i - 0.5f))));
        CHECK(near(added[i], c[i] + w[i] * a[i]));
    }
}

void quadrature()
{
    constexpr int length = 32, runs = 3;
    const samples a = noise(48), b = noise(48), c = noise(48);
    const float *x = as_floats(a.data()), *y = as_floats(b.data()), *h = as_floats(c.data());
    float along[runs], power[runs];
    double products[runs] = {}, squares[runs] = {};
    CYCLOEQ_DISPATCH(quadrature_errors)(x, y, h, length, runs, along, power);
    for (int i = 0; i < runs * length; ++i) {
        products[i / length] += (x[i] - y[i]) * h[i];
        squares[i / length] += std::pow(x[i] - y[i], 2);
    }
    CHECK(std::equal(along, along + runs, products, near));
    CHECK(std::equal(power, power + runs, squares, near));
}

void taps_catch_up_with_a_steady_drift()
{
    const auto [n, drift, start, c, w] = inputs();
    samples bias(n), velocity(n), errors = start;
    for (int block = 0; block < 40; ++block) {
        samples change = errors;
        CYCLOEQ_DISPATCH(follow_taps)({1e-9f, 1, 2}, n, as_bins(bias.data()),
                                      as_bins(velocity.data()), as_bins(change.data()));
        for (int i = 0; i < n; ++i)
            errors[i] += drift[i] - change[i] / 2.f;
    }
    // Without a velocity they would lag by over a block's drift.
    for (int i = 0; i < n; ++i)
        CHECK(std::abs(errors[i]) < 0.06 * std::abs(drift[i]) + 1e-4);
}

} // namespace

int main()
{
    for (const auto test : {sums, bin_by_bin, quadrature, taps_catch_up_with_a_steady_drift})
        on_every_isa(20, test);
}
