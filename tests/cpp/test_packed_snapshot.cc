// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/packed_snapshot.h"

#include <gtest/gtest.h>

#include <random>

TEST(PackedSnapshot, KeepsValuesOfAnyScaleTo85Decibels) {
    std::mt19937 random(0);
    std::normal_distribution<float> normal;
    for (const float scale : {0.0F, 1e-25F, 1.0F, 1e25F}) {
        std::vector<std::complex<float>> values(300), unpacked;
        for (auto& value : values) {
            value = {scale * normal(random), scale * normal(random)};
        }
        gr::underlay::phy::PackedSnapshot packed;
        packed.pack(values);
        packed.unpack(unpacked);
        ASSERT_EQ(unpacked.size(), values.size());
        double energy = 0, error = 0;
        for (std::size_t n = 0; n < values.size(); ++n) {
            energy += std::norm(std::complex<double>(values[n]));
            error += std::norm(std::complex<double>(values[n] - unpacked[n]));
        }
        EXPECT_LE(error, 3e-9 * energy);
    }
}
