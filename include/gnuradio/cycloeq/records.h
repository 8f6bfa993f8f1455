// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::cycloeq
{

// Statistics, channel estimates and equalizers pass between the stage blocks as a stream of
// records, so that they keep their order and a slow stage holds back a fast one.
//
// A record is one stream item with a tag whose value is a dictionary. Every one has "version",
// "kind", "window", and "start" and "end", the samples that it describes. The first has the kind
// "none" and describes no samples: it announces the window. An array is a pair of its shape
// (a u64vector) and its values (a c64vector or f64vector).

/// An item's bytes mean nothing. Their number keeps the records in a buffer few.
constexpr int record_item_size = 4096;
constexpr char record_key[] = "cycloeq_record";
constexpr long record_version = 1;

} // namespace gr::cycloeq
