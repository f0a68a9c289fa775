# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate` for repeated pilots: from the recordings to their trace."""

from dataclasses import replace

import numpy as np

from ..blocks.resampling import MOST_OVERSAMPLING, band_share, can_resample, holds_band
from ..blocks.survey import Findings, shared_snapshots
from ..files.recordings import Progress, Recording
from ..underlay_python import Frame
from .estimate_diagnosis import Inspection, mega
from .estimate_hints import diagnose
from .estimate_layout import check_layout
from .estimate_search import Search, best_match

# Receivers are flat over about this share of their band. 802.11 takes 81% of it at 20 MS/s.
_FLAT_SHARE = 0.85
# Noise makes a few weak pilots look shifted. More than this share of them is worth a warning.
_MANY_SHIFTED = 0.1


def find_pilots(
    inspections: list[Inspection],
    rate: float | None,
    search: Search,
    offset_hz: float,
    progress: Progress,
) -> Findings:
    """The first recording decides the sequence and the signal's rate for all."""
    if search.signal_rate:
        _check_rates(inspections[0].recording, rate, search.signal_rate, search.frame_at(1))
    if offset_hz:
        offset = _offset_in_cycles(inspections[0].recording, rate, search, offset_hz)
        search = replace(search, offset=offset)
    surveys, span = [], 0.0
    for inspection in inspections:
        recording = inspection.recording
        match = best_match(recording, rate, search, progress)
        if not match.catch.seen:
            cause = diagnose(inspection, rate, search, match.catch.partial)
            raise ValueError(
                f"{recording.name}: found no pilots ({' or '.join(search.pilots)}) in "
                f"{inspection.summary(rate)}; {cause}"
            )
        check_layout(inspection.excerpt(), rate, search, match)
        if match.pilot == "wifi" and rate and match.rate != search.wifi_rate:
            _warn_of_rate(inspection, rate, search)
        oversampling = (rate or 1) / (match.rate or 1)
        _warn_of_edge(inspection, search, oversampling)
        span = search.frame_at(1).pilot_length * oversampling
        surveys.append(inspection.unclipped(match.catch.found, round(span), match.catch.clipped))
        if (shifted := match.catch.shifted) > _MANY_SHIFTED * match.catch.seen:
            inspection.warnings.append(
                f"left out {shifted} matches that lie off the centre, or whose outer subcarriers "
                "are empty. A neighbouring channel does that, but so does a narrow filter or a "
                "deep fade at the band's edge, and then the trace lacks those pilots"
            )
        search = replace(search.only(match.pilot), signal_rate=match.rate)
    trace = shared_snapshots(surveys, span / 2)
    resampled_to = None if search.signal_rate == rate else search.signal_rate
    return Findings(match.pilot, trace, list(surveys), [{} for _ in surveys], resampled_to)


def _warn_of_rate(inspection: Inspection, rate: float, search: Search) -> None:
    if not search.signal_rate and not any(rate * n == search.wifi_rate for n in (2, 4)):
        inspection.warnings.append(
            f"its 802.11 pilots fit it as it is, so if they came from Wi-Fi its rate is "
            f"{mega(search.wifi_rate)} MS/s and not {mega(rate)}, and the frequency offset is wrong"
        )


def _check_rates(
    recording: Recording, rate: float | None, signal_rate: float, frame: Frame
) -> None:
    if rate is None:
        raise ValueError(f"{recording.name}: states no rate; --signal-rate needs --sample-rate")
    if rate != signal_rate and not can_resample(rate / signal_rate, frame):
        raise ValueError(
            f"{recording.name}: {mega(rate)} MS/s cannot be resampled to {mega(signal_rate)}: that "
            f"needs more than the signal's {mega(band_share(frame) * signal_rate)} MHz, at most "
            f"{MOST_OVERSAMPLING} times its rate, and unused subcarriers at its edges"
        )


def _offset_in_cycles(
    recording: Recording, rate: float | None, search: Search, hertz: float
) -> float:
    if rate is None:
        raise ValueError(f"{recording.name}: states no rate; --signal-offset needs --sample-rate")
    frame, most = search.frame_at(1), max(ratio for _, ratio in search.oversamplings(rate))
    if not holds_band(hertz / rate, most, frame):
        raise ValueError(
            f"{recording.name}: a signal of {band_share(frame) * rate / most / 1e6:.3g} MHz at "
            f"--signal-offset {mega(hertz)}MHz does not lie within the band of {mega(rate)} MS/s, "
            "and would give too low a gain; tune nearer to it, or record at a higher rate"
        )
    return hertz / rate


def _warn_of_edge(inspection: Inspection, search: Search, oversampling: float) -> None:
    frame = search.frame_at(1)
    reach = 2 * (abs(search.offset) + np.abs(frame.bins).max() / frame.fft_size / oversampling)
    if search.offset and reach > _FLAT_SHARE:
        inspection.warnings.append(
            f"the signal reaches {reach:.0%} of the way to the band's edge. If the receiver's "
            "filter is not flat that far, the outer subcarriers' gains are too low; tune nearer"
        )
