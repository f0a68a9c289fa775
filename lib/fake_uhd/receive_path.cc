// SPDX-License-Identifier: GPL-3.0-or-later
#include "fake_uhd/receive_path.h"

#include "fake_uhd/samples.h"

namespace gr::underlay::fake_uhd {
namespace {

/// Samples. Shorter stretches skip more of the silence, but each has a cost of its own.
constexpr std::int64_t stretch_length = 1024;
/// What the automatic corrections take away, in dB; assumed.
constexpr double dc_correction_db = 50;
constexpr double iq_correction_db = 25;

} // namespace

ReceivePath::ReceivePath(const Air& air, const Oscillator& oscillator,
                         const TransmitPath& transmit_path, const uhd::device_addr_t& arguments)
    : d_air(air), d_oscillator(oscillator), d_transmit_path(transmit_path),
      d_dbm(arguments.cast("rx_dbm", 0.0)),
      d_delay(std::clamp(arguments.cast("delay", 0), 0, max_delay)),
      d_noise(amplitude_of_dbm(arguments.cast("noise_dbm", -105.0))),
      d_dc_offset_db(arguments.cast("dc_offset_db", absent_db)),
      d_image_db(arguments.cast("image_db", absent_db)), d_random(air.port().name_hash) {}

void ReceivePath::receive(std::int64_t start, Sample* samples, std::int64_t count) {
    const float scale = 1 / amplitude_of_dbm(d_dbm - d_settings.gain_db);
    for (std::int64_t done = 0; done < count; done += stretch_length) {
        const auto length = static_cast<int>(std::min(stretch_length, count - done));
        const auto heard = d_heard.take_zeros(length);
        listen(start + done - d_delay, length, heard);
        const auto noise = d_noises.take(length);
        phy::air_kernels::write_noise(noise, length, d_noise, d_random());
        Sample* out = samples + done;
        for (int t = 0; t < length; ++t) {
            out[t] = {scale * (heard.real[t] + noise.real[t]),
                      scale * (heard.imaginary[t] + noise.imaginary[t])};
        }
        add_spurs(start + done, out, length);
        clip_and_scale(out, length, 1, out);
    }
}

void ReceivePath::listen(std::int64_t start, int count, phy::air_kernels::Planes out) {
    const auto deaf =
        d_shares_port ? d_transmit_path.bursts_in({start, start + count}) : std::vector<Interval>();
    if (!deaf.empty() && deaf.front().end - deaf.front().start == count) {
        return;
    }
    const Stretch stretch{count, d_oscillator.age_at(start), d_oscillator.age_at(start + count),
                          d_settings.frequency(), d_settings.cic_ratio};
    for (int seat = 0; seat < max_radios; ++seat) {
        const Port& other = d_air.shared().ports[seat];
        if (other.written_until == 0 || other.radio_hash == d_air.port().radio_hash) {
            continue;
        }
        auto& link = d_links[seat];
        if (!link || !link->is_current()) {
            link.emplace(d_air, seat);
        }
        link->add(stretch, out);
    }
    for (const Interval burst : deaf) {
        for (float* part : {out.real, out.imaginary}) {
            std::fill(part + (burst.start - start), part + (burst.end - start), 0.0F);
        }
    }
}

/// The mixer mirrors the band around its local oscillator, and leaves an offset there.
void ReceivePath::add_spurs(std::int64_t start, Sample* samples, int count) {
    const double lo = -d_settings.shift / d_air.shared().sample_rate;
    if (std::abs(lo) >= 0.5) {
        return;
    }
    const auto add_at = [&](double frequency) {
        rotate(d_spur, frequency * (start - d_air.shared().epoch), frequency);
        std::transform(d_spur.begin(), d_spur.end(), samples, samples, std::plus<>());
    };
    if (const float image = spur_amplitude(d_image_db - (d_corrects_iq ? iq_correction_db : 0));
        image != 0) {
        d_spur.resize(count);
        std::transform(samples, samples + count, d_spur.begin(),
                       [image](Sample sample) { return image * std::conj(sample); });
        add_at(2 * lo);
    }
    if (const float offset =
            spur_amplitude(d_dc_offset_db - (d_corrects_dc ? dc_correction_db : 0));
        offset != 0) {
        d_spur.assign(count, offset);
        add_at(lo);
    }
}

} // namespace gr::underlay::fake_uhd
