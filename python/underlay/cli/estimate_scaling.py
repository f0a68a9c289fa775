# SPDX-License-Identifier: GPL-3.0-or-later
"""What `gr_underlay estimate` says of a recording's full scale, to which every gain is relative."""

from ..blocks.levels import Levels
from ..files.recordings import Recording

_CONVERTER_BITS = (8, 12, 14, 16, 24)
# 12 bits in 16 use this share of the range. The quarter that 14 bits use is ordinary headroom.
_SMALL_SWING = 1 / 16
# No receiver's full scale is this many watts, so such a --power-scale makes up for the type.
_CORRECTING_SCALE = 10


def scaling(recording: Recording, levels: Levels) -> str:
    """The words that follow the recording's form."""
    if recording.limits and recording.integer_bits:
        return f" divided by {2 ** (recording.integer_bits - 1)}"
    return " taken as counts, not scaled" if _holds_counts(recording, levels) else ""


def scaling_warnings(recording: Recording, levels: Levels, power_scale: float) -> list[str]:
    """A warning if the converter's full scale may not be the one that was taken."""
    if _holds_counts(recording, levels) and power_scale == 1:
        return [
            "its values are whole numbers in a type that has no full scale, so gains are relative "
            f"to one count. To refer them to a converter's full scale, give --power-scale "
            f"{_factors(levels.swing, 1, _CONVERTER_BITS)}"
        ]
    bits = recording.integer_bits or 0
    narrower = tuple(each for each in _CONVERTER_BITS if each < bits)
    is_small = recording.limits and narrower and levels.swing <= _SMALL_SWING
    if not is_small or levels.is_coarse or power_scale >= _CORRECTING_SCALE:
        return []
    full_scale = 2 ** (bits - 1)
    swing = levels.swing * full_scale
    return [
        f"its values swing by only {swing:.0f} of the {full_scale} that {bits} bits allow. If they "
        "are the counts of a narrower converter, every gain is too low: multiply --power-scale by "
        + _factors(swing, full_scale, narrower)
    ]


def _holds_counts(recording: Recording, levels: Levels) -> bool:
    """Floats of which none exceeds 1 are at full scale, even if they are whole."""
    return not recording.limits and levels.is_coarse and levels.swing > 1


def _factors(swing: float, full_scale: int, widths: tuple[int, ...]) -> str:
    """From powers relative to `full_scale` to those of each converter that can have the swing."""
    factors = [
        f"{(full_scale / 2 ** (bits - 1)) ** 2:.5g} for {bits} bits"
        for bits in widths
        if swing <= 2 ** (bits - 1)
    ]
    return ", ".join(factors) or f"the square of {full_scale} over the converter's full scale"
