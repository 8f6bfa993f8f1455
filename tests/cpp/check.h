// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the kernel tests share. Buffers are vectors of the exact size, so that the sanitizer sees
// any access past them.

#include "support/isa.h"
#include "support/sample_queue.h"

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>
#include <stdexcept>

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)

using namespace gr::cycloeq::kernel;
using samples = std::vector<sample>;

inline std::mt19937 generator(1);

inline void check(bool holds, const char* text, const char* file, int line)
{
    if (holds)
        return;
    std::fprintf(stderr, "%s:%d: %s fails on instruction set %d\n", file, line, text,
                 int(active_isa()));
    std::exit(1);
}

inline int draw(int least, int most)
{
    return least + int(generator() % unsigned(most - least + 1));
}

inline samples noise(size_t count)
{
    samples values(count);
    for (auto& value : values)
        value = {draw(-1000, 1000) / 1000.f, draw(-1000, 1000) / 1000.f};
    return values;
}

/// x[n], or 0 outside it.
inline std::complex<double> at(const samples& x, int64_t n)
{
    return n >= 0 && n < int64_t(x.size()) ? x[n] : 0;
}

/// Calls `take(first, count)` over pieces of random length, some of them empty.
template <typename Take>
void in_pieces(size_t total, Take take)
{
    for (size_t first = 0, count; first < total; first += count) {
        count = std::min<size_t>(total - first, draw(0, draw(0, 1) ? 9 : 1500));
        take(first, count);
    }
}

/// Gives a kernel one piece of every antenna.
template <typename Kernel>
void push_piece(Kernel& kernel, const std::vector<samples>& y, size_t first, size_t count)
{
    std::vector<samples> pieces;
    std::vector<const sample*> rows;
    for (const auto& row : y)
        rows.push_back(
            pieces.emplace_back(row.begin() + first, row.begin() + first + count).data());
    kernel.push(rows.data(), count);
}

template <typename T>
bool same_bits(const std::vector<T>& a, const std::vector<T>& b)
{
    return a.size() == b.size() &&
           (a.empty() || !std::memcmp(a.data(), b.data(), a.size() * sizeof(T)));
}

template <typename Attempt>
bool refuses(Attempt attempt)
{
    try {
        attempt();
    } catch (const std::invalid_argument&) {
        return true;
    }
    return false;
}

/// Runs `test` that many times on each instruction set.
template <typename Test>
void on_every_isa(int trials, Test test)
{
    for (const isa each : supported_isas()) {
        select_isa(each);
        for (int trial = 0; trial < trials; ++trial)
            test();
    }
}
