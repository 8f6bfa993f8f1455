// SPDX-License-Identifier: GPL-3.0-or-later
#include "binder.h"
#include "support/isa.h"

PYBIND11_MODULE(cycloeq_python, module)
{
    namespace kernel = gr::cycloeq::kernel;

    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    module.attr("version") = CYCLOEQ_VERSION;

    py::enum_<kernel::isa>(module, "isa")
        .value("portable", kernel::isa::portable)
        .value("avx2", kernel::isa::avx2)
        .value("avx512", kernel::isa::avx512);
    module.def("supported_isas", &kernel::supported_isas);
    module.def("active_isa", &kernel::active_isa);
    module.def("select_isa", &kernel::select_isa);

    for (const auto bind : binder::all())
        bind(module);
}
