// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <complex>
#include <vector>

namespace py = pybind11;

/// Complex samples from Python, converted and made contiguous if need be.
using sample_array = py::array_t<std::complex<float>, py::array::c_style | py::array::forcecast>;

/// Each bindings file defines one static binder, which the module runs on import.
struct binder {
    using function = void (*)(py::module_&);

    explicit binder(function bind) { all().push_back(bind); }

    static std::vector<function>& all()
    {
        static std::vector<function> binders;
        return binders;
    }
};
