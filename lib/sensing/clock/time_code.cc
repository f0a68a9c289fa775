// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/clock/time_code.h"

#include "frame/checks.h"
#include "frame/pilots.h"
#include "frame/samples.h"
#include "frame/seeded_bits.h"

#include <array>

namespace gr::underlay::phy {
namespace {

// The constants of the code define the waveform. 48 bits count slots of 10 us for 89 years.
constexpr int number_bits = 48;
constexpr int checksum_bits = TimeCode::word_bits - number_bits;
// Enough to read the word at the lowest SNR at which the pilots are found reliably, 0 dB.
constexpr int word_repeats = 10;
enum TimeCodeKey : std::uint8_t { checksum_key = 1, mask_key, scrambling_key };

// Of the correlation with the expected code: halfway between a right code's and a wrong one's.
constexpr double least_agreement = 0.5;

std::uint64_t hashed(TimeCodeKey key, std::uint64_t value, int bits) {
    return SeededBits({key, value}).next() >> static_cast<unsigned>(64 - bits);
}

// The checksum also masks the number, so that the words of any two periods are unalike.
TimeCode::Word word_of(std::uint64_t number) {
    const std::uint64_t checksum = hashed(checksum_key, number, checksum_bits);
    return TimeCode::Word(checksum) << number_bits |
           TimeCode::Word(number ^ hashed(mask_key, checksum, number_bits));
}

std::optional<std::uint64_t> number_in(const TimeCode::Word& word) {
    const std::uint64_t checksum = (word >> number_bits).to_ullong();
    const std::uint64_t masked = (word << checksum_bits >> checksum_bits).to_ullong();
    const std::uint64_t number = masked ^ hashed(mask_key, checksum, number_bits);
    return word_of(number) == word ? std::optional(number) : std::nullopt;
}

} // namespace

TimeCode::TimeCode(const Frame& frame)
    : d_subcarriers(frame.subcarriers()),
      d_period((word_repeats * word_bits + 2 * d_subcarriers - 1) / (2 * d_subcarriers)) {
    check::that(frame.guard_symbols() >= 2,
                "guard_symbols must be at least 2, because the time code takes one of them");
    SeededBits random({scrambling_key});
    for (int bit = 0; bit < 2 * d_subcarriers * d_period; ++bit) {
        d_scrambling.push_back((random.next() & 1U) != 0);
    }
}

void TimeCode::write(std::int64_t slot, std::vector<gr_complex>& points) const {
    const Word word = word_of(slot / d_period);
    const auto bit = [&](std::size_t index) {
        return word[index % word_bits] != d_scrambling[index] ? 1U : 0U;
    };
    std::size_t index = 2 * (slot % d_period) * d_subcarriers;
    points.resize(d_subcarriers);
    for (gr_complex& point : points) {
        point = qpsk_point(bit(index) + 2 * bit(index + 1));
        index += 2;
    }
}

std::optional<std::int64_t>
TimeCode::decode(const std::deque<std::vector<gr_complex>>& symbols) const {
    std::array<double, word_bits> sums{};
    std::size_t index = 0;
    for (const auto& symbol : symbols) {
        for (const gr_complex value : symbol) {
            for (const float part : {value.real(), value.imag()}) {
                sums[index % word_bits] += d_scrambling[index] ? -part : part;
                ++index;
            }
        }
    }
    Word word;
    for (int bit = 0; bit < word_bits; ++bit) {
        word[bit] = sums[bit] < 0;
    }
    const auto number = number_in(word);
    if (!number) {
        return std::nullopt;
    }
    return static_cast<std::int64_t>(*number + 1) * d_period - 1;
}

TimeCodeReader::TimeCodeReader(const Frame& frame)
    : d_code(frame), d_subcarriers(frame.subcarriers()), d_slot_limit(slot_limit(frame)) {}

void TimeCodeReader::hear(std::vector<gr_complex> symbol, double energy) {
    if (d_slot) {
        if (!agrees(++*d_slot, symbol, energy)) {
            restart();
        }
        return;
    }
    d_symbols.push_back(std::move(symbol));
    d_energies.push_back(energy);
    if (static_cast<int>(d_symbols.size()) < period()) {
        return;
    }
    // Noise passes the checksum once in 4e9 tries, but then does not correlate.
    if (const auto last = d_code.decode(d_symbols); last && *last < d_slot_limit) {
        d_correlation = d_energy = 0;
        for (int place = 0; place < period(); ++place) {
            const bool agreed =
                agrees(*last + 1 - period() + place, d_symbols[place], d_energies[place]);
            d_slot = agreed ? last : std::nullopt;
        }
    }
    d_symbols.pop_front();
    d_energies.pop_front();
}

void TimeCodeReader::miss() {
    if (d_slot) {
        ++*d_slot;
    } else {
        hear(std::vector<gr_complex>(d_subcarriers), 0);
    }
}

void TimeCodeReader::restart() {
    d_slot.reset();
    d_symbols.clear();
    d_energies.clear();
}

bool TimeCodeReader::agrees(std::int64_t slot, const std::vector<gr_complex>& symbol,
                            double energy) {
    d_code.write(slot, d_points);
    const double kept = std::max(1 - 2.0 / period(), 0.0);
    d_energy = kept * d_energy + energy;
    d_correlation *= kept;
    for (int n = 0; n < d_subcarriers; ++n) {
        d_correlation +=
            symbol[n].real() * d_points[n].real() + symbol[n].imag() * d_points[n].imag();
    }
    return d_correlation > least_agreement * d_energy;
}

} // namespace gr::underlay::phy
