// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "binder.h"

#include <memory>
#include <optional>

/// Holds the GIL for a block's thread, unless Python is exiting: then it is false, and holds none.
///
/// Python kills a thread that asks for the GIL during its exit, which aborts the process. So an
/// `atexit` hook stops the flowgraphs, refuses new entries, and waits for those under way.
class python_entry
{
public:
    python_entry();
    python_entry(const python_entry&) = delete;
    ~python_entry();

    explicit operator bool() const { return d_gil.has_value(); }

private:
    std::optional<py::gil_scoped_acquire> d_gil;
};

/// Runs `call`, which returns a C++ value, with the GIL, from any thread. Gives `{}` if Python is
/// exiting, or if `call` throws, which is printed under the name `who`.
template <typename Call>
auto call_python(const char* who, Call call) -> decltype(call())
{
    if (const python_entry entry; entry) {
        try {
            return call();
        } catch (py::error_already_set& error) {
            error.discard_as_unraisable(who);
        } catch (const std::exception& error) {
            PySys_FormatStderr("%s: %s\n", who, error.what());
        }
    }
    return decltype(call())();
}

/// Shares something that holds Python objects, so that any thread may copy and drop it.
template <typename Held>
std::shared_ptr<Held> share_across_threads(Held held)
{
    return {new Held(std::move(held)), [](Held* last) {
                if (const python_entry entry; entry)
                    delete last;
            }};
}

/// A Python callable as a C++ one that any thread may call, copy and drop. It follows
/// call_python(), and None does nothing. With `std::optional` as Result, no answer is nullopt.
template <typename Result = void>
auto python_function(const char* who, py::object callable)
{
    const bool is_none = callable.is_none();
    return [=, held = share_across_threads(std::move(callable))](const auto&... arguments) {
        if (is_none)
            return Result();
        return call_python(who, [&] { return (*held)(arguments...).template cast<Result>(); });
    };
}

/// As python_function(), but throws std::runtime_error if the callable fails or Python is exiting.
template <typename Result>
auto throwing_python_function(py::object callable)
{
    return [held = share_across_threads(std::move(callable))](const auto&... arguments) {
        const python_entry entry;
        if (!entry)
            throw std::runtime_error("Python is exiting");
        try {
            return (*held)(arguments...).template cast<Result>();
        } catch (
            const py::error_already_set& error) { // which needs the GIL for as long as it lives
            throw std::runtime_error(error.what());
        }
    };
}
