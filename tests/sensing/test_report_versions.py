# SPDX-License-Identifier: GPL-3.0-or-later
"""Reports of version 2, read with NumPy, against version 1 and against the true channel."""

import numpy as np
import pmt
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.messages import to_pmt
from support.sensing import (
    SHORT,
    Air,
    as_version_1,
    column,
    covariance,
    errors,
    messages_of,
    pass_through,
    qpsk,
    rayleigh,
    spread_out,
)

ODD = ul.Frame(users=1, payload_symbols=8, subcarriers=51)
LTE = ul.Frame(1, 1, 512, 300, 36, 7.68e6, payload_symbols=8)


def both_versions(frame, truth, noise, magnitudes=1.0):
    pilot = qpsk(frame) * magnitudes
    samples = Air(noise).stream(frame, truth * pilot, np.random.default_rng(7))
    return [
        messages_of(ul.pilot_estimator(frame, pilot=pilot, report_version=v), "reports", samples)
        for v in (1, 2)
    ]


def distance(first, second, key):
    exact = covariance(first, key)
    return np.linalg.norm(covariance(second, key) - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("frame", "profile", "snr_db"),
    [(SHORT, "epa", 10), (SHORT, "taps", 28), (ODD, "etu", 60), (LTE, "eva", 28)],
)
def test_paths_give_the_same_estimate_and_an_honest_error(frame, profile, snr_db):
    truth = rayleigh(frame, profile, 200, np.random.default_rng(1), delay=0.3)
    first, second = both_versions(frame, truth, 10 ** (-snr_db / 10))
    assert not any("mixing" in report or "basis" in report for report in second)
    second = as_version_1(second, frame)
    for key in ("noise", "frequency_offset", "sample", "error_power", "channel_power"):
        np.testing.assert_equal([r.get(key) for r in second], [r.get(key) for r in first])
    variance = column(second, "error_variance")
    apart = abs(column(first, "estimate") - column(second, "estimate")) ** 2
    assert (apart < 1e-3 * variance).all()
    made = abs(errors(second, truth)) ** 2
    assert 0.8 < made.mean() / variance.mean() < 1.2
    assert 0.7 < made[:, [0, -1]].mean() / variance[:, [0, -1]].mean() < 1.3
    pairs = [pair for pair in zip(first, second, strict=True) if pair[0]["found"]][::10]
    assert np.mean([distance(*pair, "error_power") for pair in pairs]) < 0.1
    assert np.mean([distance(*pair, "channel_power") for pair in pairs]) < 0.1


def test_pilots_of_unequal_power_give_the_same_modes():
    truth = rayleigh(SHORT, "etu", 40, np.random.default_rng(2))
    magnitudes = np.where(np.arange(SHORT.subcarriers) < 26, 0.2, 1.4)
    first, second = both_versions(SHORT, truth, 0.001, magnitudes)
    for one, other in zip(first, as_version_1(second, SHORT), strict=True):
        np.testing.assert_allclose(other["basis"], one["basis"], atol=1e-3)
        np.testing.assert_allclose(other["error_variance"], one["error_variance"], rtol=1e-3)


def test_each_report_repeats_the_estimates_before_it_exactly():
    truth = rayleigh(SHORT, "taps", 40, np.random.default_rng(3))
    truth[[8, 20, 21, 22, 23]] = 0
    first, second = both_versions(SHORT, truth, 0.001)
    own = as_version_1(second, SHORT)
    for slot, report in enumerate(second):
        np.testing.assert_equal(report["earlier_found"], first[slot]["earlier_found"])
        expected = [r for r in own[max(slot - 3, 0) : slot + 1][::-1] if r["found"]]
        for key in ("estimate", "error_variance"):
            np.testing.assert_equal(
                [row[key] for row in spread_out(report, SHORT)], [r[key] for r in expected]
            )


def test_the_size_of_a_report_grows_with_its_modes_and_not_with_the_subcarriers():
    for scale in (1, 16):
        frame = ul.Frame(1, 1, 64 * scale, 52 * scale, payload_symbols=8)
        truth = rayleigh(frame, "taps", 30, np.random.default_rng(4))
        for report in both_versions(frame, truth, 0.001)[1]:
            # The keys, and for each mode its power and at most two paths of 24 bytes.
            assert len(pmt.serialize_str(to_pmt(report))) < 400 + 56 * len(report["mode_powers"])


def test_the_bounds_block_adds_the_same_bounds_to_either_version():
    truth = rayleigh(SHORT, "eva", 12, np.random.default_rng(5))
    truth[4] = 0
    passed = []
    for reports in both_versions(SHORT, truth, 0.001, np.linspace(0.5, 1.4, SHORT.subcarriers)):
        block = ul.bernstein_bounds_block(SHORT)
        malformed = reports[0] | {"amplitudes": np.ones(1, np.complex64), "version": 2}
        passed.append(pass_through(block, [to_pmt(r) for r in [malformed, *reports]], len(reports)))
        assert block.messages_malformed() == 1
    for key in ("low", "high", "mu", "sigma"):
        np.testing.assert_allclose(column(passed[1], key), column(passed[0], key), 1e-3, 1e-5)


def test_reports_are_of_version_1_unless_another_is_asked_for():
    samples = Air(0.01).stream(SHORT, qpsk(SHORT)[None], np.random.default_rng(6))
    for options, version in [({}, 1), ({"report_version": 2}, 2)]:
        user = ul.user(SHORT, 0, 1.0, estimator={"pilot": qpsk(SHORT)}, **options)
        user.disconnect_all()
        for block in (ul.pilot_estimator(SHORT, **options), user.estimators[0]):
            assert [r["version"] for r in messages_of(block, "reports", samples)] == [version]
