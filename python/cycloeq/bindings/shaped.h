// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "binder.h"

#include <optional>
#include <stdexcept>

template <typename T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;

/// The array's values; throws unless there are `size` of them.
template <typename T>
const T* sized(const char* name, const array_of<T>& values, size_t size)
{
    if (size_t(values.size()) != size)
        throw std::invalid_argument(std::string(name) + " must be " + std::to_string(size) +
                                    " numbers, not " + std::to_string(values.size()));
    return values.data();
}

/// Null for None.
template <typename T>
const T* sized(const char* name, const std::optional<array_of<T>>& values, size_t size)
{
    return values ? sized(name, *values, size) : nullptr;
}
