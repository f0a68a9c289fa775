# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.underlay import (
    METHODS,
    BoundedGains,
    Correlation,
    EstimatedChannel,
    KnownGains,
    PrimaryUser,
    RayleighGains,
)
from gnuradio.underlay.methods.guarantee import applies, is_guaranteed
from gnuradio.underlay.methods.level import interference_level
from gnuradio.underlay.methods.terms import surrogate_terms
from scipy import stats
from support.gaussian_channels import draw_interference, gaussian, sampling_error, tap_factor


@pytest.mark.parametrize("outage", [0.9, 0.5, 0.05, 1e-6])
def test_cvar_is_the_mean_of_each_gains_tail(outage):
    estimate = np.array([[0, 0.05, 0.3, 1, 2.5, 10]])
    primary = PrimaryUser(EstimatedChannel(estimate, 0.5), 1, outage)
    noncentrality = 4 * estimate**2 + 1e-30
    edge = stats.ncx2.isf(outage, 2, noncentrality)
    tail = 2 * stats.ncx2.sf(edge, 4, noncentrality)
    tail += noncentrality * stats.ncx2.sf(edge, 6, noncentrality)
    cost = surrogate_terms(primary, "cvar", (1, 6)).gamma
    np.testing.assert_allclose(cost, tail / outage / 4, rtol=1e-6)


@pytest.mark.parametrize("subcarriers", [4, 64, 3300])
@pytest.mark.parametrize("outage", [0.7, 0.1, 1e-6])
def test_bernstein_l1_costs_more_than_cvar_and_so_survives_any_dependence(subcarriers, outage):
    channel = EstimatedChannel(np.r_[0, np.geomspace(0.03, 1e3, 30)][:, None], 1.0)
    shape = (31, subcarriers)
    cvar = surrogate_terms(PrimaryUser(channel, 1, outage), "cvar", shape).gamma
    for share in (1e-3, 0.3, 0.5, 0.999):
        primary = PrimaryUser(channel, 1, outage, delta=1 - share * outage)
        gamma, spread, kappa = surrogate_terms(primary, "bernstein", shape)
        assert (gamma + kappa * spread > cvar).all()


@pytest.mark.parametrize("taps", [1, 4, 24])
@pytest.mark.parametrize("stated", [True, False])
def test_guaranteed_levels_hold_when_users_share_subcarriers(taps, stated):
    rng = np.random.default_rng(taps)
    estimate, power = gaussian(rng, 3, 24) / 2, rng.uniform(size=(3, 24))
    channel = EstimatedChannel(estimate, 0.5, Correlation.taps(24, taps) if stated else None)
    primary = PrimaryUser(channel, 1, 0.05)
    samples = draw_interference(rng, estimate, tap_factor(24, taps) * 0.5**0.5, power, 30_000)
    error = sampling_error(0.05, samples.size)
    for method in METHODS:
        level = interference_level(primary, method, power)
        assert interference_level(primary, method, 1e-9 * power) == pytest.approx(1e-9 * level)
        if is_guaranteed(primary, method):
            assert np.mean(samples > level) <= 0.05 + error, method
    if stated:
        level = interference_level(primary, "auto", power)
        assert np.mean(samples > level) == pytest.approx(0.05, abs=error)
    if stated and taps < 24:
        expected = samples.mean() + np.sqrt(0.95 / 0.05) * samples.std()
        assert interference_level(primary, "cantelli", power) == pytest.approx(expected, rel=0.02)


def test_cantelli_uses_the_covariance_of_bounded_gains():
    matrix = 0.6 ** abs(np.subtract.outer(range(5), range(5)))
    mean, deviation, power = np.arange(1.0, 6), np.linspace(0.2, 1, 5), np.linspace(2, 1, 5)
    spread = deviation * power
    for correlation, expected in [
        (Correlation.from_matrix(matrix), np.sqrt(spread @ matrix @ spread)),
        (Correlation.independent(5), np.linalg.norm(spread)),
        (None, spread.sum()),
    ]:
        channel = BoundedGains(0, 50, mean=mean, variance=deviation**2, correlation=correlation)
        level = interference_level(PrimaryUser(channel, 1, 0.1), "cantelli", power[None])
        assert level == pytest.approx(mean @ power + 3 * expected)


def test_naive_takes_the_estimate_as_true_or_else_the_mean():
    def level(channel):
        return interference_level(PrimaryUser(channel, 1, 0.1), "naive", np.array([[1.0, 2]]))

    assert level(EstimatedChannel([1j, 2], 5)) == 9
    assert level(RayleighGains([1, 3])) == 7


ALWAYS = {"auto", "exact", "cvar", "cantelli", "bernstein-l1"}
IF_INDEPENDENT = ALWAYS | {"bernstein-l2", "bernstein-linf"}


@pytest.mark.parametrize(
    ("channel", "guaranteed", "has_exact"),
    [
        (RayleighGains(1), ALWAYS, False),
        (RayleighGains(1, Correlation.taps(8, 7)), ALWAYS, True),
        (RayleighGains(1, Correlation.taps(8, 8)), IF_INDEPENDENT, True),
        (EstimatedChannel(1, [0, 0.1]), ALWAYS, False),
        (EstimatedChannel.from_factor(np.ones(2), np.ones((2, 1))), ALWAYS, True),
        (EstimatedChannel(1, 0), IF_INDEPENDENT | {"naive"}, True),
        (KnownGains(1), IF_INDEPENDENT | {"naive"}, True),
        (BoundedGains(0, 1, symmetric=True), ALWAYS, False),
        (BoundedGains(0, 1, correlation=Correlation.independent(8)), IF_INDEPENDENT, False),
    ],
)
def test_guarantees_follow_from_what_is_known(channel, guaranteed, has_exact):
    primary = PrimaryUser(channel, 1, 0.1)
    assert {method for method in METHODS if is_guaranteed(primary, method)} == guaranteed
    assert applies(primary, "exact") == has_exact
