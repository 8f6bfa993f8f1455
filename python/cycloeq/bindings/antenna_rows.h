// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "binder.h"

#include <stdexcept>

/// Where each antenna's samples start; throws unless there is one row for each.
inline std::vector<const std::complex<float>*> antenna_rows(const sample_array& samples,
                                                            size_t antennas)
{
    if (samples.ndim() != 2 || size_t(samples.shape(0)) != antennas)
        throw std::invalid_argument("samples must have one row an antenna");
    std::vector<const std::complex<float>*> rows;
    for (size_t a = 0; a < antennas; ++a)
        rows.push_back(samples.data() + a * samples.shape(1));
    return rows;
}
