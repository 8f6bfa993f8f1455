// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "binder.h"

#include <stdexcept>

/// Gives a kernel samples with a row for each of its antennas, without the interpreter's lock.
template <typename Kernel>
void push_rows(Kernel& kernel, const sample_array& samples)
{
    if (samples.ndim() != 2 || size_t(samples.shape(0)) != kernel.antennas())
        throw std::invalid_argument("samples must have one row an antenna");
    const size_t count = samples.shape(1);
    std::vector<const std::complex<float>*> rows;
    for (size_t a = 0; a < kernel.antennas(); ++a)
        rows.push_back(samples.data() + a * count);
    const py::gil_scoped_release unlocked;
    kernel.push(rows.data(), count);
}
