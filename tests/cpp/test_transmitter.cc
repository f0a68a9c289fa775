// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame/recent.h"
#include "frame/seeded_bits.h"
#include "modem/coding/crc.h"
#include "modem/coding/interleaver.h"
#include "modem/constellation.h"
#include "modem/point_mapper.h"

#include <boost/crc.hpp>
#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <array>

namespace gr::underlay::phy {
namespace {

Bytes seeded_bytes(std::size_t count, std::uint8_t mask) {
    Bytes bytes(count);
    SeededBits random{count};
    std::generate(bytes.begin(), bytes.end(), [&] { return random.next() & mask; });
    return bytes;
}

TEST(Crc, BothEqualBoostsAtEveryLength) {
    for (std::size_t length = 0; length < 100; ++length) {
        const Bytes bytes = seeded_bytes(length, 0xff);
        boost::crc_ccitt_type short_crc;
        boost::crc_32_type long_crc;
        short_crc.process_bytes(bytes.data(), length);
        long_crc.process_bytes(bytes.data(), length);
        ASSERT_EQ(crc16(bytes.data(), length), short_crc.checksum());
        ASSERT_EQ(crc32(bytes.data(), length), long_crc.checksum());
    }
}

TEST(Interleaver, PutsEachBitAtItsPositionAtEveryLength) {
    for (int length = 1; length < 256; ++length) {
        Bytes names(2 * length), output(length);
        std::generate_n(names.begin(), length, [next = 0]() mutable { return next++; });
        Interleaver::interleave(names.data(), length, output.data());
        Interleaver interleaver;
        for (int i = 0; i < length; ++i) {
            ASSERT_EQ(output[interleaver.positions(length)[i]], i);
        }
    }
}

TEST(PointMapper, GivesTheConstellationsPointsWithEveryInstructionSet) {
    constexpr int size = 64;
    PointMapper mapper(size);
    for (const auto target : std::array<std::int64_t, 3>{0, HWY_EMU128 | HWY_SCALAR,
                                                         hwy::SupportedTargets() & ~HWY_AVX3}) {
        for (const int symbols : {17, 1, 8}) {
            const Bytes coded = seeded_bytes(21 * symbols, 1);
            const std::uint8_t* next = coded.data();
            std::vector<gr_complex> expected(symbols * size), made(symbols * size);
            mapper.begin(coded, symbols);
            for (const int bits : {1, 6, 8, 2, 4}) {
                const int bin = symbols + 5 * bits; // so that earlier slots used others
                EXPECT_EQ(mapper.map(bin, bits),
                          map_symbols(bits, next, symbols, &expected[bin], size));
                mapper.set_amplitude(bin, 1);
                next += bits * symbols;
            }
            hwy::SetSupportedTargetsForTest(target);
            for (int symbol = 0; symbol < symbols; ++symbol) {
                mapper.write(symbol, &made[symbol * size]);
            }
            hwy::SetSupportedTargetsForTest(0);
            EXPECT_EQ(made, expected);
        }
    }
}

TEST(Recent, MakesAValueAgainOnlyOnceNewerOnesHavePushedItOut) {
    Recent<char, int> recent(2);
    int made = 0;
    std::vector<int> values;
    for (const char key : {'a', 'b', 'a', 'c', 'b', 'a'}) {
        values.push_back(*recent.get(key, [&] { return ++made; }));
    }
    EXPECT_EQ(values, (std::vector{1, 2, 1, 3, 2, 4}));
}

} // namespace
} // namespace gr::underlay::phy
