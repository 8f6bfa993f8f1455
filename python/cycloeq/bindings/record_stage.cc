// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/record_stage.h"
#include "block_class.h"
#include "python_call.h"

using gr::cycloeq::record_stage;

static const binder bind([](py::module_& m) {
    block_class<record_stage>(m, "record_stage")
        .def(py::init([](const std::string& name, int inputs, py::object answer) {
            return gnuradio::make_block_sptr<record_stage>(
                name, inputs, python_function<pmt::pmt_t>("a stage block", answer));
        }));
});
