// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_rows.h"
#include "block_class.h"
#include "blocks/excerpt.h"
#include "statistics/averages.h"
#include "statistics/training_capture.h"

#include <gnuradio/cycloeq/statistics.h>

using namespace gr::cycloeq;
using namespace py::literals;

namespace
{

void bind_blocks(py::module_& m)
{
    m.attr("RECORD_ITEM_SIZE") = record_item_size;
    m.attr("RECORD_KEY") = record_key;
    m.attr("RECORD_VERSION") = record_version;

    block_class<cyclic_correlation>(m, "cyclic_correlation", "A CyclicCorrelation record a window.")
        .def(py::init(&cyclic_correlation::make), "cycles"_a, "max_lag"_a, "window"_a,
             "antennas"_a = 1, "conjugate"_a = false);
    block_class<block_autocorrelation>(m, "block_autocorrelation",
                                       "A BlockAutocorrelation record a window.")
        .def(py::init(&block_autocorrelation::make), "period"_a, "max_lag"_a, "window"_a,
             "antennas"_a = 1);
    block_class<cyclic_mean>(m, "cyclic_mean", "A CyclicMean record a window.")
        .def(py::init(&cyclic_mean::make), "period"_a, "window"_a, "antennas"_a = 1);
    block_class<training_capture>(m, "training_capture", "A TrainingFrames record a window.")
        .def(py::init(&training_capture::make), "period"_a, "length"_a, "window"_a,
             "antennas"_a = 1, "precursors"_a = 0, "first"_a = 0);
    block_class<excerpt>(m, "excerpt", "A record of each window's first samples.")
        .def(py::init(&excerpt::make));
}

py::tuple take(kernel::statistic& self)
{
    const auto result = (py::gil_scoped_release(), self.take());
    return py::make_tuple(py::array_t<std::complex<double>>(result.shape, result.values.data()),
                          py::array_t<double>(result.power.size(), result.power.data()),
                          result.count);
}

void bind_kernels(py::module_& m)
{
    py::class_<kernel::statistic>(m, "StatisticKernel")
        .def("push", &push_rows<kernel::statistic>)
        .def("take", &take, "Returns (values, power, count) of the samples since the last call.");
    py::class_<kernel::cyclic_correlation, kernel::statistic>(m, "CyclicCorrelationKernel")
        .def(py::init<int, const std::vector<double>&, int, bool>());
    py::class_<kernel::block_autocorrelation, kernel::statistic>(m, "BlockAutocorrelationKernel")
        .def(py::init<int, int, int>());
    py::class_<kernel::cyclic_mean, kernel::statistic>(m, "CyclicMeanKernel")
        .def(py::init<int, int>());
    py::class_<kernel::training_capture, kernel::statistic>(m, "TrainingCaptureKernel")
        .def(py::init<int, int, int, int, int64_t>());
}

} // namespace

static const binder bind([](py::module_& m) {
    bind_blocks(m);
    bind_kernels(m);
});
