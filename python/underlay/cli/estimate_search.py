# SPDX-License-Identifier: GPL-3.0-or-later
"""The search of `gr_underlay estimate` for repeated pilots: each sequence, at each of its rates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..blocks.resampling import can_resample, centred, holds_band
from ..blocks.survey import Catch, Pilot, survey
from ..files.arrays import check_values, load_array
from ..files.errors import located
from ..files.recordings import Progress, Recording
from ..underlay_python import Frame

WIFI_SPACING_HZ, _WIFI_SUBCARRIERS = 312.5e3, 52
_LAYOUT = ("fft_size", "subcarriers", "cyclic_prefix", "pilot_symbols")


@dataclass(frozen=True)
class Search:
    """`frame_at` makes the signal's Frame for a rate. `settings` go to `pilot_estimator`.

    The signal lies at `offset`, in cycles per sample of the recording.
    """

    frame_at: Callable[[float], Frame]
    pilots: dict[str, Pilot]
    signal_rate: float | None
    settings: dict[str, Any]
    offset: float = 0

    @property
    def wifi_rate(self) -> float:
        return min(WIFI_SPACING_HZ * self.frame_at(1).fft_size, 1e9)  # no Frame is faster

    def run(
        self, recording: Recording, rate: float, oversampling: float, progress: Progress
    ) -> dict[str, Catch]:
        """At `rate`, of which the recording has `oversampling` times.

        Nothing is found of a signal that lies partly outside the band, since its gain would be low.
        """
        frame = self.frame_at(rate)
        if self.offset and not holds_band(self.offset, oversampling, frame):
            return dict.fromkeys(self.pilots, Catch(None, 0, 0, 0))
        advance = progress("searching", len(recording))
        recording = centred(recording, self.offset)
        return survey(recording, frame, self.pilots, advance, oversampling, **self.settings)

    def oversamplings(self, rate: float | None) -> list[tuple[str, float]]:
        """Each sequence, with each ratio of the recording's rate to its own that is tried."""
        usual = (rate or 1) / (self.signal_rate or rate or 1)
        wifi = [("wifi", (rate or 1) / self.wifi_rate)] if _resamples_wifi(rate, self) else []
        return wifi + [(name, usual) for name in self.pilots]

    def with_layout(self, **changes: int) -> "Search":
        def frame_at(rate: float) -> Frame:
            frame = self.frame_at(rate)
            layout: dict[str, Any] = {name: getattr(frame, name) for name in _LAYOUT} | changes
            return Frame(users=1, primaries=frame.primaries, sample_rate=rate, **layout)

        return replace(self, frame_at=frame_at)

    def only(self, *names: str) -> "Search":
        return replace(self, pilots={name: self.pilots[name] for name in names})


@dataclass(frozen=True)
class Match:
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


def best_match(
    recording: Recording, rate: float | None, search: Search, progress: Progress
) -> Match:
    """802.11 is sought at its own rate first. Any sequence may also be at the recording's."""

    def matches(among: Search, signal_rate: float | None) -> list[Match]:
        oversampling = (rate or 1) / (signal_rate or 1)
        # Where no rate is known, the search covers the frequency offsets of 802.11.
        results = among.run(recording, signal_rate or among.wifi_rate, oversampling, progress)
        return [Match(name, signal_rate, result) for name, result in results.items()]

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
