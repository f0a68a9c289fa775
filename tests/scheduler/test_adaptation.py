# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.underlay.scheduler.fairness import ProportionalFair
from gnuradio.underlay.scheduler.loading import bit_loader, mutual_information


@pytest.mark.parametrize(("bits", "snr"), [(1, 0.1), (2, 1.0), (4, 8.0), (6, 20.0), (8, 200.0)])
def test_mutual_information_agrees_with_monte_carlo(bits, snr):
    rng = np.random.default_rng(0)
    axis = np.arange(2 ** max(bits // 2, 1))
    level, gray = 2 * axis - axis[-1], axis ^ axis >> 1
    points = level if bits == 1 else (level[:, None] + 1j * level).ravel()
    labels = gray if bits == 1 else (gray[:, None] * axis.size + gray).ravel()
    points = points * np.sqrt(snr / np.mean(np.abs(points) ** 2))
    sent = rng.integers(points.size, size=10_000)
    heard = points[sent] + rng.normal(size=(sent.size, 2)) @ [1, 1j] / np.sqrt(2)
    likelihood = np.exp(-(np.abs(heard[:, None] - points) ** 2))
    agrees = [(labels[sent, None] ^ labels) >> bit & 1 == 0 for bit in range(bits)]
    found = sum(1 + np.log2(likelihood.sum(1, where=a) / likelihood.sum(1)).mean() for a in agrees)
    assert mutual_information(bits, np.array([snr]))[0] == pytest.approx(found, abs=0.04)


@pytest.mark.parametrize("snr_db", range(-20, 25, 2))
def test_a_flat_channel_is_loaded_to_within_2_db_of_shannons_limit(snr_db):
    snr = 10 ** (snr_db / 10)
    _, information = bit_loader().load(snr)
    assert np.log2(1 + snr / 10**0.2) < information < 1.01 * np.log2(1 + snr)


def test_stronger_subcarriers_carry_more():
    bits, information = np.transpose([bit_loader().load(snr) for snr in np.logspace(-1.5, 3, 40)])
    assert (np.diff(bits) >= 0).all()
    assert (np.diff(information) > 0).all()
    assert set(bits) == {1, 2, 4, 6, 8}
    assert 0.99 < information[-1] / 8 <= 1


def test_proportional_fairness_shares_time_equally_between_unequal_users():
    fairness, rates, served = ProportionalFair(2), np.array([1.0, 10.0]), []
    for _ in range(2000):
        served.append(np.argmax(fairness.weights(np.ones(2)) * rates))
        fairness.update(rates * (np.arange(2) == served[-1]), {0, 1})
    assert np.mean(served[500:]) == pytest.approx(0.5, abs=0.02)
