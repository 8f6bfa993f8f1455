// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cycloeq/records.h>
#include <pmt/pmt.h>

#include <complex>
#include <stdexcept>
#include <vector>

namespace gr::cycloeq
{

/// Reads and writes the dictionary that gnuradio/cycloeq/records.h describes.
class record
{
public:
    explicit record(pmt::pmt_t fields = pmt::make_dict()) : d_fields(std::move(fields)) {}

    const pmt::pmt_t& fields() const { return d_fields; }

    record& set(const char* name, const pmt::pmt_t& value)
    {
        d_fields = pmt::dict_add(d_fields, pmt::intern(name), value);
        return *this;
    }

    record& set_integer(const char* name, uint64_t value)
    {
        return set(name, pmt::from_long(value));
    }

    template <typename T>
    record& set_array(const char* name, const std::vector<size_t>& shape,
                      const std::vector<T>& values)
    {
        const auto sizes =
            pmt::init_u64vector(shape.size(), std::vector<uint64_t>(shape.begin(), shape.end()));
        if constexpr (std::is_same_v<T, double>)
            return set(name, pmt::cons(sizes, pmt::init_f64vector(values.size(), values)));
        else
            return set(name, pmt::cons(sizes, pmt::init_c64vector(values.size(), values)));
    }

    pmt::pmt_t get(const char* name) const
    {
        const auto key = pmt::intern(name);
        if (!pmt::dict_has_key(d_fields, key))
            throw std::invalid_argument(std::string("the record has no ") + name);
        return pmt::dict_ref(d_fields, key, pmt::PMT_NIL);
    }

    long integer(const char* name) const { return pmt::to_long(get(name)); }

    std::vector<uint64_t> shape(const char* name) const
    {
        return pmt::u64vector_elements(pmt::car(get(name)));
    }

    std::vector<std::complex<float>> samples(const char* name) const
    {
        const auto values = pmt::c64vector_elements(pmt::cdr(get(name)));
        return {values.begin(), values.end()};
    }

private:
    pmt::pmt_t d_fields;
};

} // namespace gr::cycloeq
