// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/message.h"

#include <cmath>
#include <string>
#include <type_traits>
#include <utility>

namespace gr::underlay::message {
namespace {

[[noreturn]] void refuse(const char* key, const std::string& reason) {
    throw std::invalid_argument(std::string("message key '") + key + "' " + reason);
}

// Room for the keys of any message of docs/messages.md.
constexpr std::size_t usual_keys = 24;

/// A copy of a uniform vector whose \p elements are read by one of PMT's functions.
template <typename T>
std::vector<T> checked(const char* key, pmt::pmt_t vector,
                       const T* (*elements)(pmt::pmt_t, std::size_t&), std::size_t length) {
    std::size_t found = 0;
    const T* values = elements(std::move(vector), found); // the message keeps them alive
    if (found != length) {
        refuse(key, "has " + std::to_string(found) + " values, not " + std::to_string(length));
    }
    if constexpr (!std::is_integral_v<T>) {
        for (std::size_t i = 0; i < length; ++i) {
            if (!std::isfinite(std::real(values[i])) || !std::isfinite(std::imag(values[i]))) {
                refuse(key, "holds a value that is not finite");
            }
        }
    }
    return {values, values + length};
}

} // namespace

Writer::Writer(long number) : d_message(pmt::make_dict()) {
    integer("version", number);
}

Writer& Writer::add(const char* key, const pmt::pmt_t& value) {
    d_message = pmt::dcons(pmt::cons(pmt::intern(key), value), d_message);
    return *this;
}

Writer& Writer::flag(const char* key, bool value) {
    return add(key, pmt::from_bool(value));
}

Writer& Writer::integer(const char* key, std::int64_t value) {
    return add(key, pmt::from_long(value));
}

Writer& Writer::real(const char* key, double value) {
    return add(key, pmt::from_double(value));
}

Writer& Writer::integers(const char* key, const std::vector<std::int32_t>& values) {
    return add(key, pmt::init_s32vector(values.size(), values));
}

Writer& Writer::reals(const char* key, const std::vector<double>& values) {
    return add(key, pmt::init_f64vector(values.size(), values));
}

Writer& Writer::complexes(const char* key, const std::vector<std::complex<float>>& values) {
    return add(key, pmt::init_c32vector(values.size(), values));
}

// Walks the list itself, because pmt::dict_ref throws other exceptions on a malformed one.
Reader::Reader(const pmt::pmt_t& message, long newest) {
    d_items.reserve(usual_keys);
    for (pmt::pmt_t rest = message; rest && rest->is_pair(); rest = pmt::cdr(rest)) {
        pmt::pmt_t item = pmt::car(rest);
        if (item && item->is_pair()) {
            const pmt::pmt_base* name = pmt::car(item).get();
            d_items.emplace_back(name, std::move(item));
        }
    }
    if (const std::int64_t found = integer("version"); found < 1 || found > newest) {
        refuse("version", "is not from 1 to " + std::to_string(newest));
    }
}

pmt::pmt_t Reader::find(const char* key) const {
    const pmt::pmt_t symbol = pmt::intern(key);
    for (const auto& [name, item] : d_items) {
        if (name == symbol.get()) {
            return pmt::cdr(item);
        }
    }
    return nullptr;
}

pmt::pmt_t Reader::require(const char* key, bool (pmt::pmt_base::*is_right_type)() const,
                           const char* type) const {
    pmt::pmt_t value = find(key);
    if (!value) {
        refuse(key, "is missing");
    }
    if (!(*value.*is_right_type)()) {
        refuse(key, std::string("is not ") + type);
    }
    return value;
}

bool Reader::has(const char* key) const {
    return find(key) != nullptr;
}

std::string Reader::symbol(const char* key) const {
    return pmt::symbol_to_string(require(key, &pmt::pmt_base::is_symbol, "a symbol"));
}

bool Reader::flag(const char* key) const {
    return pmt::to_bool(require(key, &pmt::pmt_base::is_bool, "a boolean"));
}

std::int64_t Reader::integer(const char* key) const {
    return pmt::to_long(require(key, &pmt::pmt_base::is_integer, "an integer"));
}

double Reader::real(const char* key) const {
    const double value = pmt::to_double(require(key, &pmt::pmt_base::is_real, "a real number"));
    if (!std::isfinite(value)) {
        refuse(key, "is not finite");
    }
    return value;
}

std::vector<std::int32_t> Reader::integers(const char* key, std::size_t length) const {
    return checked<std::int32_t>(key, require(key, &pmt::pmt_base::is_s32vector, "an s32 vector"),
                                 pmt::s32vector_elements, length);
}

std::vector<double> Reader::reals(const char* key, std::size_t length) const {
    return checked<double>(key, require(key, &pmt::pmt_base::is_f64vector, "an f64 vector"),
                           pmt::f64vector_elements, length);
}

std::vector<std::complex<float>> Reader::complexes(const char* key, std::size_t length) const {
    return checked<std::complex<float>>(key,
                                        require(key, &pmt::pmt_base::is_c32vector, "a c32 vector"),
                                        pmt::c32vector_elements, length);
}

std::size_t Reader::length(const char* key) const {
    return pmt::length(require(key, &pmt::pmt_base::is_uniform_vector, "a uniform vector"));
}

} // namespace gr::underlay::message
