// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/antenna.h"

#include "frame/samples.h"

#include <gnuradio/blocks/rotator.h>
#include <gnuradio/math.h>
#include <volk/volk.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace gr::underlay::phy {

using air_kernels::granule;

namespace {

/// A mixture of 0 and -0 counts as a signal, which costs only time.
bool is_all_zero(const gr_complex* samples, int count) {
    const auto* bytes = reinterpret_cast<const unsigned char*>(samples);
    return samples[0] == gr_complex() &&
           std::memcmp(bytes, bytes + sizeof(gr_complex), (count - 1) * sizeof(gr_complex)) == 0;
}

} // namespace

Oscillator::Oscillator(const Frame& frame, double drift, std::mt19937_64 random)
    : d_length(frame.symbol_length()), d_sample_rate(frame.sample_rate()),
      d_drift(drift / std::sqrt(static_cast<double>(frame.slot_length()) * d_length)),
      d_random(random) {}

// The drift is a frequency that is drawn anew for each symbol, so the phase never jumps.
void Oscillator::advance(double offset) {
    d_phase += d_step * d_length;
    if (std::abs(d_phase) >= GR_M_PI) {
        d_phase -= 2 * GR_M_PI * std::round(d_phase / (2 * GR_M_PI));
    }
    d_step = 2 * GR_M_PI * offset / d_sample_rate;
    if (d_drift > 0) {
        d_step += d_drift * d_normal(d_random);
    }
}

const gr_complex* Oscillator::mix(const gr_complex* symbol, gr_complex* turned,
                                  int direction) const {
    if (d_phase == 0 && d_step == 0) {
        return symbol;
    }
    blocks::rotator rotator;
    rotator.set_phase(std::polar(1.0F, static_cast<float>(direction * d_phase)));
    rotator.set_phase_incr(std::polar(1.0F, static_cast<float>(direction * d_step)));
    rotator.rotateN(turned, symbol, d_length);
    return turned;
}

SendingAntenna::SendingAntenna(int length, int memory, OverlapSave* method)
    : d_length(length), d_memory(memory), d_start((memory + granule - 1) / granule * granule),
      d_zeros(length + memory), d_method(method) {
    d_scratch->turned.resize(length);
    if (method != nullptr) {
        d_earlier.resize(memory);
        d_scratch->spectra.resize(method->blocks() * method->size());
    } else {
        d_real.resize(d_start + length + granule);
        d_imaginary.resize(d_real.size());
    }
}

void SendingAntenna::send(const gr_complex* symbol, const Oscillator* oscillator) {
    const bool zero = is_all_zero(symbol, d_length);
    if (zero && is_silent()) {
        return;
    }
    d_zeros = zero ? d_zeros + d_length : 0;
    d_samples = oscillator != nullptr && !zero
                    ? oscillator->mix(symbol, d_scratch->turned.data(), 1)
                    : symbol;
    if (d_method != nullptr) {
        if (!is_silent()) {
            d_method->transform(d_earlier.data(), d_samples, d_scratch->spectra.data());
        }
        std::copy_n(d_samples + d_length - d_memory, d_memory, d_earlier.begin());
        return;
    }
    for (float* now : {planes().real, planes().imaginary}) {
        std::copy(now + d_length - d_memory, now + d_length, now - d_memory);
    }
    volk_32fc_deinterleave_32f_x2(planes().real, planes().imaginary, d_samples, d_length);
}

ReceivingAntenna::ReceivingAntenna(int length, OverlapSave* method)
    : d_length(length), d_real(length + granule), d_imaginary(d_real.size()), d_method(method),
      d_spectra(method != nullptr ? method->blocks() * method->size() : 0) {}

void ReceivingAntenna::begin(float amplitude, std::uint64_t key) {
    d_uses_planes = amplitude > 0 || d_method == nullptr;
    d_uses_spectra = false;
    if (amplitude > 0) {
        air_kernels::write_noise(planes(), d_length, amplitude, key);
    } else if (d_uses_planes) {
        std::fill(d_real.begin(), d_real.end(), 0.0F);
        std::fill(d_imaginary.begin(), d_imaginary.end(), 0.0F);
    }
}

gr_complex* ReceivingAntenna::spectra() {
    if (!std::exchange(d_uses_spectra, true)) {
        clear_samples(d_spectra.data(), static_cast<int>(d_spectra.size()));
    }
    return d_spectra.data();
}

void ReceivingAntenna::collect(gr_complex* samples) const {
    if (d_uses_planes) {
        volk_32f_x2_interleave_32fc(samples, d_real.data(), d_imaginary.data(), d_length);
    }
    if (d_uses_spectra) {
        d_method->restore(d_spectra.data(), d_uses_planes, samples);
    } else if (!d_uses_planes) {
        clear_samples(samples, d_length);
    }
}

} // namespace gr::underlay::phy
