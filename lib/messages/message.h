// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pmt/pmt.h>

#include <complex>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

/// Typed access to the PMT dictionaries of docs/messages.md.
namespace gr::underlay::message {

constexpr long version = 1;
/// The newest version of a message that may tell the time, which is that of channel reports.
constexpr long newest_clock_version = 2;
constexpr long newest_grant_version = 2;

/// Builds a message. Each key may be set once.
class Writer {
public:
    explicit Writer(long number = version);
    Writer& flag(const char* key, bool value);
    Writer& integer(const char* key, std::int64_t value);
    Writer& real(const char* key, double value);
    Writer& integers(const char* key, const std::vector<std::int32_t>& values);
    Writer& reals(const char* key, const std::vector<double>& values);
    Writer& complexes(const char* key, const std::vector<std::complex<float>>& values);
    const pmt::pmt_t& message() const { return d_message; }

private:
    Writer& add(const char* key, const pmt::pmt_t& value);
    pmt::pmt_t d_message;
};

/*!
 * Reads a message of unknown origin. Every call throws std::invalid_argument, naming the key,
 * on a missing key, a wrong type or length, or a number that is not finite.
 */
class Reader {
public:
    /// Also refuses what is no dictionary, or has a version outside 1 to \p newest.
    explicit Reader(const pmt::pmt_t& message, long newest = version);
    bool has(const char* key) const;
    bool flag(const char* key) const;
    std::int64_t integer(const char* key) const;
    double real(const char* key) const;
    std::string symbol(const char* key) const;
    std::vector<std::int32_t> integers(const char* key, std::size_t length) const;
    std::vector<double> reals(const char* key, std::size_t length) const;
    std::vector<std::complex<float>> complexes(const char* key, std::size_t length) const;
    /// The length of a uniform vector.
    std::size_t length(const char* key) const;

private:
    pmt::pmt_t find(const char* key) const;
    pmt::pmt_t require(const char* key, bool (pmt::pmt_base::*is_right_type)() const,
                       const char* type) const;
    /// Each key, and its pair with the value.
    std::vector<std::pair<const pmt::pmt_base*, pmt::pmt_t>> d_items;
};

} // namespace gr::underlay::message
