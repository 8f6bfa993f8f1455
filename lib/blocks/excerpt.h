// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/cycloeq/api.h>

namespace gr::cycloeq
{

/// A statistic block whose "values" are each window's first samples, for solvers that read some.
class CYCLOEQ_API excerpt : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<excerpt>;

    static sptr make(int length, int64_t window, int antennas);
};

} // namespace gr::cycloeq
