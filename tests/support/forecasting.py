# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading made of filtered noise, its estimates, and the protection of a PU on such a channel."""

from typing import NamedTuple

import numpy as np
from gnuradio import underlay as ul
from gnuradio.underlay._tracking import Forecaster
from gnuradio.underlay.scheduler.protection import PilotProtection
from gnuradio.underlay.scheduler.settings import Settings
from gnuradio.underlay.scheduler.tally import Tally
from gnuradio.underlay.studies.fading import uplink_gains
from scipy import special

from .reports import channel_report, news_of, uplink_report
from .tracking import noise

FRAME = ul.Frame(users=4)
BINS = np.array(FRAME.bins)
TAPS = 4
BASIS = np.exp(-2j * np.pi * np.outer(BINS, np.arange(TAPS)) / FRAME.fft_size)
STEPS = 8
"""Instants in a slot at which the true channel is known."""


class Fading(NamedTuple):
    """The true taps, (slots, STEPS, K, TAPS), and their (slots, K, N) LMMSE estimates."""

    taps: np.ndarray
    estimates: np.ndarray
    error_variance: float

    @classmethod
    def draw(cls, rng, slots, doppler_hz, error_db=-35.0, users=FRAME.users):
        """White noise through a filter of Jakes' spectrum, so there are no paths to learn."""
        size = max(4096, 2 * slots)
        doppler = max(doppler_hz * FRAME.slot_duration, 1e-9)
        edges = (np.arange(-size // 2, size // 2 + 1) - 0.5) / size
        power = np.diff(np.arcsin(np.clip(edges / doppler, -1, 1))) / np.pi
        lines = np.zeros((size * STEPS, users, TAPS), complex)
        lines[np.arange(-size // 2, size // 2)] = (
            noise(rng, (size, users, TAPS)) * np.sqrt(power / TAPS)[:, None, None]
        )
        taps = np.fft.fft(lines, axis=0).reshape(size, STEPS, users, TAPS)[:slots]
        ratio = 10 ** (error_db / 10)
        heard = taps[:, 0] + np.sqrt(ratio / TAPS) * noise(rng, taps[:, 0].shape)
        return cls(taps, heard @ BASIS.T / (1 + ratio), ratio / (1 + ratio))

    def channel(self, offset=0.0):
        """(slots, K, N), at that time in each slot."""
        return self.taps[:, round(offset * STEPS)] @ BASIS.T

    def forecasts(self, horizon, offset=0.0, seen=None):
        """The forecast for each slot and its error variance, from `seen` or the estimates."""
        seen = self.estimates if seen is None else seen
        forecaster = Forecaster(*seen.shape[1:])
        declared = np.full(seen.shape[1:], self.error_variance)
        estimate, variance = np.zeros(seen.shape, complex), np.zeros(seen.shape)
        for slot in range(horizon, len(seen)):
            forecaster.observe(slot - horizon, seen[slot - horizon], declared)
            estimate[slot], variance[slot] = forecaster.forecast(slot, offset)
        return estimate, variance


def error_of(estimate, truth):
    """The mean squared error, once each snapshot's common phase has been taken out."""
    phase = np.angle((truth * estimate.conj()).sum(axis=-1, keepdims=True))
    return np.mean(np.abs(truth - estimate * np.exp(1j * phase)) ** 2)


def wiener_error(doppler_hz, error_db, horizon, spacing=1, length=16):
    """Of the best filter of `length` estimates, which knows that the spectrum is Jakes'."""
    radians = 2 * np.pi * doppler_hz * FRAME.slot_duration
    ages = spacing * np.arange(length)
    covariance = special.j0(radians * (ages[:, None] - ages)) + 10 ** (error_db / 10) * np.eye(
        length
    )
    wanted = special.j0(radians * (horizon + ages))
    return 1 - wanted @ np.linalg.solve(covariance, wanted)


def report_of(fading, user, slot):
    return channel_report(user, slot, frame=FRAME) | {
        "estimate": fading.estimates[slot, user].astype(np.complex64),
        "error_variance": np.full(len(BINS), fading.error_variance),
        "basis": BASIS.astype(np.complex64).ravel(),
        "error_power": np.full(TAPS, fading.error_variance / TAPS),
        "channel_power": np.full(TAPS, 1 / TAPS),
    }


def protected_loop(fading, held=False, **options):
    """Each slot's true outage, the rate as a share of that with foresight, and the tally.

    The uplink is known, at about 18 dB. With `held`, the channel stays put within each slot.
    """
    rng, settings, tally = np.random.default_rng(0), Settings(FRAME, 1.0, **options), Tally()
    protection = PilotProtection(settings, 0, tally, 0)
    slots, users = len(fading.taps), FRAME.users
    gains = np.abs(fading.taps[:, slice(1) if held else slice(1, None)] @ BASIS.T) ** 2
    gains, uplink = gains.mean(axis=1), 300 * uplink_gains(rng, (slots, users, len(BINS)))
    outages, rates, best, granted = np.zeros(slots, bool), np.zeros(slots), [], -1
    for now in range(slots - settings.lead - settings.grant_slots):
        reports = [report_of(fading, k, now) for k in range(users)]
        protection.hear(news_of(uplink_report(now, frame=FRAME), reports, frame=FRAME), settings)
        if now + settings.lead <= granted:
            continue
        life = settings.grant_life(now + settings.lead)
        primary, granted = protection.constraint(life, settings), life[-1]
        allowed = np.isin(range(users), list(protection.permitted(now, life, settings)))
        problem = ul.Problem(uplink[now] * allowed[:, None], 3.0, [primary])
        allocation = ul.allocate(problem, settings.method)
        power = allocation.power_matrix(users)
        for slot in life:
            if power.any():
                protection.commit(slot, power, settings)
            outages[slot], rates[slot] = np.vdot(power, gains[slot]) > 1, allocation.rate
        if now % 5 == 0:
            known = ul.PrimaryUser(ul.KnownGains(gains[life[0]]), 1.0, 0.05)
            best.append(ul.allocate(ul.Problem(uplink[now], 3.0, [known])).rate)
    return outages, rates.mean() / np.mean(best), tally
