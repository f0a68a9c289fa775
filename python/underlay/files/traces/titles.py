# SPDX-License-Identifier: GPL-3.0-or-later
"""What free text says of a trace's values: a title, a comment, or the name of a group."""

import re

import numpy as np

from . import names
from .source import AMPLITUDE, DB, GAIN, KINDS, Source

# What is said of other things than the values.
_BESIDE = re.compile(
    r"(?<![a-z])((not?|non|without|instead of|rather than|from)"
    r"([ _-]+(in|the|csi))*[ _-]+[a-z|]+(?![a-z])"
    r"|(tx|rx|transmit[a-z]*|receiver?|antenna|lna|vga|if|rf|agc|usrp|output|fixed|auto[a-z]*|low"
    r"|high|max[a-z]*)[ _-]*(gain|power)s?([ _]*[(\[]?(in )?db[a-z]*)?"
    r"|(gain|power)[ _-]*(control|setting|level|supply|sav[a-z]+|amp[a-z]*)"
    r"|(with|incl[a-z]*\.?)[ _]+path[ _-]*loss"
    r"|path[ _-]*loss[ _]+(exponent|model|removed|norm[a-z]*)"
    r"|(packet|frame|cable)[ _-]*loss[a-z]*|amp[ _-]*(on|off)"
    r"|(gain|power|loss|att[a-z]*)[ _]*([(\[]db[a-z]*[)\]])?[ _]*(of|was|[:=])?[ _]*[-+]?\d[\d.]*"
    r"([ _]?db[a-z]*)?"
    r"|(rssi?|noise|snr|floor)([ _]*[(\[]?(in )?db[a-z]*|[ _]+power)+"
    r")|\d[ _]?db[a-z]*"
)
_LOSS_DB = (20, 300)  # the least and the most of a path between two radios
_SIZE_OF_GAIN = re.compile(r"gains? (?=amplitude|magnitude)")


def believe(source: Source, text: str, where: str) -> None:
    """Fills in what the names of the values left open. Free text can mislead, so it warns."""
    if np.iscomplexobj(source.values):
        return
    words = _SIZE_OF_GAIN.sub("", _BESIDE.sub(",", names.plain(text)))
    kind, is_loss = _kind(words), names.is_loss(words)
    is_new_loss = is_loss and not source.is_loss and source.kind in (None, DB) and kind != AMPLITUDE
    if is_new_loss and _are_losses(source):
        source.is_loss = True
        source.doubts.append(f"by {where} the values are losses, and are taken so")
    elif is_new_loss:
        source.doubts.append(f"{where} speaks of a loss, but the values are not inverted")
    if source.kind is None and kind in (AMPLITUDE, DB):
        source.kind = kind
        source.guess = f"by {where} the values are {KINDS[kind]}; taken as --values {kind}"


def doubt_file_name(source: Source, stem: str) -> None:
    """A file's name is too easily changed to be believed."""
    if source.kind is None:
        named = Source(source.values)
        believe(named, stem, "")
        if named.kind or named.is_loss:
            said = "losses" if named.is_loss else KINDS[named.kind or GAIN]
            source.doubts.append(f"its name speaks of {said}, but it is taken as --values gain")


def _are_losses(source: Source) -> bool:
    """A text may only mention the path loss. So the values must be such as losses in dB are."""
    known = source.values[np.isfinite(source.values) & (source.values != 0)]
    return bool(known.size and _LOSS_DB[0] < np.quantile(known, 0.1) and known.max() < _LOSS_DB[1])


def _kind(words: str) -> str | None:
    if "linear" in words:
        words = re.sub(r"(?<![a-z])(db[a-z]*|decibels?)", "", words)
    kind = names.kind_of(words)
    if kind != AMPLITUDE:
        return kind
    # Where both gains and amplitudes are named, the first is the subject.
    kinds = (names.kind_of(word) for word in re.findall(r"\|[^|]+\||[^\W_]+", words))
    return next((each for each in kinds if each in (AMPLITUDE, GAIN)), kind)
