# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.underlay.methods.level import interference_level
from gnuradio.underlay.methods.marcum import marcum_q_inverse
from gnuradio.underlay.methods.outage import outage_probability
from gnuradio.underlay.model.allocation import Allocation
from gnuradio.underlay.model.channels import (
    BoundedGains,
    EstimatedChannel,
    KnownGains,
    RayleighGains,
)
from gnuradio.underlay.model.correlation import Correlation
from gnuradio.underlay.model.problem import PrimaryUser, Problem
from scipy import integrate, stats
from support.gaussian_channels import draw_interference, gaussian, sampling_error, tap_factor

TARGETS = [0.999, 0.9, 0.5, 0.37, 0.1, 1e-3, 1e-6, 1e-12]


def outage(channel, limit, power, user=None):
    user = np.zeros(len(power), int) if user is None else user
    gains = np.ones((max(user) + 1, len(power)))
    problem = Problem(gains, 1.0, [PrimaryUser(channel, limit, 0.1)])
    (result,) = outage_probability(problem, Allocation.from_powers(problem, user, power))
    return result


def assert_quantiles(channel, power, quantile):
    """Checks the tail and its inverse for one user, against the quantiles of a closed form."""
    for target in TARGETS:
        assert outage(channel, quantile(target), power) == pytest.approx(target, rel=2e-6)
        level = interference_level(
            PrimaryUser(channel, 1, target), "exact", np.array([power], float)
        )
        assert quantile(target) <= level <= quantile(target * (1 - 2e-5))


@pytest.mark.parametrize(
    ("subcarriers", "taps"), [(1, 1), (8, 1), (8, 2), (8, 3), (8, 7), (64, 16), (3300, 3300)]
)
def test_flat_power_over_equal_taps_follows_the_gamma_law(subcarriers, taps):
    channel = RayleighGains(3.0, Correlation.taps(subcarriers, taps))
    law = stats.gamma(taps, scale=3 * subcarriers / taps)
    assert_quantiles(channel, np.ones(subcarriers), law.isf)


@pytest.mark.parametrize("variance", [100, 1, 1e-2, 1e-5, 1e-9, 1e-14])
def test_one_tap_follows_marcums_q_at_any_noncentrality(variance):
    channel = EstimatedChannel(np.full(4, 1j), variance, Correlation.taps(4, 1))

    def quantile(target):
        return marcum_q_inverse(np.sqrt(2 / variance), target) ** 2 * variance / 2 * 4

    assert_quantiles(channel, np.ones(4), quantile)


def test_the_estimate_outside_the_errors_range_adds_a_constant():
    modes = tap_factor(16, 3) * np.sqrt(3)
    estimate = 0.5 * modes[:, 1] + 2 * modes[:, 2]
    channel = EstimatedChannel(estimate, 0.2, Correlation.taps(16, 2))
    law = stats.ncx2(4, 2 * 0.25 / 0.1, loc=16 * 4, scale=16 * 0.1 / 2)
    assert_quantiles(channel, np.ones(16), law.isf)
    assert outage(channel, 63.9, np.ones(16)) == 1


@pytest.mark.parametrize("means", [[1, 0.5], [1, 1e-4], [1, 0.3, 1e-2, 1e-6, 1e-13]])
@pytest.mark.parametrize("unit", [1, 1e-15, 1e12])
def test_unequal_exponentials_follow_their_partial_fractions(means, unit):
    means = np.array(means)
    channel = RayleighGains(means * unit, Correlation.independent(means.size))
    weights = [np.prod(mean / (mean - means[means != mean])) for mean in means]
    for limit in [1e-5, 1e-2, 0.7, 1.5, 5, 14, 100, 600]:
        expected = np.exp(-limit / means) @ weights
        assert outage(channel, limit * unit, np.ones(means.size)) == pytest.approx(expected, 1e-6)


@pytest.mark.parametrize("variance", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("offset", [-1, 0.2, 1, 3, 14])
def test_one_fading_mode_beside_a_nearly_certain_one_follows_their_convolution(variance, offset):
    channel = EstimatedChannel([0, 30], [1, variance], Correlation.independent(2))
    amplitude = stats.rice(30 / np.sqrt(variance / 2), scale=np.sqrt(variance / 2))
    grid = 30 + np.sqrt(variance) * np.linspace(-9, 9, 20001)
    expected = integrate.trapezoid(
        amplitude.pdf(grid) * np.exp(np.minimum(grid**2 - 900 - offset, 0)), grid
    )
    assert outage(channel, 900 + offset, [1, 1]) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("rank", [1, 2, 5, 12])
@pytest.mark.parametrize("kind", ["matrix", "factor"])
def test_several_users_agree_with_monte_carlo(rank, kind):
    rng = np.random.default_rng(rank)
    user = np.array([0, 1, 0, 0, 2, -1, 0, 1, 0, 0, 2, 0])
    power = rng.exponential(size=12) * (user >= 0)
    estimate = gaussian(rng, 3, 12)
    if kind == "factor":
        factor = gaussian(rng, 3, 12, rank) * 0.5 / np.sqrt(rank)
        channel = EstimatedChannel.from_factor(estimate, factor)
    else:
        factor = gaussian(rng, 12, rank)
        factor /= np.linalg.norm(factor, axis=1, keepdims=True)
        variance = rng.uniform(0, 0.6, (3, 12))
        correlation = Correlation.from_matrix(factor @ factor.conj().T)
        channel = EstimatedChannel(estimate, variance, correlation)
        factor = np.sqrt(variance)[:, :, None] * factor
    matrix = np.where(user == np.arange(3)[:, None], power, 0)
    samples = draw_interference(rng, estimate, factor, matrix, 100_000)
    for target in (0.8, 0.5, 0.05, 0.005):
        found = outage(channel, np.quantile(samples, 1 - target), power, user)
        assert found == pytest.approx(target, abs=sampling_error(target, samples.size))


def test_without_error_or_power_the_outage_is_0_or_1():
    for channel in (KnownGains([1, 2]), EstimatedChannel([1, np.sqrt(2)], 0)):
        assert [outage(channel, limit, [1, 1]) for limit in (2.99, 3.01)] == [1, 0]
    assert outage(KnownGains([1, 2]), 3, [1, 1]) == 0
    assert outage(RayleighGains(1, Correlation.taps(2, 1)), 1e-30, [0, 0]) == 0
    partly = EstimatedChannel([1, 1], [0, 1], Correlation.taps(2, 1))
    assert [outage(partly, limit, [1, 0]) for limit in (0.99, 1.01)] == [1, 0]


def test_a_law_that_is_not_known_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="correlation=None"):
        outage(RayleighGains(1), 1, [1, 1])
    with pytest.raises(ValueError, match="only bounds the gains"):
        outage(BoundedGains(0, 1), 1, [1, 1])


def test_an_allocation_for_another_problem_is_refused():
    problem = Problem(np.ones((1, 3)), 1.0, [PrimaryUser(KnownGains(1), 1, 0.1)])
    with pytest.raises(ValueError, match="allocation"):
        outage_probability(problem, Allocation(np.array([0, 1]), np.ones(2), 0.0))
