// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/cell_signal.h"

#include "frame/checks.h"
#include "frame/samples.h"
#include "frame/seeded_bits.h"

namespace gr::underlay::phy::lte {
namespace {

CellSettings checked_cell_settings(const CellSettings& cell) {
    check::in_range("cell_id", cell.cell_id, 0, cell_ids - 1);
    if (cell.ports != 1 && cell.ports != 2 && cell.ports != max_ports) {
        check::complain("ports must be 1, 2 or 4, not ", cell.ports);
    }
    if (std::count(cell_widths.begin(), cell_widths.end(), cell.resource_blocks) == 0) {
        check::complain("resource_blocks must be 6, 15, 25, 50, 75 or 100, not ",
                        cell.resource_blocks);
    }
    check::in_range("special_subframe", cell.special_subframe, 0,
                    special_subframes(cell.numerology.extended_prefix) - 1);
    check::in_range("load", cell.load, 0, 1);
    return cell;
}

/// The bins at DC and at half the sample rate stay empty.
int blocks_that_fit(const CellSettings& cell) {
    return std::min(cell.resource_blocks, (cell.numerology.fft_size - 2) / block_subcarriers);
}

} // namespace

CellSignal::CellSignal(const CellSettings& settings)
    : d_settings(checked_cell_settings(settings)),
      d_references(settings.cell_id, settings.numerology.extended_prefix,
                   blocks_that_fit(settings)),
      d_subcarriers(d_references.subcarriers()),
      d_amplitude(static_cast<float>(std::sqrt(settings.reference_power))),
      d_pbch(settings.cell_id, settings.numerology.extended_prefix),
      d_pss(pss(settings.cell_id % sectors)), d_sss{sss(settings.cell_id, false),
                                                    sss(settings.cell_id, true)},
      d_grid(settings.numerology.subframe_symbols() * d_subcarriers),
      d_fft(settings.numerology.fft_size) {
    clear_samples(d_fft.get_inbuf(), settings.numerology.fft_size);
}

int CellSignal::downlink_symbols(std::int64_t subframe, std::optional<int> uplink_config) const {
    const Subframe kind =
        uplink_config
            ? subframe_kind(*uplink_config, static_cast<int>(subframe % subframes_per_frame))
            : Subframe::downlink;
    if (kind == Subframe::special) {
        return special_downlink_symbols(d_settings.special_subframe,
                                        d_settings.numerology.extended_prefix);
    }
    return kind == Subframe::downlink ? d_settings.numerology.subframe_symbols() : 0;
}

int CellSignal::downlink_length(std::int64_t subframe, std::optional<int> uplink_config) const {
    return d_settings.numerology.symbol_start(downlink_symbols(subframe, uplink_config));
}

void CellSignal::write(std::int64_t subframe, std::optional<int> uplink_config, int port,
                       gr_complex* samples) {
    const int symbols = downlink_symbols(subframe, uplink_config);
    if (symbols == 0) {
        return;
    }
    const auto in_frame = static_cast<int>(subframe % subframes_per_frame);
    // Each of these replaces what the earlier ones put on its resource elements.
    lay_traffic(subframe, port, symbols);
    lay_sync(in_frame, uplink_config.has_value(), port);
    if (in_frame == 0) {
        lay_pbch(subframe / subframes_per_frame, port);
    }
    lay_references(in_frame, port, symbols);

    const int size = d_settings.numerology.fft_size;
    const int half = d_subcarriers / 2;
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const gr_complex* row = &d_grid[symbol * d_subcarriers];
        std::copy_n(row, half, d_fft.get_inbuf() + size - half);
        std::copy_n(row + half, half, d_fft.get_inbuf() + 1);
        d_fft.execute();
        const int prefix = d_settings.numerology.prefix_length(symbol);
        samples = std::copy_n(d_fft.get_outbuf() + size - prefix, prefix, samples);
        samples = std::copy_n(d_fft.get_outbuf(), size, samples);
    }
}

gr_complex* CellSignal::central(int symbol) {
    return &d_grid[symbol * d_subcarriers + (d_subcarriers - central_subcarriers) / 2];
}

void CellSignal::lay_traffic(std::int64_t subframe, int port, int symbols) {
    const auto key = [](std::int64_t value) { return static_cast<std::uint64_t>(value); };
    SeededBits schedule{d_settings.seed, key(d_settings.cell_id), key(subframe)};
    SeededBits data{schedule.next(), key(port)};
    const float amplitude = d_amplitude / std::sqrt(static_cast<float>(d_settings.ports));
    const std::array points{amplitude * qpsk_of(0, 0), amplitude * qpsk_of(0, 1),
                            amplitude * qpsk_of(1, 0), amplitude * qpsk_of(1, 1)};
    clear_samples(d_grid.data(), symbols * d_subcarriers);
    for (int first = 0; first < d_subcarriers; first += block_subcarriers) {
        if (std::ldexp(static_cast<double>(schedule.next() >> 32U), -32) >= d_settings.load) {
            continue;
        }
        for (int symbol = 0; symbol < symbols; ++symbol) {
            gr_complex* block = &d_grid[symbol * d_subcarriers + first];
            std::uint64_t bits = data.next();
            for (int k = 0; k < block_subcarriers; ++k, bits >>= 2U) {
                block[k] = points[bits % points.size()];
            }
        }
    }
}

void CellSignal::lay_sync(int subframe, bool tdd, int port) {
    constexpr int half_frame = subframes_per_frame / 2;
    const auto lay = [&](SymbolPlace place, const auto& values) {
        if (place.subframe != subframe % half_frame) {
            return;
        }
        gr_complex* row = central(place.symbol);
        clear_samples(row, central_subcarriers);
        for (int n = 0; port == 0 && n < sync_length; ++n) {
            row[(central_subcarriers - sync_length) / 2 + n] = d_amplitude * values[n];
        }
    };
    lay(pss_place(d_settings.numerology, tdd), d_pss);
    lay(sss_place(d_settings.numerology, tdd), d_sss[subframe / half_frame]);
}

void CellSignal::lay_pbch(std::int64_t frame, int port) {
    for (int symbol = 0; symbol < pbch_symbols; ++symbol) {
        clear_samples(central(d_settings.numerology.slot_symbols() + symbol), central_subcarriers);
    }
    // A normal PHICH with Ng = 1, as most cells have. It also keeps the MIB from being all zeros.
    constexpr int usual_phich = 0b010;
    const Mib mib{d_settings.resource_blocks, d_settings.ports,
                  static_cast<int>(frame % frame_numbers), usual_phich};
    const std::vector<gr_complex> sent = d_pbch.encode(mib, port);
    for (std::size_t i = 0; i < sent.size(); ++i) {
        const int element = d_pbch.elements()[i];
        central(element / central_subcarriers)[element % central_subcarriers] =
            d_amplitude * sent[i];
    }
}

void CellSignal::lay_references(int subframe, int port, int symbols) {
    for (int sender = 0; sender < d_settings.ports; ++sender) {
        const float amplitude = sender == port ? d_amplitude : 0;
        for (const int symbol : d_references.symbols(sender)) {
            if (symbol >= symbols) {
                break;
            }
            const gr_complex* values = d_references.values(subframe, symbol);
            gr_complex* first =
                &d_grid[symbol * d_subcarriers + d_references.first_subcarrier(sender, symbol)];
            for (int m = 0; m < d_references.count(); ++m) {
                first[m * crs_spacing] = amplitude * values[m];
            }
        }
    }
}

} // namespace gr::underlay::phy::lte
