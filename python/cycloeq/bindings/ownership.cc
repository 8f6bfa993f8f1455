// SPDX-License-Identifier: GPL-3.0-or-later
#include "binder.h"

#include <gnuradio/basic_block.h>

static const binder bind([](py::module_& m) {
    m.def(
        "count_owners", [](const gr::basic_block_sptr& block) { return block.use_count(); },
        "How many shared pointers hold the block; each connection in a flowgraph adds one.");
});
