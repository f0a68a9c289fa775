# SPDX-License-Identifier: GPL-3.0-or-later
"""Synthetic channels, and a model of the flowgraph's loop around the tracker."""

import numpy as np
from gnuradio.underlay.methods.allocate import allocate
from gnuradio.underlay.model.channels import EstimatedChannel
from gnuradio.underlay.model.problem import PrimaryUser, Problem
from gnuradio.underlay.studies.fading import uplink_gains
from gnuradio.underlay.tracking.tracker import Tracker
from scipy import special

TAPS = 4
SLOT_SECONDS = 3e-3


def noise(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def modes(subcarriers):
    """(N, TAPS): independent unit taps times these give a channel of unit mean gain."""
    return np.fft.fft(np.eye(TAPS), subcarriers).T / np.sqrt(TAPS)


def jakes_taps(rng, times, users, doppler):
    """(len(times), users, TAPS) by a sum of sinusoids; `doppler` is in cycles per slot."""
    shifts = doppler * np.cos(rng.uniform(0, 2 * np.pi, (users, TAPS, 16)))
    phases = rng.uniform(0, 1, shifts.shape)
    return np.exp(2j * np.pi * (np.multiply.outer(times, shifts) + phases)).sum(axis=-1) / 4


def fading_gains(rng, snapshots, users=2, subcarriers=12, doppler=0.01):
    return np.abs(jakes_taps(rng, np.arange(snapshots), users, doppler) @ modes(subcarriers).T) ** 2


def most_in_a_window(outages, rate):
    """The largest excess of outages over `rate` times the length, among all windows."""
    excess = np.concatenate([[0], np.cumsum(np.asarray(outages) - rate)])
    return float((excess - np.minimum.accumulate(excess)).max())


def assert_within_the_bound(outages, target, lead, grant_slots, max_report_age, **others):
    """The allocator's bound, as docs/tracking.md states it."""
    allowance = 2 * (lead + grant_slots + max(max_report_age, 3) + 1)
    assert (np.cumsum(np.asarray(outages) - 0.8 * target) <= allowance).all()
    assert most_in_a_window(outages, 0.8 * target) <= allowance + 8


def closed_loop(
    seed,
    slots,
    doppler_hz,
    *,
    assumed_hz=None,
    error=1e-4,
    held=False,
    lost=0.0,
    shape=(4, 52),
    outage=0.05,
):
    """The true outages and the rates of a loop with lag 2, pilots at the start of each slot, a
    random phase in each estimate, and 1% of spread in the radiated power.

    With `held`, the channel is a rough sequence that stays put within each slot.
    """
    rng = np.random.default_rng(seed)
    users, subcarriers = shape
    basis, limit = modes(subcarriers), subcarriers / 8
    times = np.arange(slots)[:, None] + (np.zeros(4) if held else np.array([0, 0.25, 0.55, 0.85]))
    taps = jakes_taps(rng, times, users, doppler_hz * SLOT_SECONDS)
    if held:
        taps += 0.15 * noise(rng, (slots, 1, users, TAPS))
    true_gains = (np.abs(taps[:, 1:] @ basis.T) ** 2).mean(axis=1)
    noisy = (1 - error) * taps[:, 0] + np.sqrt(error * (1 - error)) * noise(rng, taps[:, 0].shape)
    estimates = noisy @ basis.T * np.exp(2j * np.pi * rng.uniform(size=(slots, users, 1)))
    heard = rng.uniform(size=(slots, users, 1)) >= lost
    uplink = uplink_gains(rng, (slots // 50 + 1, *shape))
    assumed = 2 * np.pi * SLOT_SECONDS * (doppler_hz if assumed_hz is None else assumed_hz)

    tracker = Tracker(outage, between_estimates=True, power_spread=0.01)
    outages, rates = np.zeros(slots, bool), np.zeros(slots)
    latest, age = np.zeros(shape, complex), np.full((users, 1), 1e3)
    for now in range(slots - 2):
        tracker.observe(now, np.where(heard[now], estimates[now], np.nan), error)
        latest, age = np.where(heard[now], estimates[now], latest), np.where(heard[now], 0, age + 1)
        kept = special.j0(assumed * (age + 2.5))
        factor = np.sqrt(1 - kept**2 * (1 - error))[:, :, None] * basis
        channel = tracker.predict(now + 2, EstimatedChannel.from_factor(kept * latest, factor))
        primary = PrimaryUser(channel, tracker.limit(limit), outage)
        problem = Problem(uplink[now // 50] * (age < 2), subcarriers / 2, [primary])
        allocation = allocate(problem, "exact")
        power = allocation.power_matrix(users)
        tracker.commit(now + 2, power, limit)
        outages[now + 2] = np.vdot(power, true_gains[now + 2]) * rng.normal(1, 0.01) > limit
        rates[now + 2] = allocation.rate
    return outages, rates, tracker
