# SPDX-License-Identifier: GPL-3.0-or-later
"""What `gr_underlay estimate` says of a recording: how it took it, and what is wrong with it."""

import math

import numpy as np

from .._phy import BASE_SAMPLE_RATE
from ..blocks.levels import STRETCH, measure_levels
from ..blocks.survey import Survey
from ..blocks.symptoms import is_steady, without_tones
from ..files.recordings import Progress, Recording
from .estimate_scaling import scaling, scaling_warnings

# If this share of the pilots is clipped, the rest are those that slipped through, or deep fades.
_NEARLY_ALL = 0.9
# A converter that swings by so few counts is not overdriven, so any distortion is its rounding.
_FEW_COUNTS = 8
_LOWER_GAIN = "lower the receiver's gain and record again"
_RAISE_GAIN = "raise the receiver's gain and record again"
# Rates of LTE, of RTL-SDRs and of a USRP's 100 MHz clock, which are no round numbers.
_ODD_RATES = [BASE_SAMPLE_RATE * n for n in (1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32, 64)]
_ODD_RATES += [1.024e6, 2.048e6, 2.56e6, 20.48e6, *(100e6 / n for n in (3, 6, 8, 16, 32))]
_RATE_ERROR = 0.003  # of a rate that is worked out from a period
# Clipping a share p of a Gaussian signal's parts scales it by 1 - p, so this costs under 0.1 dB.
_HARMLESS_CLIPPING = 0.01
_MUCH_CLIPPING = 0.001  # of all parts; less cannot be why nothing was found
# Bytes of the wrong signedness put small values at full scale.
_WRONG_SIGN_LEVEL = 0.7


def mega(hertz: float) -> str:
    return f"{hertz / 1e6:.9g}"


def advise_swap(recording: Recording) -> str:
    cure = "leave out" if recording.is_swapped else "give"
    return f"I and Q are swapped, which mirrors the spectrum: {cure} --swap-iq"


def name_tones(tones: list[float], rate: float | None) -> str:
    """`tones` are in cycles per sample."""
    places = " and ".join(f"{tone * (rate or 1e6) / 1e6:+.3g}" for tone in tones)
    unit = "MHz" if rate else "times the sample rate"
    return f"{'tones' if len(tones) > 1 else 'a tone'} at {places} {unit} from the centre"


def usual_rate(measured: float) -> float:
    """The roundest rate that fits a measured one."""
    rounded = [float(f"{measured:.{digits}g}") for digits in (1, 2, 3, 4)]
    near = sorted([rounded[1], *_ODD_RATES], key=lambda rate: abs(rate - measured))
    rates = (rounded[0], *near, *rounded[2:])
    return next((rate for rate in rates if abs(rate / measured - 1) < _RATE_ERROR), measured)


