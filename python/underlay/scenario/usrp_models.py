# SPDX-License-Identifier: GPL-3.0-or-later
"""What differs between USRP models. docs/usrp-models.md gives the source of each figure."""

from dataclasses import dataclass, replace

import numpy as np

# The zeros that srsRAN 19.12 sends before a burst on any USRP: the only published figure.
_SETTLING_SECONDS = 600e-6
# Covers the disagreement between srsRAN's releases at the low rates, and its formula for the rates
# that it does not list. It is less than any OFDM symbol, which is the pilots' default search.
_DELAY_DOUBT = 60
_MHZ = 1e6


@dataclass(frozen=True)
class Limits:
    """The ends of a range."""

    low: float
    high: float


@dataclass(frozen=True)
class UsrpModel:
    """A family of USRPs. Rates and frequencies are in Hz; None means that only the device knows.

    Attributes:
        name: also the fake device's `model`, in lower case.
        boards: how UHD's `mboard_id` and the device argument `product` begin, in lower case.
        uhd_type: the device argument `type`.
        delays: (sample rate, samples of the round trip through the filters), by rising rate.
        delay_doubt: the samples by which the true round trip may differ from that.
        settling_time: the seconds from the start of a burst until the transmitter is at its level.
        master_clocks: the default and its alternatives; none if UHD picks one to suit the rate.
        largest_cic: the largest factor of the CIC filters, beside two half-band filters.
        peak_dbm: the most that the port gives, at the highest gain.
        direct_conversion: whether the local oscillator (LO) leaks at the frequency that it is on.
        shared_clock: whether it can take 10 MHz and a pulse per second together.
    """

    name: str
    boards: tuple[str, ...]
    uhd_type: str
    delays: tuple[tuple[float, int], ...]
    delay_doubt: int = _DELAY_DOUBT
    settling_time: float = _SETTLING_SECONDS
    master_clocks: tuple[float, ...] = ()
    largest_cic: int = 128
    highest_rate: float = np.inf
    frequency: Limits | None = None
    tx_gain: Limits | None = None
    rx_gain: Limits | None = None
    peak_dbm: float | None = None
    direct_conversion: bool = True
    shared_clock: bool = True

    def delay(self, sample_rate: float) -> int:
        """The round trip in samples: on a line between the listed rates, and level beyond them."""
        rates, samples = zip(*self.delays, strict=True)
        return round(float(np.interp(sample_rate, rates, samples)))


def _at_lte_rates(*samples: int) -> tuple[tuple[float, int], ...]:
    rates = (1.92, 3.84, 5.76, 11.52, 15.36, 23.04)
    return tuple((rate * _MHZ, each) for rate, each in zip(rates, samples, strict=True))


# The X300's 45 samples in the same FPGA filters, and an assumed 2 us in the converters.
_ASSUMED_DELAYS = ((0.0, 45), (250 * _MHZ, 545))

B200 = UsrpModel(
    "B200",
    ("b200", "b210"),
    "b200",
    _at_lte_rates(57, 60, 92, 120, 80, 160),
    highest_rate=61.44 * _MHZ,
    frequency=Limits(50e6, 6e9),
    tx_gain=Limits(0, 89.75),
    rx_gain=Limits(0, 76),
    peak_dbm=20.0,
)
B200MINI = replace(B200, name="B200mini", boards=("b200mini", "b205mini"), shared_clock=False)
N210 = UsrpModel(
    "N210",
    ("n200", "n210"),
    "usrp2",
    _at_lte_rates(14, 32, 43, 54, 65, 80),
    master_clocks=(100 * _MHZ,),
    highest_rate=25 * _MHZ,
)
X310 = UsrpModel(
    "X310",
    ("x300", "x310"),
    "x300",
    ((0.0, 45),),
    master_clocks=(200 * _MHZ, 184.32 * _MHZ),
    largest_cic=255,
)
N310 = UsrpModel(
    "N310",
    ("n300", "n310"),
    "n3xx",
    _ASSUMED_DELAYS,
    master_clocks=(125 * _MHZ, 122.88 * _MHZ, 153.6 * _MHZ),
    largest_cic=255,
    frequency=Limits(1e6, 6e9),
    tx_gain=Limits(0, 65),
    rx_gain=Limits(0, 75),
)
X410 = UsrpModel(
    "X410",
    ("x410",),
    "x4xx",
    _ASSUMED_DELAYS,
    master_clocks=(245.76 * _MHZ, 250 * _MHZ),
    largest_cic=255,
    frequency=Limits(1e6, 8e9),
    tx_gain=Limits(0, 60),
    rx_gain=Limits(0, 60),
    direct_conversion=False,
)
MODELS = (B200, B200MINI, N210, X310, N310, X410)

# srsRAN's formula for a rate that it has not measured, 98 samples and 4 us, doubted entirely.
UNKNOWN = UsrpModel("USRP", (), "", ((0.0, 98), (250 * _MHZ, 1098)), delay_doubt=100)
# The fake device when it acts as no model.
IDEAL = UsrpModel(
    "ideal radio", ("fake",), "", ((0.0, 0),), 0, settling_time=0.0, direct_conversion=False
)


def model_of_board(board: str) -> UsrpModel:
    """By UHD's `mboard_id`, such as B205mini or N210r4."""
    known = {start: model for model in (*MODELS, IDEAL) for start in model.boards}
    starts = [start for start in known if board.lower().startswith(start)]
    return known[max(starts, key=len)] if starts else UNKNOWN


def model_of_device(arguments: str) -> UsrpModel:
    """As far as UHD's device arguments tell, without opening it."""
    if product := argument(arguments, "product"):
        return model_of_board(product)
    uhd_type = argument(arguments, "type")
    return next((model for model in MODELS if model.uhd_type == uhd_type), UNKNOWN)


def argument(arguments: str, key: str) -> str:
    """The value of one key in `key=value,...`, or nothing."""
    pairs = (pair.partition("=") for pair in arguments.split(","))
    return {name.strip(): value.strip() for name, _, value in pairs}.get(key, "")
