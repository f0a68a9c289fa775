# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.underlay.scheduler.fairness import ProportionalFair
from gnuradio.underlay.scheduler.loading import load_bits, mutual_information
from gnuradio.underlay.scheduler.outer_loop import BLOCK_ERROR_TARGET, OuterLoop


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
    ((_, _, information),) = load_bits(np.full((1, 8), snr))[1]
    assert np.log2(1 + snr / 10**0.2) < information / 8 < 1.01 * np.log2(1 + snr)


def test_stronger_subcarriers_carry_more_and_users_are_loaded_apart():
    held = np.arange(40) % 3 == np.arange(2)[:, None]
    bits, loads = load_bits(held * np.where(held[0], np.logspace(-1.5, 2.6, 40), 1e3))
    assert (np.diff(bits[held[0]]) >= 0).all()
    assert set(bits[held[0]]) == {1, 2, 4, 6, 8}
    assert set(bits[held[1]]) == {8}
    assert not bits[2::3].any()
    assert [load[:2] for load in loads] == [(14, bits[held[0]].sum()), (13, 13 * 8)]
    assert loads[0][2] / loads[0][1] < 0.8 < 0.99 < loads[1][2] / loads[1][1]


@pytest.mark.parametrize("plain_error_rate", [0.1, 30])
def test_the_outer_loop_finds_the_margin_that_gives_its_target(plain_error_rate):
    rng, loop, errors = np.random.default_rng(0), OuterLoop(80), []
    for _ in range(8000):
        errors.append(rng.uniform() < plain_error_rate / 10 ** (0.6 * loop.margin_db))
        loop.update(1, errors[-1])
    assert np.mean(errors[500:]) == pytest.approx(BLOCK_ERROR_TARGET, rel=0.1)


def test_the_outer_loop_recovers_from_a_jammer_without_traffic():
    loop = OuterLoop(80)
    for _ in range(300):
        loop.update(5, 5)
    assert loop.margin_db > 17
    for _ in range(400):
        loop.update(0, 0)
    assert loop.margin_db < 6.5


def test_proportional_fairness_shares_time_equally_between_unequal_users():
    fairness, rates, served = ProportionalFair(2), np.array([1.0, 10.0]), []
    for _ in range(2000):
        served.append(np.argmax(fairness.weights(np.ones(2)) * rates))
        fairness.update(rates * (np.arange(2) == served[-1]), np.ones(2, bool))
    assert np.mean(served[500:]) == pytest.approx(0.5, abs=0.02)
