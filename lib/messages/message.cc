// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages/message.h"

#include <cmath>
#include <string>
#include <utility>

namespace gr::underlay::message {
namespace {

[[noreturn]] void refuse(const char* key, const std::string& reason) {
    throw std::invalid_argument(std::string("message key '") + key + "' " + reason);
}

template <typename T>
std::vector<T> checked(const char* key, std::vector<T> values, std::size_t length) {
    if (values.size() != length) {
        refuse(key,
               "has " + std::to_string(values.size()) + " values, not " + std::to_string(length));
    }
    for (const T& value : values) {
        if (!std::isfinite(std::real(value)) || !std::isfinite(std::imag(value))) {
            refuse(key, "holds a value that is not finite");
        }
    }
    return values;
}

} // namespace

Writer::Writer() : d_message(pmt::make_dict()) {
    integer("version", version);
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
Reader::Reader(pmt::pmt_t message, long newest) {
    for (pmt::pmt_t rest = std::move(message); rest && rest->is_pair(); rest = pmt::cdr(rest)) {
        const pmt::pmt_t item = pmt::car(rest);
        if (item && item->is_pair()) {
            d_items.emplace_back(pmt::car(item), pmt::cdr(item));
        }
    }
    if (const std::int64_t found = integer("version"); found < 1 || found > newest) {
        refuse("version", "is not from 1 to " + std::to_string(newest));
    }
}

pmt::pmt_t Reader::find(const char* key) const {
    const pmt::pmt_t symbol = pmt::intern(key);
    for (const auto& [name, value] : d_items) {
        if (name == symbol) {
            return value;
        }
    }
    return nullptr;
}

pmt::pmt_t Reader::require(const char* key, bool (*is_right_type)(pmt::pmt_t),
                           const char* type) const {
    pmt::pmt_t value = find(key);
    if (!value) {
        refuse(key, "is missing");
    }
    if (!is_right_type(value)) {
        refuse(key, std::string("is not ") + type);
    }
    return value;
}

bool Reader::has(const char* key) const {
    return find(key) != nullptr;
}

bool Reader::flag(const char* key) const {
    return pmt::to_bool(require(key, pmt::is_bool, "a boolean"));
}

std::int64_t Reader::integer(const char* key) const {
    return pmt::to_long(require(key, pmt::is_integer, "an integer"));
}

double Reader::real(const char* key) const {
    const double value = pmt::to_double(require(key, pmt::is_real, "a real number"));
    if (!std::isfinite(value)) {
        refuse(key, "is not finite");
    }
    return value;
}

std::vector<std::int32_t> Reader::integers(const char* key, std::size_t length) const {
    return checked(key, pmt::s32vector_elements(require(key, pmt::is_s32vector, "an s32 vector")),
                   length);
}

std::vector<double> Reader::reals(const char* key, std::size_t length) const {
    return checked(key, pmt::f64vector_elements(require(key, pmt::is_f64vector, "an f64 vector")),
                   length);
}

std::vector<std::complex<float>> Reader::complexes(const char* key, std::size_t length) const {
    return checked(key, pmt::c32vector_elements(require(key, pmt::is_c32vector, "a c32 vector")),
                   length);
}

std::size_t Reader::length(const char* key) const {
    return pmt::length(require(key, pmt::is_uniform_vector, "a uniform vector"));
}

} // namespace gr::underlay::message
