// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/sample_queue.h"

#include <cstdint>
#include <utility>

namespace gr::cycloeq::kernel
{

struct progress {
    size_t consumed, produced;
};

/// A stage of a transmitter. No bit of its output depends on how process() was called.
class encoder
{
public:
    virtual ~encoder() = default;

    /// Takes up to `count` symbols and writes up to `room`. Given room, it moves something
    /// unless both `count` and held() are 0.
    virtual progress process(const sample* in, size_t count, sample* out, size_t room) = 0;

    /// Outputs that need no more input.
    virtual size_t held() const { return 0; }

    /// Ends the input, which releases all that is held back.
    virtual void finish() {}

    /// The output that carries an input symbol first.
    virtual uint64_t output_at(uint64_t input) const { return input; }

    /// All the outputs of that many inputs, which is not 0.
    virtual uint64_t length(uint64_t inputs) const { return inputs; }
};

} // namespace gr::cycloeq::kernel
