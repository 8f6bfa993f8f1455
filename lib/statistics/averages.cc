// SPDX-License-Identifier: GPL-3.0-or-later
#include "statistics/averages.h"
#include "simd/fold.h"
#include "support/require.h"

namespace gr::cycloeq::kernel
{
namespace
{

size_t checked_antennas(int antennas)
{
    return require_range("antennas", antennas, 1, max_antennas);
}

size_t checked_lags(int max_lag)
{
    return require_range("max_lag", max_lag, 0, 65535) + 1;
}

size_t checked_period(int period)
{
    return require_range("period", period, 1, max_period);
}

/// The shortest period of which every cycle is a harmonic, to rounding error; else 0.
size_t common_period(const std::vector<double>& cycles)
{
    for (size_t period = 1; period <= 512; ++period)
        if (std::all_of(cycles.begin(), cycles.end(), [&](double cycle) {
                return std::abs(std::remainder(std::remainder(cycle, 1.0) * period, 1.0)) <=
                       0x1p-52 * period;
            }))
            return period;
    return 0;
}

} // namespace

block_autocorrelation::block_autocorrelation(int antennas, int period, int max_lag)
    : folding_statistic(checked_antennas(antennas), checked_period(period), max_lag,
                        checked_lags(max_lag) * antennas * antennas),
      d_lags(checked_lags(max_lag))
{
}

void block_autocorrelation::accumulate(size_t rows, uint64_t)
{
    const auto fold = CYCLOEQ_DISPATCH(fold_products);
    for (size_t a = 0; a < antennas(); ++a)
        for (size_t b = 0; b < antennas(); ++b)
            fold(as_floats(batch(a)), as_floats(batch(b)), rows, d_width, d_padded, d_lags,
                 sums((a * antennas() + b) * d_lags));
}

void block_autocorrelation::report(measurement& result) const
{
    const size_t pairs = antennas() * antennas();
    result.shape = {antennas(), antennas(), d_period, d_lags};
    result.values.resize(pairs * d_period * d_lags);
    for (size_t pair = 0; pair < pairs; ++pair)
        for (size_t lag = 0; lag < d_lags; ++lag) {
            const auto by_phase = means(pair * d_lags + lag);
            for (size_t phase = 0; phase < d_period; ++phase)
                result.values[(pair * d_period + phase) * d_lags + lag] = by_phase[phase];
        }
}

cyclic_correlation::cyclic_correlation(int antennas, const std::vector<double>& cycles, int max_lag,
                                       bool conjugate)
    : cyclic_correlation(checked_antennas(antennas), cycles, checked_lags(max_lag), conjugate,
                         common_period(require_values("cycles", cycles, 4096)))
{
}

cyclic_correlation::cyclic_correlation(size_t antennas, const std::vector<double>& cycles,
                                       size_t lags, bool conjugate, size_t common_period)
    : folding_statistic(antennas, std::max<size_t>(common_period, 1), lags - 1,
                        antennas * antennas * lags * (common_period ? 1 : cycles.size())),
      d_cycles(cycles), d_lags(lags), d_conjugate(conjugate)
{
    if (antennas * antennas * lags * cycles.size() > 1 << 24)
        throw std::invalid_argument("the statistic has over 2^24 values; use fewer lags or cycles");
    if (!common_period)
        d_mixers = std::vector<oscillator>(cycles.begin(), cycles.end());
}

void cyclic_correlation::accumulate(size_t rows, uint64_t position)
{
    const auto fold = CYCLOEQ_DISPATCH(fold_products);
    const size_t count = rows * d_width, passes = std::max<size_t>(d_mixers.size(), 1);
    for (size_t b = 0; b < antennas(); ++b) {
        const sample* earlier = batch(b);
        if (d_conjugate) {
            sample* const conjugated = d_conjugated.refill(count);
            std::transform(earlier, earlier + count, conjugated,
                           [](sample x) { return std::conj(x); });
            earlier = conjugated;
        }
        for (size_t k = 0; k < passes; ++k) {
            if (!d_mixers.empty())
                d_mixers[k].mix(earlier, position, count, d_mixed.refill(count));
            const sample* const y = d_mixers.empty() ? earlier : d_mixed.data();
            for (size_t a = 0; a < antennas(); ++a)
                fold(as_floats(batch(a)), as_floats(y), rows, d_width, d_padded, d_lags,
                     sums(((a * antennas() + b) * passes + k) * d_lags));
        }
    }
}

void cyclic_correlation::report(measurement& result) const
{
    const size_t pairs = antennas() * antennas(), cycles = d_cycles.size();
    const double scale = 1.0 / std::max<uint64_t>(result.count, 1);
    result.shape = {antennas(), antennas(), cycles, d_lags};
    result.values.resize(pairs * cycles * d_lags);
    if (!d_mixers.empty()) {
        for (size_t series = 0; series < result.values.size(); ++series)
            result.values[series] = scale * totals(series)[0];
        return;
    }
    std::vector<std::complex<double>> turns(d_period);
    for (size_t phase = 0; phase < d_period; ++phase)
        turns[phase] = std::polar(scale, -2 * M_PI * phase / d_period);
    for (size_t series = 0; series < pairs * d_lags; ++series) {
        const auto by_phase = totals(series);
        for (size_t k = 0; k < cycles; ++k) {
            const size_t harmonic = std::lround((d_cycles[k] - std::floor(d_cycles[k])) * d_period);
            auto& value = result.values[(series / d_lags * cycles + k) * d_lags + series % d_lags];
            for (size_t phase = 0; phase < d_period; ++phase)
                value += by_phase[phase] * turns[harmonic * phase % d_period];
        }
    }
}

cyclic_mean::cyclic_mean(int antennas, int period)
    : folding_statistic(checked_antennas(antennas), checked_period(period), 0, 2 * size_t(antennas))
{
}

void cyclic_mean::accumulate(size_t rows, uint64_t)
{
    const auto fold = CYCLOEQ_DISPATCH(fold_samples);
    for (size_t a = 0; a < antennas(); ++a)
        fold(as_floats(batch(a)), rows, d_width, d_padded, sums(2 * a));
}

void cyclic_mean::report(measurement& result) const
{
    result.shape = {antennas(), d_period};
    for (size_t a = 0; a < antennas(); ++a) {
        const auto by_phase = means(2 * a);
        result.values.insert(result.values.end(), by_phase.begin(), by_phase.end());
        double energy = 0;
        for (const auto squares : totals(2 * a + 1))
            energy += squares.real() + squares.imag();
        result.power.push_back(energy / std::max<uint64_t>(result.count, 1));
    }
}

} // namespace gr::cycloeq::kernel
