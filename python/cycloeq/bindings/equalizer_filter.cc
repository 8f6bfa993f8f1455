// SPDX-License-Identifier: GPL-3.0-or-later
#include "antenna_rows.h"
#include "block_class.h"
#include "blocks/equalizer_record.h"

#include <gnuradio/cycloeq/equalizer_filter.h>

using namespace gr::cycloeq;
using namespace py::literals;

static const binder bind([](py::module_& m) {
    block_class<equalizer_filter>(m, "equalizer_filter",
                                  "Input 0 takes equalizer records, and the others the antennas.")
        .def(py::init(&equalizer_filter::make), "sps"_a, "antennas"_a = 1);

    using filter = kernel::equalizer_filter;
    py::class_<filter>(m, "EqualizerFilterKernel")
        .def(py::init<int, int>(), "sps"_a, "antennas"_a = 1)
        .def("set_taps",
             [](filter& self, const pmt::pmt_t& fields) {
                 self.set_taps(read_taps(record(fields), self.sps()));
             })
        .def("allow", &filter::allow)
        .def("wants_taps", &filter::wants_taps)
        .def("finish", &filter::finish)
        .def("push", &push_rows<filter>)
        .def("pull", [](filter& self, size_t room) {
            sample_array out(room);
            auto* const to = out.mutable_data();
            const size_t count = (py::gil_scoped_release(), self.pull(to, room));
            return py::object(out[py::slice(0, count, 1)]);
        });
});
