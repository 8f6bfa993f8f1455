// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_call.h"

#include <gnuradio/top_block.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace
{

using namespace std::chrono_literals;

// Longer than any solver takes. A callback that outlasts it is blocked for good, and does no harm.
constexpr auto patience = 10s;

std::atomic<bool> exiting = false;
std::atomic<int> entered = 0, running = 0;

/// Every flowgraph that Python holds, since a block cannot tell which one it is in.
std::vector<gr::top_block_sptr> flowgraphs()
{
    std::vector<gr::top_block_sptr> found;
    const py::object wrapper = py::module_::import("gnuradio.gr").attr("top_block");
    for (const py::handle object : py::module_::import("gc").attr("get_objects")())
        if (PyType_IsSubtype(Py_TYPE(object.ptr()), reinterpret_cast<PyTypeObject*>(wrapper.ptr())))
            if (const py::dict fields = object.attr("__dict__"); fields.contains("_impl"))
                found.push_back(fields["_impl"].cast<gr::top_block_sptr>());
    return found;
}

void wait_for_zero(const std::atomic<int>& count)
{
    static const auto deadline = std::chrono::steady_clock::now() + patience;
    while (count && std::chrono::steady_clock::now() < deadline)
        std::this_thread::sleep_for(1ms);
}

/// A callback often holds its own flowgraph, which then is never destroyed. Its threads would run
/// on while the process takes GNU Radio's static objects apart.
void before_exit()
{
    const auto graphs = flowgraphs();
    const py::gil_scoped_release unlocked;
    for (auto graph : graphs) {
        ++running;
        std::thread([graph]() mutable {
            graph->stop();
            graph->wait();
            graph.reset();
            --running;
        }).detach();
    }
    wait_for_zero(running);
    exiting = true;
    wait_for_zero(entered);
}

const binder bind([](py::module_&) {
    py::module_::import("atexit").attr("register")(py::cpp_function(&before_exit));
});

} // namespace

python_entry::python_entry()
{
    ++entered; // first, so that either the hook sees this entry or this entry sees the hook
    if (exiting)
        --entered;
    else
        d_gil.emplace();
}

python_entry::~python_entry()
{
    if (d_gil) {
        d_gil.reset();
        --entered;
    }
}
