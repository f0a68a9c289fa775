// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/sync_search.h"

#include "frame/stream_kernels.h"
#include "sensing/lte/sequences.h"

#include <volk/volk.h>

namespace gr::underlay::phy::lte {
namespace {

// Correlation by overlap-save.
constexpr int search_block = 1024, search_hop = search_block - base_fft_size;
constexpr int search_blocks = (SyncSearch::length - base_fft_size + search_hop - 1) / search_hop;
// Carrier offsets are tried half a subcarrier apart, which loses at most 0.9 dB.
constexpr int bins_per_offset = search_block / base_fft_size / 2;
constexpr double offset_spacing = subcarrier_spacing / 2;
// The samples by which a half-frame may be long. They leave the ends at most half a sample off.
constexpr std::array half_frame_drifts{0.0, -0.5, 0.5, -1.0, 1.0};
constexpr int drift_margin = 4;
// A peak must be so many times the mean, which noise reaches at one timing in 50,000.
constexpr float pss_threshold = 4.5F;
// Peaks nearer than this are paths of one cell.
constexpr int peak_width = 6;
// These bound the time of a search. A strong cell gives a peak at almost every offset.
constexpr int peaks_per_wide_offset = 2, peaks_per_narrow_offset = 4, most_peaks = 96;
// The SSS's score is exponential in noise, with a mean of 1. A peak has 1,344 hypotheses, or 8.
constexpr double sss_threshold = 12, known_sss_threshold = 4;
// The channel that the PSS gives is averaged over so many subcarriers on each side.
constexpr int pss_smoothing = 4;

using SyncSymbol = Eigen::Array<gr_complex, sync_length, 1>;

int drift_at(double drift, int half) {
    return static_cast<int>(std::lround(drift * (half - (SyncSearch::half_frames - 1) / 2.0)));
}

SyncSymbol smoothed(const SyncSymbol& values) {
    SyncSymbol result;
    for (int n = 0; n < sync_length; ++n) {
        const int from = std::max(n - pss_smoothing, 0);
        result[n] = values.segment(from, std::min(n + pss_smoothing + 1, sync_length) - from).sum();
    }
    return result;
}

SyncSymbol unit_energy(const SyncSymbol& values) {
    const float norm = values.matrix().stableNorm();
    return norm > 0 ? SyncSymbol(values * (1 / norm)) : values;
}

} // namespace

SyncSearch::SyncSearch(std::optional<int> cell_id)
    : d_cell_id(cell_id), d_forward(search_block), d_inverse(search_block) {
    const int groups = cell_id ? 1 : cell_groups;
    for (int sector = 0; sector < sectors; ++sector) {
        clear_samples(d_inverse.get_inbuf(), search_block);
        const auto values = pss(sector);
        for (int n = 0; n < sync_length; ++n) {
            const int bin = subcarrier_bin(n, sync_length) * (search_block / base_fft_size);
            d_inverse.get_inbuf()[(bin + search_block) % search_block] = values[n];
        }
        d_inverse.execute();
        clear_samples(d_forward.get_inbuf(), search_block);
        std::copy_n(d_inverse.get_outbuf(), base_fft_size, d_forward.get_inbuf());
        d_forward.execute();
        d_pss.emplace_back(Eigen::Map<Eigen::ArrayXcf>(d_forward.get_outbuf(), search_block));

        Eigen::MatrixXf& rows = d_sss.emplace_back(2 * groups, sync_length);
        for (int row = 0; row < rows.rows(); ++row) {
            const auto signs = sss(cell_id.value_or(row / 2 * sectors + sector), row % 2 == 1);
            rows.row(row) = Eigen::Map<const Eigen::RowVectorXf>(signs.data(), sync_length);
        }
    }
}

std::vector<Candidate> SyncSearch::find(Demodulator& demodulator, double centre, double range,
                                        double end) {
    const Recording& recording = demodulator.recording();
    Alignment origin;
    origin.start = std::floor(end) - length;
    origin.frequency = centre;
    origin.dc = recording.mean(origin.start, origin.start + length);
    std::vector<Peak> peaks;
    if (transform(recording, origin)) {
        const auto reach = static_cast<int>(std::lround(range / offset_spacing));
        for (int sector = 0; sector < sectors; ++sector) {
            if (d_cell_id && *d_cell_id % sectors != sector) {
                continue;
            }
            for (int offset = -reach; offset <= reach; ++offset) {
                correlate(sector, offset * bins_per_offset);
                origin.frequency = centre + offset * offset_spacing;
                pick_peaks(sector, origin,
                           reach > 1 ? peaks_per_wide_offset : peaks_per_narrow_offset, peaks);
            }
        }
    }
    keep_best(peaks, most_peaks);
    std::vector<Candidate> found;
    for (const Peak& peak : peaks) {
        read_sss(demodulator, peak, found);
    }
    keep_best(found, found.size());
    return found;
}

bool SyncSearch::transform(const Recording& recording, const Alignment& origin) {
    const int oversampling = recording.oversampling();
    const std::int64_t first = std::llround(origin.start) * oversampling;
    std::vector<gr_complex> held(length);
    if (oversampling == 1) {
        recording.ring().read(first, length, held.data());
    } else {
        Resampler(oversampling * base_sample_rate, base_sample_rate, first)
            .pull(recording.ring(), first + length * oversampling, held);
    }
    Eigen::ArrayXcf samples = Eigen::ArrayXcf::Zero(search_blocks * search_hop + base_fft_size);
    std::transform(held.begin(), held.end(), samples.begin(), [&](gr_complex sample) {
        return std::isfinite(std::norm(sample)) ? sample - origin.dc : gr_complex();
    });
    const double mean_power = samples.abs2().cast<double>().sum() / length;
    if (!(mean_power > 0)) {
        return false;
    }
    stream_kernels::spin(samples.data(), length, 1 / std::sqrt(mean_power),
                         -2 * M_PI * origin.frequency / base_sample_rate, samples.data());

    constexpr double least_energy = 1e-5 * base_fft_size; // keeps rounding errors from counting
    d_weights.resize(search_blocks * search_hop);
    d_powers.resize(d_weights.size());
    double energy = samples.head(base_fft_size).abs2().cast<double>().sum();
    for (int t = 0; t < d_weights.size(); ++t) {
        d_weights[t] = static_cast<float>(1 / std::max(energy, least_energy));
        energy += double{std::norm(samples[t + base_fft_size])} - std::norm(samples[t]);
    }
    d_spectra.resize(search_block, search_blocks);
    for (int block = 0; block < search_blocks; ++block) {
        std::copy_n(&samples[block * search_hop], search_block, d_forward.get_inbuf());
        d_forward.execute();
        std::copy_n(d_forward.get_outbuf(), search_block, &d_spectra(0, block));
    }
    return true;
}

void SyncSearch::correlate(int sector, int shift) {
    volk::vector<gr_complex> shifted(search_block);
    const Eigen::ArrayXcf& spectrum = d_pss[sector];
    std::rotate_copy(spectrum.begin(), spectrum.begin() + (search_block - shift) % search_block,
                     spectrum.end(), shifted.begin());
    for (int block = 0; block < search_blocks; ++block) {
        volk_32fc_x2_multiply_conjugate_32fc(d_inverse.get_inbuf(), &d_spectra(0, block),
                                             shifted.data(), search_block);
        d_inverse.execute();
        volk_32fc_magnitude_squared_32f(&d_powers[block * search_hop], d_inverse.get_outbuf(),
                                        search_hop);
    }
    d_powers *= d_weights;
}

void SyncSearch::pick_peaks(int sector, const Alignment& origin, int most,
                            std::vector<Peak>& peaks) {
    static_assert(half_frames == 4);
    const auto summed = [this](double drift, int first, int count) {
        const auto half = [&](int index) {
            return d_powers.segment(
                drift_margin + first + index * half_frame_samples + drift_at(drift, index), count);
        };
        return half(0) + half(1) + half(2) + half(3);
    };
    Eigen::ArrayXf best = summed(0, 0, half_frame_samples);
    const float mean = best.mean();
    for (std::size_t index = 1; index < half_frame_drifts.size(); ++index) {
        best = best.max(summed(half_frame_drifts[index], 0, half_frame_samples));
    }
    for (int taken = 0; taken < most; ++taken) {
        const float power = best.maxCoeff();
        if (!(power > pss_threshold * mean)) {
            return;
        }
        const auto t = static_cast<int>(std::find(best.begin(), best.end(), power) - best.begin());
        const double drift = *std::max_element(
            half_frame_drifts.begin(), half_frame_drifts.end(),
            [&](double a, double b) { return summed(a, t, 1)[0] < summed(b, t, 1)[0]; });
        Alignment alignment = origin;
        alignment.start += drift_margin + t - drift * (half_frames - 1) / 2;
        alignment.step = 1 + drift / half_frame_samples;
        peaks.push_back({sector, alignment, power / mean});
        for (int near = t - peak_width; near <= t + peak_width; ++near) {
            best[(near + half_frame_samples) % half_frame_samples] = 0;
        }
    }
}

// What is left of the carrier offset turns each SSS by the same angle against its PSS.
void SyncSearch::read_sss(Demodulator& demodulator, const Peak& peak,
                          std::vector<Candidate>& found) const {
    const auto sent = pss(peak.sector);
    std::array<SyncSymbol, half_frames> channels;
    SyncSymbol symbol;
    for (int half = 0; half < half_frames; ++half) {
        demodulator.read(peak.alignment, half * half_frame_samples, sync_length, symbol.data());
        channels[half] =
            unit_energy(smoothed(symbol * Eigen::Map<const SyncSymbol>(sent.data()).conjugate()));
    }
    for (const bool tdd : {false, true}) {
        for (const bool extended : {false, true}) {
            const Numerology numerology{base_fft_size, extended};
            const int pss_body = body_in_frame(numerology, pss_place(numerology, tdd));
            const int lead = pss_body - body_in_frame(numerology, sss_place(numerology, tdd));
            // The real and imaginary parts of the even half-frames, and of the odd ones.
            Eigen::MatrixXf parts = Eigen::MatrixXf::Zero(sync_length, 4);
            for (int half = 0; half < half_frames; ++half) {
                demodulator.read(peak.alignment, half * half_frame_samples - lead, sync_length,
                                 symbol.data());
                symbol = unit_energy(symbol) * channels[half].conjugate();
                parts.col(half % 2 * 2) += symbol.real().matrix();
                parts.col(half % 2 * 2 + 1) += symbol.imag().matrix();
            }
            const Eigen::MatrixXf sums = d_sss[peak.sector] * parts;
            const float energy = parts.squaredNorm();
            int best = 0;
            float most = 0;
            for (int row = 0; row < sums.rows(); ++row) {
                const float power = std::norm(
                    gr_complex(sums(row, 0) + sums(row ^ 1, 2), sums(row, 1) + sums(row ^ 1, 3)));
                if (power > most) {
                    most = power;
                    best = row;
                }
            }
            if (most > (d_cell_id ? known_sss_threshold : sss_threshold) * energy) {
                Candidate candidate{d_cell_id.value_or(best / 2 * sectors + peak.sector), tdd,
                                    extended, peak.alignment.later(-pss_body), best % 2 == 1};
                candidate.score = most / energy;
                found.push_back(candidate);
            }
        }
    }
}

} // namespace gr::underlay::phy::lte