class Inspection:
    """A recording, its levels, and the warnings that it has earned."""

    def __init__(self, recording: Recording, progress: Progress) -> None:
        self.recording = recording
        self.levels = measure_levels(recording, progress("reading", len(recording)))
        self.warnings = list(recording.warnings)
        if gaps := recording.gaps:
            self.warnings.append(
                f"samples were lost at {len(gaps)} places, first before sample "
                f"{recording.first + gaps[0].start}; no estimate spans one"
            )
        if self.levels.few:
            self.warnings.append(
                f"{self._few_levels()}, so rounding can make its gains too low; {_RAISE_GAIN}"
            )

    def summary(self, rate: float | None) -> str:
        recording = self.recording
        return (
            f"{len(recording)} samples ({recording.form}{scaling(recording, self.levels)}, "
            + (f"{mega(rate)} MS/s" if rate else "no rate stated")
            + (f", at {mega(recording.frequency)} MHz)" if recording.frequency else ")")
        )

    def excerpt(self, count: int = STRETCH) -> Recording:
        """The loudest part, which is the likeliest to hold the signal."""
        start = max(0, min(self.levels.loudest, len(self.recording) - count))
        return self.recording.part(start, count)

    def unclipped(self, found: Survey | None, span: int, refused: int = 0) -> Survey:
        """Without the estimates whose `span` samples are clipped; the block `refused` others."""
        if found:
            spoilt = self.levels.shares(self.recording, found.samples, span) > _HARMLESS_CLIPPING
            found, refused = found.only(~spoilt), refused + int(spoilt.sum())
        is_rounded = bool(self._rounded_levels())
        if not found and is_rounded:
            raise ValueError(
                f"{self.recording.name}: {self._few_levels()}, and rounding has distorted all "
                f"{refused} pilots; {_RAISE_GAIN}"
            )
        if not found or (refused >= _NEARLY_ALL * (refused + len(found)) and not is_rounded):
            which = f"{refused} of {refused + len(found)}" if found else f"all {refused}"
            raise ValueError(
                f"{self.recording.name}: {which} pilots are clipped, and would give too low "
                f"a gain; {self._wrong_sign() or _LOWER_GAIN}"
            )
        if refused and is_rounded:
            self.warnings.append(
                f"left out {refused} of {refused + len(found)} pilots as distorted by rounding; "
                + _RAISE_GAIN
            )
        elif refused > len(found):
            self.warnings.append(
                f"left out {refused} of {refused + len(found)} pilots as clipped. The rest may be "
                f"clipped too, so do not rely on the gain or the trace; {_LOWER_GAIN}"
            )
        elif refused:
            self.warnings.append(
                f"left out {refused} of {refused + len(found)} pilots as clipped. If they were the "
                f"strongest, the mean gain and the trace are too low; {_LOWER_GAIN}"
            )
        else:
            self.warn_of_clipping(found, span)
        return found

    def warn_of_clipping(self, found: Survey, span: int) -> None:
        """Says what it cost the estimates, each of which comes from `span` samples."""
        if not self.levels.clipped:
            return
        worst = self.levels.shares(self.recording, found.samples, span).max()
        cost = ", though too few in any pilot to lower its gain"
        if worst > _HARMLESS_CLIPPING:
            loss = -20 * math.log10(max(1 - worst, _HARMLESS_CLIPPING))
            cost = f", so gains are too low, some by about {loss:.1f} dB; {_LOWER_GAIN}"
        self.warnings.append(self._clipping() + cost)

    def warn_of_scale(self, power_scale: float) -> None:
        self.warnings += scaling_warnings(self.recording, self.levels, power_scale)

    def verdict(self, repeats: bool, otherwise: str) -> str:
        """Why nothing was found, if the levels tell. `repeats` says that there is some signal."""
        samples = self.excerpt().read().astype(complex)
        if (samples == samples[0]).all():
            return "it holds no signal: all samples are " + ("equal" if samples[0] else "zero")
        if not samples.real.any() or not samples.imag.any():
            return "its I or its Q is always zero; record complex baseband"
        if wrong_sign := self._wrong_sign():
            return wrong_sign
        causes = []
        rest, tones = without_tones(samples)
        if not repeats and is_steady(rest):
            beside = f", and {name_tones(tones, self.recording.sample_rate)}" if tones else ""
            causes.append(
                f"it seems to hold only noise, at {10 * math.log10(rest.var()):.0f} dB of full "
                f"scale{beside}; check the frequency, the antenna, the gain and the format"
            )
        if self.levels.few:
            causes = [*(causes or [otherwise]), f"{self._few_levels()}; {_RAISE_GAIN}"]
        if self.levels.clipped > _MUCH_CLIPPING * 2 * len(self.recording):
            causes.append(f"{self._clipping()}; check the format, or {_LOWER_GAIN}")
        return ". Also, ".join(causes) or otherwise

    def _rounded_levels(self) -> int:
        """How many levels of its converter a weak recording uses; 0 for any other."""
        bits = self.recording.integer_bits
        if self.levels.few or self.levels.clipped or not (bits and self.recording.limits):
            return self.levels.few or 0
        counts = self.levels.swing * 2.0 ** (bits - 1)
        return round(2 * counts) + 1 if counts <= _FEW_COUNTS else 0

    def _few_levels(self) -> str:
        count = self._rounded_levels()
        return f"its values keep to only {count} level{'s' * (count > 1)} of the converter"

    def _clipping(self) -> str:
        share = self.levels.clipped / (2 * len(self.recording))
        return f"{self.levels.clipped} values ({100 * share:.2g}%) are clipped"

    def _wrong_sign(self) -> str | None:
        other = {"raw ci8": "cu8", "raw cu8": "ci8"}.get(self.recording.form)
        if other and np.abs(self.excerpt().read().view(np.float32)).mean() > _WRONG_SIGN_LEVEL:
            return f"most values are near full scale; try --format {other}, or {_LOWER_GAIN}"
        return None
