// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/band_solve.h"
#include "simd/doubles.h"

namespace gr::cycloeq::kernel
{
namespace
{

/// A sum of products, in four independent chains.
template <bool Complex>
struct products {
    doubles rr = {}, ii = {}, ri = {}, ir = {};

    /// Adds (re + j im) times the vector at `from`, whose imaginary parts lie `plane` later.
    template <typename Factor>
    void add(Factor re, Factor im, const double* from, size_t plane)
    {
        const doubles x = load(from);
        rr += re * x;
        if constexpr (Complex) {
            const doubles y = load(from + plane);
            ii += im * y;
            ri += re * y;
            ir += im * x;
        }
    }

    doubles re() const { return rr - ii; }
    doubles im() const { return ri + ir; }
};

/// Row k of U, where U'U is the matrix, with 1 / U[k, k] moved to `diagonal`; and U' y = b.
template <bool Complex>
bool factor(const band_system s)
{
    constexpr size_t parts = 1 + Complex;
    const size_t row_size = parts * s.stride, plane = s.count + s.stride;
    for (size_t k = 0; k < s.count; ++k) {
        double* const row = s.root + k * row_size;
        const size_t reach = s.width < s.count - k ? s.width : s.count - k;
        for (size_t j = 0; j < row_size; j += double_lanes)
            store(row + j, doubles{});
        for (size_t j = 0; j < reach; ++j)
            for (size_t part = 0; part < parts; ++part)
                row[part * s.stride + j] = s.band[(k * s.width + j) * parts + part];

        double y_re = s.right[k * parts], y_im = Complex ? s.right[k * parts + 1] : 0;
        for (size_t i = k < s.width ? k : s.width - 1; i; --i) {
            const double* const above = row - i * row_size + i;
            y_re -= above[0] * s.solution[k - i];
            if constexpr (Complex) {
                y_re -= above[s.stride] * s.solution[plane + k - i];
                y_im -= above[0] * s.solution[plane + k - i] - above[s.stride] * s.solution[k - i];
            }
        }

        double scale = 0;
        for (size_t j = 0; j < reach; j += double_lanes) {
            products<Complex> taken;
            for (size_t i = k < s.width - j ? k : s.width - j - 1; i; --i) {
                const double* const above = row - i * row_size + i;
                taken.add(above[0], Complex ? -above[s.stride] : 0, above + j, s.stride);
            }
            const doubles re = load(row + j) - taken.re();
            if (!j) {
                const double pivot = re[0] + s.extra[k];
                if (!(pivot >= s.least[k]))
                    return false;
                s.diagonal[k] = scale = 1 / __builtin_sqrt(pivot);
            }
            store(row + j, re * scale);
            if constexpr (Complex)
                store(row + s.stride + j, (load(row + s.stride + j) - taken.im()) * scale);
        }
        s.solution[k] = y_re * scale;
        if constexpr (Complex)
            s.solution[plane + k] = y_im * scale;
    }
    return true;
}

/// U x = y, and the inverse's band. Its last rows are kept in the ring, on both sides of the
/// diagonal.
template <bool Complex>
void invert(const band_system s)
{
    constexpr size_t parts = 1 + Complex;
    const size_t plane = s.count + s.stride, ring_plane = 2 * s.stride;
    const auto centre = [&](size_t k) {
        return s.ring + (k & (s.ring_rows - 1)) * parts * ring_plane + s.stride - 1;
    };
    doubles lane_number;
    for (int lane = 0; lane < double_lanes; ++lane)
        lane_number[lane] = lane;

    for (size_t k = s.count; k--;) {
        const double* const row = s.root + k * parts * s.stride;
        const double scale = s.diagonal[k];
        double* const inverse = centre(k);
        products<Complex> later;
        doubles overlap = {};
        for (size_t j = 1; j < s.width; j += double_lanes) {
            products<Complex> c;
            for (size_t i = s.width - 1; i; --i)
                c.add(row[i], Complex ? row[s.stride + i] : 0, centre(k + i) + j - i, ring_plane);
            const auto inside = lane_number < double(s.width - j);
            const doubles re = inside ? c.re() * -scale : doubles{};
            const doubles im = inside ? c.im() * -scale : doubles{};
            const doubles u_re = load(row + j),
                          u_im = Complex ? load(row + s.stride + j) : doubles{};
            store(inverse + j, re);
            if constexpr (Complex)
                store(inverse + ring_plane + j, im);
            overlap += u_re * re + u_im * im;
            later.add(u_re, u_im, s.solution + k + j, plane);
        }
        for (size_t j = 1; j < s.width; ++j) {
            double* const mirrored = centre(k + j) - j;
            mirrored[0] = inverse[j];
            if constexpr (Complex)
                mirrored[ring_plane] = -inverse[ring_plane + j];
        }
        s.diagonal[k] = inverse[0] = (scale - sum(overlap)) * scale;
        s.solution[k] = (s.solution[k] - sum(later.re())) * scale;
        if constexpr (Complex)
            s.solution[plane + k] = (s.solution[plane + k] - sum(later.im())) * scale;
    }
}

} // namespace

template <>
bool band_solve<this_isa>(const band_system& system)
{
    const bool complex = system.parts == 2;
    if (!(complex ? factor<true> : factor<false>)(system))
        return false;
    (complex ? invert<true> : invert<false>)(system);
    return true;
}

} // namespace gr::cycloeq::kernel
