# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate` for repeated pilots: which sequence, and at which sample rate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..blocks.resampling import MOST_OVERSAMPLING, band_share, can_resample
from ..blocks.survey import Catch, Findings, Pilot, shared_snapshots, survey
from ..blocks.symptoms import periods
from ..files.arrays import check_values, load_array
from ..files.errors import located
from ..files.recordings import Progress, Recording, no_progress
from ..underlay_python import Frame
from .estimate_diagnosis import SWAPPED, Inspection, mega, usual_rate

_WIFI_SPACING_HZ, _WIFI_SUBCARRIERS = 312.5e3, 52
# Times the FFT size. Beyond the first, a period is more often that of the packets than of a symbol.
_LONGEST_SYMBOL, _LONGEST_PERIOD = 4, 16
_SAME_PERIOD = 0.01  # a period that is this near the FFT size gives no cause to doubt the rate


@dataclass(frozen=True)
class Search:
    """`frame_at` makes the signal's Frame for a rate. `settings` go to `pilot_estimator`."""

    frame_at: Callable[[float], Frame]
    pilots: dict[str, Pilot]
    signal_rate: float | None
    settings: dict[str, Any]

    @property
    def wifi_rate(self) -> float:
        return min(_WIFI_SPACING_HZ * self.frame_at(1).fft_size, 1e9)  # no Frame is faster

    def run(
        self, recording: Recording, rate: float, oversampling: float, progress: Progress
    ) -> dict[str, Catch]:
        """At `rate`, of which the recording has `oversampling` times."""
        advance = progress("searching", len(recording))
        frame = self.frame_at(rate)
        return survey(recording, frame, self.pilots, advance, oversampling, **self.settings)

    def only(self, *names: str) -> "Search":
        return replace(self, pilots={name: self.pilots[name] for name in names})


@dataclass(frozen=True)
class _Match:
    pilot: str
    rate: float | None
    catch: Catch


def candidates(choice: str, frame: Frame) -> dict[str, Pilot]:
    presets: dict[str, Pilot] = {"own": None, "wifi": "wifi"}
    if choice == "auto":
        return presets if frame.subcarriers == _WIFI_SUBCARRIERS else {"own": None}
    if choice in presets:
        return {choice: presets[choice]}
    values = load_array(choice)
    with located(choice):
        values = check_values(values, complex_ok=True, negative_ok=True).squeeze()
        if values.shape != (frame.subcarriers,) or not values.all():
            raise ValueError(f"must hold {frame.subcarriers} values, none of them zero")
    return {choice: values}


def find_pilots(
    inspections: list[Inspection], rate: float | None, search: Search, progress: Progress
) -> Findings:
    """The first recording decides the sequence and the signal's rate for all."""
    if search.signal_rate:
        _check_rates(inspections[0].recording, rate, search.signal_rate, search.frame_at(1))
    surveys, span = [], 0.0
    for inspection in inspections:
        recording = inspection.recording
        match = _best_match(recording, rate, search, progress)
        if not match.catch.seen:
            cause = _diagnose(inspection, rate, search, match.catch.partial)
            raise ValueError(
                f"{recording.name}: found no pilots ({' or '.join(search.pilots)}) in "
                f"{inspection.summary(rate)}; {cause}"
            )
        if match.pilot == "wifi" and rate and match.rate != search.wifi_rate:
            _warn_of_rate(inspection, rate, search)
        span = search.frame_at(1).pilot_length * (rate or 1) / (match.rate or 1)
        surveys.append(inspection.unclipped(match.catch.found, round(span), match.catch.clipped))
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


def _best_match(
    recording: Recording, rate: float | None, search: Search, progress: Progress
) -> _Match:
    """802.11 is sought at its own rate first. Any sequence may also be at the recording's."""

    def matches(among: Search, signal_rate: float | None) -> list[_Match]:
        oversampling = (rate or 1) / (signal_rate or 1)
        # Where no rate is known, the search covers the frequency offsets of 802.11.
        results = among.run(recording, signal_rate or among.wifi_rate, oversampling, progress)
        return [_Match(name, signal_rate, result) for name, result in results.items()]

    found = []
    if _resamples_wifi(rate, search):
        found = matches(search.only("wifi"), search.wifi_rate)
        if found[0].catch.seen:
            search = search.only(*(name for name in search.pilots if name != "wifi"))
    if search.pilots:
        found += matches(search, search.signal_rate or rate)
    return max(found, key=lambda match: (match.catch.seen, match.catch.partial))


def _resamples_wifi(rate: float | None, search: Search) -> bool:
    if search.signal_rate or "wifi" not in search.pilots or rate in (None, search.wifi_rate):
        return False
    return can_resample((rate or 1) / search.wifi_rate, search.frame_at(1))


def _diagnose(inspection: Inspection, rate: float | None, search: Search, partial: int) -> str:
    """A wrong rate or swapped parts are named only once pilots were found with them put right."""
    excerpt, frame = inspection.excerpt(), search.frame_at(1)
    swapped = _best_match(excerpt.swapped(), rate, search, no_progress)
    if swapped.catch.seen:
        return SWAPPED
    size = frame.fft_size
    samples, split = excerpt.read(), _LONGEST_SYMBOL * size + 2
    lags = periods(samples, size // 4 + 2, split)
    longer = periods(samples, split, _LONGEST_PERIOD * size)
    for lag in (lag for lag in [*lags, *longer, size] if can_resample(lag / size, frame)):
        for heard, also in ((excerpt, ""), (excerpt.swapped(), f". Also, {SWAPPED}")):
            results = search.run(heard, search.wifi_rate, lag / size, no_progress)
            for name in (name for name, result in results.items() if result.found):
                return _advise_rate(name, lag, rate, search) + also
    other = "check the sequence, the symbol's layout and the format"
    if lags and all(abs(lag / size - 1) > _SAME_PERIOD for lag in lags):
        other = f"its signal repeats after {lags[0]:.1f} samples, not {size}; check --fft-size"
        if "wifi" in search.pilots:
            wifi = usual_rate(lags[0] * _WIFI_SPACING_HZ)
            other += f" and the rate: 802.11 does so at {mega(wifi)} MS/s"
            if not can_resample(lags[0] / size, frame):
                other += f", which is too slow; record at {mega(search.wifi_rate)} MS/s or more"
    elif lags:
        other = f"its signal repeats after {size} samples, so the rate fits; {other}"
    if partial:
        other += f". {partial} near matches were too short; check --pilot-symbols"
    return inspection.verdict(bool(lags or longer or partial), other)


def _advise_rate(pilot: str, lag: float, rate: float | None, search: Search) -> str:
    size = search.frame_at(1).fft_size
    text = f"its pilots ({pilot}) repeat after {lag:.1f} samples"
    if pilot == "wifi":
        real = mega(usual_rate(lag * _WIFI_SPACING_HZ))
        text += f", which suggests a sample rate of {real} MS/s"
        if rate is None:
            return f"{text}: give --sample-rate {real}MHz"
        text += f" and not {mega(rate)}: correct the rate. If it is right"
    elif rate is None:
        return f"{text}: give --sample-rate and --signal-rate, in the ratio {lag / size:.3g} to 1"
    return f"{text}, give --signal-rate {mega(usual_rate(rate * size / lag))}MHz"
