// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>

#include <map>
#include <memory>
#include <mutex>
#include <utility>

namespace gr::underlay::phy {

/// An inverse FFT that several users of one process take in turn. GNU Radio reads and writes
/// FFTW's wisdom file for each plan, which takes as long as modulating dozens of slots.
struct SharedInverseFft {
    explicit SharedInverseFft(int size) : plan(size) {}

    static std::shared_ptr<SharedInverseFft> of_user(int user, int size) {
        constexpr int plans = 8; // up to so many users never wait for each other
        static std::mutex all_mutex;
        static std::map<std::pair<int, int>, std::weak_ptr<SharedInverseFft>> all;
        const std::lock_guard lock(all_mutex);
        std::weak_ptr<SharedInverseFft>& known = all[{size, user % plans}];
        auto shared = known.lock();
        if (!shared) {
            known = shared = std::make_shared<SharedInverseFft>(size);
        }
        return shared;
    }

    std::mutex mutex;
    fft::fft_complex_rev plan;
};

} // namespace gr::underlay::phy
