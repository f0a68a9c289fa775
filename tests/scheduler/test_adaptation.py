# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.underlay.scheduler.fairness import ProportionalFair
from gnuradio.underlay.scheduler.loading import load_bits
from gnuradio.underlay.scheduler.outer_loop import BLOCK_ERROR_TARGET, OuterLoop
from gnuradio.underlay.underlay_python import _required_snr_db


@pytest.mark.parametrize("snr_db", range(-2, 30, 2))
def test_a_flat_channel_gets_the_fastest_mode_that_it_supports(snr_db):
    rates = [1 / 2, 2 / 3, 3 / 4]
    modes = [
        b * rates[r] for b in (1, 2, 4, 6) for r in range(3) if _required_snr_db(b, r) < snr_db
    ]
    bits, code_rate = load_bits(np.ones((1, 8), bool), np.full(8, 10 ** ((snr_db - 1e-6) / 10)))
    assert bits * rates[code_rate[0]] == pytest.approx(max(modes, default=0))


def test_stronger_subcarriers_carry_more_and_users_are_loaded_apart():
    held = np.arange(40) % 2 == np.arange(2)[:, None]
    snr = np.where(held[0], np.logspace(-0.5, 2.6, 40), 1e3)
    bits, code_rate = load_bits(held, snr)
    assert (np.diff(bits[held[0]]) >= 0).all()
    assert set(bits[held[0]]) == {0, 1, 2, 4, 6}
    assert set(bits[held[1]]) == {6}
    assert code_rate[1] == 2


def test_the_outer_loop_finds_the_margin_that_gives_its_target():
    rng = np.random.default_rng(0)
    loop, blocks, errors = OuterLoop(2), np.full(2, 20), []
    for _ in range(8000):
        block_error_rate = np.minimum(np.array([1e-3, 0.1]) / loop.margin**6, 1)
        errors.append(rng.binomial(blocks, block_error_rate))
        loop.update(blocks, errors[-1])
    assert np.mean(errors[500:], axis=0) / 20 == pytest.approx(BLOCK_ERROR_TARGET, rel=0.2)


def test_the_outer_loop_recovers_from_a_jammer_without_traffic():
    loop = OuterLoop(1)
    for _ in range(100):
        loop.update(np.array([5]), np.array([5]))
    assert loop.margin[0] > 50
    for _ in range(400):
        loop.update(np.array([0]), np.array([0]))
    assert loop.margin[0] < 4.5


def test_proportional_fairness_shares_time_equally_between_unequal_users():
    fairness, rates, served = ProportionalFair(2), np.array([1.0, 10.0]), []
    for _ in range(2000):
        served.append(np.argmax(fairness.weights(np.ones(2)) * rates))
        fairness.update(rates * (np.arange(2) == served[-1]), np.ones(2, bool))
    assert np.mean(served[500:]) == pytest.approx(0.5, abs=0.02)
