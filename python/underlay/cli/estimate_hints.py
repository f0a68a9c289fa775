# SPDX-License-Identifier: GPL-3.0-or-later
"""Why `gr_underlay estimate` found no repeated pilots, and which option would find them.

A rate, an offset or swapped parts are named only once pilots were found with them put right.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..blocks.offsets import likely_places
from ..blocks.resampling import can_resample, centred, holds_band
from ..blocks.symptoms import has_even_envelope, periods, without_tones
from ..files.recordings import Recording, no_progress
from .estimate_diagnosis import Inspection, advise_swap, mega, name_tones, usual_rate
from .estimate_layout import other_layout
from .estimate_search import WIFI_SPACING_HZ, Search, best_match

# Times the FFT size. Beyond the first, a period is more often that of the packets than of a symbol.
_LONGEST_SYMBOL, _LONGEST_PERIOD = 4, 16
_SAME_PERIOD = 0.01  # a period that is this near the FFT size gives no cause to doubt the rate

# A receiver's I/Q imbalance mirrors a signal 25 dB down or more, so a far weaker one is not named.
_LEAST_NAMED_SHARE = 0.01
_OFFSET_ROUNDING = 0.3  # subcarrier spacings by which a named offset may be off, to be round


class _Sighting(NamedTuple):
    gain: float
    hertz: float
    swapped: bool


def diagnose(inspection: Inspection, rate: float | None, search: Search, partial: int) -> str:
    """The likeliest cause. `partial` counts the near matches that were too short."""
    excerpt, frame = inspection.excerpt(), search.frame_at(1)
    swapped = best_match(excerpt.swapped(), rate, search, no_progress)
    if swapped.catch.is_convincing:
        return advise_swap(excerpt)
    for name, oversampling in search.oversamplings(rate) if rate else []:
        if advice := _advise_offset(excerpt, name, rate or 1, oversampling, search):
            return advice
    if advice := other_layout(excerpt, rate, search):
        return advice
    samples, tones = without_tones(excerpt.read())
    if tones and (advice := _advise_tones(excerpt, samples, tones, rate, search)):
        return advice
    size = frame.fft_size
    split = _LONGEST_SYMBOL * size + 2
    lags = periods(samples, size // 4 + 2, split)
    longer = periods(samples, split, _LONGEST_PERIOD * size)
    for lag in (lag for lag in [*lags, *longer, size] if can_resample(lag / size, frame)):
        for heard, also in ((excerpt, ""), (excerpt.swapped(), f". Also, {advise_swap(excerpt)}")):
            results = search.run(heard, search.wifi_rate, lag / size, no_progress)
            for name in (
                name for name, result in results.items() if result.found and result.is_convincing
            ):
                return _advise_rate(name, lag, rate, search) + also
    for lag in [*lags[:1], size] if "wifi" in search.pilots else []:
        real = usual_rate(lag * WIFI_SPACING_HZ)
        if real == rate or not can_resample(lag / size, frame):
            continue
        if advice := _advise_offset(excerpt, "wifi", real, real / search.wifi_rate, search):
            return f"{_advise_rate('wifi', lag, rate, search)}. At {mega(real)} MS/s, {advice}"
    other = "check the sequence, the symbol's layout and the format"
    fits = any(abs(lag / size - 1) <= _SAME_PERIOD for lag in lags)
    if not fits and has_even_envelope(samples):
        other = (
            "its signal's envelope is too even for OFDM, as is that of 802.11b, of Bluetooth or of "
            "an overdriven receiver; check the frequency and the gain"
        )
    elif lags and not fits:
        other = f"its signal repeats after {lags[0]:.1f} samples, not {size}; check --fft-size"
        if "wifi" in search.pilots:
            wifi = usual_rate(lags[0] * WIFI_SPACING_HZ)
            other += f" and the rate: if it is 802.11's OFDM, it was taken at {mega(wifi)} MS/s"
            if not can_resample(lags[0] / size, frame):
                other += f", which is too slow; record at {mega(search.wifi_rate)} MS/s or more"
    elif lags:
        other = f"its signal repeats after {size} samples, so the rate fits; {other}"
    if partial:
        other += f". {partial} near matches were too short, or disturbed"
    return inspection.verdict(bool(lags or longer or partial), other)


def _advise_tones(
    excerpt: Recording, rest: np.ndarray, tones: list[float], rate: float | None, search: Search
) -> str | None:
    """If pilots are found in the `rest` that the tones leave of the excerpt."""
    samples = rest.astype(np.complex64)
    cleaned = replace(excerpt, fetch=lambda start, count: samples[start : start + count])
    match = best_match(cleaned, rate, search, no_progress)
    if not match.catch.is_convincing:
        return None
    return (
        f"its pilots ({match.pilot}) are hidden by {name_tones(tones, rate)}; filter that out, or "
        "record again without it"
    )


def _advise_rate(pilot: str, lag: float, rate: float | None, search: Search) -> str:
    size = search.frame_at(1).fft_size
    text = f"its pilots ({pilot}) repeat after {lag:.1f} samples"
    if pilot == "wifi":
        real = mega(usual_rate(lag * WIFI_SPACING_HZ))
        text += f", which suggests a sample rate of {real} MS/s"
        if rate is None:
            return f"{text}: give --sample-rate {real}MHz"
        text += f" and not {mega(rate)}: correct the rate. If it is right,"
    elif rate is None:
        return f"{text}: give --sample-rate and --signal-rate, in the ratio {lag / size:.3g} to 1"
    else:
        text += f", not {size}:"
    return f"{text} give --signal-rate {mega(usual_rate(rate * size / lag))}MHz"


def _advise_offset(
    excerpt: Recording, pilot: str, rate: float, oversampling: float, search: Search
) -> str | None:
    """Where the pilots lie, if the recording has this `rate`, and they are found there."""
    seen = sorted(_sightings(excerpt, pilot, rate, oversampling, search), reverse=True)
    if not seen:
        return None
    gain, hertz, swapped = seen[0]
    subject = "Wi-Fi lies" if pilot == "wifi" else f"its pilots ({pilot}) lie"
    text = f"{subject} about {_from_centre(hertz)}"
    if not hertz:
        text = f"{subject} in the centre: leave out --signal-offset"
    elif holds_band(hertz / rate, oversampling, search.frame_at(1)):
        text += f": give --signal-offset {mega(hertz)}MHz"
    else:
        text += ", partly outside the recording's band: tune there and record again"
    spacing = rate / oversampling / search.frame_at(1).fft_size
    others = {
        other.hertz
        for other in seen
        # An offset that differs by the sample rate is the same one.
        if other.swapped == swapped and other.gain > _LEAST_NAMED_SHARE * gain
        if abs(math.remainder(other.hertz - hertz, rate)) > spacing
    }
    if others:
        text += f". There is more about {' and '.join(map(_from_centre, sorted(others)))}"
    return text + (f". Also, {advise_swap(excerpt)}" if swapped else "")


def _from_centre(hertz: float) -> str:
    return f"{mega(abs(hertz))} MHz {'below' if hertz < 0 else 'above'} the centre"


def _sightings(
    excerpt: Recording, pilot: str, rate: float, oversampling: float, search: Search
) -> list[_Sighting]:
    frame, primary = search.frame_at(1), search.settings["primary"]
    spacing = rate / oversampling / frame.fft_size
    places = likely_places(excerpt.read(), oversampling, frame, search.pilots[pilot], primary)
    # The search is given the centred samples, so that it also tries those that leave the band.
    plain, seen = replace(search.only(pilot), offset=0), []
    for offset, swapped in places:
        heard = centred(excerpt.swapped() if swapped else excerpt, offset)
        catch = plain.run(heard, rate / oversampling, oversampling, no_progress)[pilot]
        if not catch.found or not catch.is_convincing:
            continue
        measured = offset * rate + float(np.median(catch.found.frequency_offsets))
        hertz = _roundest(measured, _OFFSET_ROUNDING * spacing)
        if swapped or abs(hertz - search.offset * rate) > spacing / 2:
            seen.append(_Sighting(catch.found.gains.mean(), hertz, swapped))
    return seen


def _roundest(hertz: float, tolerance: float) -> float:
    rounded = (round(hertz, digits) for digits in range(-9, 1))
    return next((each for each in rounded if abs(each - hertz) < tolerance), hertz)
