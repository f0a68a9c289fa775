# SPDX-License-Identifier: GPL-3.0-or-later
"""What the name of a column or an array says about its content."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .source import AMPLITUDE, DB, GAIN

TIME, COUNTER, USER, SENDER, SUBCARRIER = "time", "counter", "user", "sender", "subcarrier"
RSSI, PHASE, REAL, IMAGINARY, OTHER, VALUE = "rssi", "phase", "real", "imag", "other", "value"
# A station is a user, and a frequency or a band a subcarrier, only if the column's values fit.
STATION, FREQUENCY, BAND, TEXT = "station", "frequency", "band", "text"
FLAG, USED = "flag", "used"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(f"(?<![a-z])({pattern})(?![a-z])")


_AMPLITUDE = _words(
    r"[a-z]*(amplitud|magnitud)(e[sn]?)?(data|csi|matrix|values?)?|(csi|h)?(amp|ampl|mag|abs)(s|h|csi)?"
    r"|modulus|envelopes?|betrag|[振]?幅[度值]?"
)
_LOSS = _words(r"(path|insertion|prop[a-z]*)?loss(es)?|pl|attenuations?|att(en|n)?")
_GAIN = _words(r"gains?|powers?|pwr|squared?|sq|sqr")
_SQUARED = re.compile(r"(\^|\*\*) ?2|²|(?<![a-z])(squared?|sq|sqr)(?![a-z])|abs2$")
_DB = _words(r"(h|csi)?db[mw]?|dbfs|decibels?")
_DEGREES = _words(r"deg(rees?)?|°")
# The names of texts that say what the values are.
UNIT_KEYS = ("unit", "units", "quantity", "kind", "values", "long_name", "standard_name")
_INDEX = r"([ _]?(index|idx|id|no|nr|num|number))?"
# The first that fits counts.
_ROLES = {
    USER: re.compile(rf"^(user|link|k|ue|antenna){_INDEX}$"),
    SUBCARRIER: re.compile(rf"^(sub[ _-]?carrier|carrier|n|sc|tone|bin){_INDEX}$"),
    STATION: re.compile(
        r"^((rx|tx|spatial)[ _]?)?(node|device|dev|sta|station|client|terminal|sensor|radio|ap"
        rf"|rx|tx|receiver|transmitter|ant(enna)?|chain|core|stream|port|su|cr|pair){_INDEX}$"
    ),
    FREQUENCY: re.compile(
        r"^((sub[ _-]?carrier|sc|carrier|cent(er|re)|rf)[ _]?)?"
        r"(freq(uency|uencies|s)?([ _/]?[kmg]?[ _]?hz)?|f[ _/(\[]*[kmg]?[ _]?hz[)\]]?)$"
    ),
    BAND: re.compile(rf"^(channel|chan|band){_INDEX}$"),
    SENDER: re.compile(r"^((src|source|tx)[ _]?)?(mac|addr(ess)?)([ _]?addr(ess)?)?$|^sender$"),
    RSSI: _words(
        r"rssi[abc]?|rss|rsrp|[a-z]*signal[ _]?(dbm?|strength|level)|dbm_antsignal"
        r"|^(rx|received?)[ _]?(power|pwr|level)([ _]?dbm?)?$"
    ),
    FLAG: re.compile(
        r"^(is_?|csi_|packet_|pkt_|crc_|fcs_)?((in)?valid(ity)?|ok|good|bad|lost|missing|dropped"
        r"|received|mask|error|failed|interpolated|filled|imputed)(_flag|_mask)?$"
    ),
    PHASE: _words(r"(csi)?(phases?|pha|angles?)|arg|phi"),
    REAL: re.compile(r"(?<![a-z])re(al)?(?![a-z])(?![ _]time)|^i[ _]?\d*$"),
    IMAGINARY: re.compile(r"(?<![a-z])im(ag(inary)?)?(?![a-z])|^q[ _]?\d*$"),
    TIME: _words(
        r"[a-z]*time[a-z]*|stamp|date|ts?|tsf|epoch|elapsed|[mun]s|u?secs?|seconds|snapshot|slot"
    ),
    COUNTER: _words(
        r"seq[a-z]*|count(er)?|cnt|packet|pkt|(sub)?frame|sfn|symbol|sample|index|idx|id|row|unnamed"
        r"|^(trial|run|session|episode|experiment|repetition|batch|reali[sz]ation)$"
    ),
    OTHER: _words(
        r"noise|snr|agc|fft_gain|[rt]x_(gain|power)|mcs|rate|len(gth)?|label|class|bandwidth|bw"
        r"|freq(uency)?|temp(erature)?|n[rt]x|perm|type"
    ),
}


def plain(name: str) -> str:
    """In lower case, with the words of camelCase apart."""
    name = re.sub(r"(?<=[A-Za-z])dB", "_db", name).replace("dB", "db")
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower().strip()


def role_of(name: str) -> str:
    """One of the roles above, for a `plain` name."""
    bare = re.sub(r"\s*[(\[][^\d]*[)\]]$", "", name)
    roles = (role for role, words in _ROLES.items() if words.search(bare) or words.search(name))
    role = next(roles, VALUE)
    # As in "amplitude_vs_time". A receiver's own gain is no channel.
    if role in (TIME, COUNTER) and (_AMPLITUDE.search(name) or _GAIN.search(name)):
        return VALUE
    return role


def kind_of(name: str) -> str | None:
    """One of VALUES, if a `plain` name says so."""
    if _DB.search(name):
        return DB
    if _SQUARED.search(name):
        return GAIN
    if _AMPLITUDE.search(name) or re.search(r"\|.+\|", name):
        return AMPLITUDE
    return GAIN if _GAIN.search(name) else None


def is_loss(name: str) -> bool:
    """Whether a `plain` name says that larger values mean a weaker channel."""
    return bool(_LOSS.search(name)) and not _GAIN.search(name)


def in_radians(phase: NDArray[Any], name: str) -> NDArray[Any] | None:
    """None if the unit is in doubt: unwrapped radians and degrees look alike."""
    if _DEGREES.search(name):
        return np.radians(phase)
    return phase if "rad" in name or not (np.abs(phase) > 2 * np.pi + 0.01).any() else None
