# SPDX-License-Identifier: GPL-3.0-or-later
"""Random multipath channels, and interference drawn from them with NumPy alone."""

import numpy as np
from gnuradio.underlay.model.channels import EstimatedChannel
from gnuradio.underlay.model.correlation import Correlation
from gnuradio.underlay.model.problem import PrimaryUser, Problem


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def tap_factor(subcarriers, taps):
    return np.fft.fft(np.eye(subcarriers, taps), axis=0) / np.sqrt(taps)


def multipath(rng, users, subcarriers, taps=4):
    taps = min(taps, subcarriers)
    return gaussian(rng, users, taps) @ tap_factor(subcarriers, taps).T


def random_problem(seed, users, subcarriers, taps=4, variance=0.1, outage=0.05, **options):
    """A problem like those of reference/correlated.json; a variance of 1 has no estimate."""
    rng = np.random.default_rng(seed)
    gains = 10 * abs(multipath(rng, users, subcarriers)) ** 2
    estimate = multipath(rng, users, subcarriers, taps) * np.sqrt(1 - variance)
    channel = EstimatedChannel(estimate, variance, Correlation.taps(subcarriers, taps))
    options = {"max_power": subcarriers / 2, "weights": rng.uniform(0.5, 1.5, users), **options}
    return Problem(gains, primaries=[PrimaryUser(channel, subcarriers / 8, outage)], **options)


def draw_interference(rng, estimate, factor, power, draws):
    """Samples of sum(power * |estimate + factor z|^2), for a (K, N, L) or (N, L) factor."""
    factor = np.broadcast_to(factor, (*power.shape, factor.shape[-1]))
    total = np.zeros(draws)
    for k, row in enumerate(power):
        used = row > 0
        errors = gaussian(rng, draws, factor.shape[-1]) @ factor[k, used].T
        total += abs(estimate[k, used] + errors) ** 2 @ row[used]
    return total


def sampling_error(probability, draws):
    """Four standard deviations of a rate that is counted in so many draws."""
    return 4 * np.sqrt(probability * (1 - probability) / draws)
