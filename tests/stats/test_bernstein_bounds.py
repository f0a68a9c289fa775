# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses

import numpy as np
import pytest
from gnuradio.underlay.methods.bernstein import bernstein_bounds
from gnuradio.underlay.methods.terms import surrogate_terms
from gnuradio.underlay.model.channels import EstimatedChannel, KnownGains, RayleighGains
from gnuradio.underlay.model.problem import PrimaryUser
from scipy import integrate, special


def reference_primaries(reference):
    for case in reference("optima"):
        for entry in case["primaries"]:
            if entry["kind"] == "rayleigh":
                channel = RayleighGains(entry["mean"])
            else:
                estimate = np.array(entry["estimate_real"]) + 1j * np.array(entry["estimate_imag"])
                channel = EstimatedChannel(estimate, entry["error_variance"])
            yield PrimaryUser(channel, entry["max_interference"], entry["outage"]), entry


def test_bounds_match_the_reference(reference):
    for primary, entry in reference_primaries(reference):
        bounds = bernstein_bounds(primary.channel, primary.outage)
        for name, expected in entry["bernstein"].items():
            tolerance = 1e-8 if name == "mu" else 0
            np.testing.assert_allclose(
                getattr(bounds, name), expected, 1e-6, tolerance, err_msg=name
            )


@pytest.mark.parametrize("family", ["bernstein", "gaussian"])
def test_terms_match_the_reference(reference, family):
    for primary, entry in reference_primaries(reference):
        terms = surrogate_terms(primary, family, primary.channel.shape)
        for name, value in terms._asdict().items():
            np.testing.assert_allclose(value, entry[family][name], rtol=1e-6, err_msg=name)


def expectation(amplitude, function, low, high):
    """The integral of function(gain) under eq. (20), for an error variance of 1."""

    def integrand(offset):
        x = amplitude + offset
        return function(x * x) * 2 * x * np.exp(-offset * offset) * special.i0e(2 * amplitude * x)

    start, stop = np.sqrt(low) - amplitude, min(np.sqrt(high) - amplitude, 12)
    return integrate.quad(integrand, max(start, -12), stop, epsabs=0, epsrel=1e-10)[0]


@pytest.mark.parametrize(
    ("subcarriers", "outage", "delta"),
    [(1, 0.9, 0.2), (4, 0.5, None), (64, 0.05, 0.999), (273, 0.05, None), (3300, 1e-6, None)],
)
def test_bounds_solve_the_papers_equations_at_any_noncentrality(subcarriers, outage, delta):
    amplitudes = np.concatenate([[0], np.geomspace(0.02, 3e3, 60)])
    channel = EstimatedChannel(amplitudes[:, None] * np.exp(1j), 1.0)
    bounds = bernstein_bounds(channel, outage, delta, shape=(amplitudes.size, subcarriers))
    tail = -np.expm1(np.log1p(-outage / 2 if delta is None else delta - 1) / subcarriers)
    t = np.outer([-1, 1], np.geomspace(1e-2, 60, 4000))
    for i, amplitude in enumerate(amplitudes):
        low, high, mu, sigma = (getattr(bounds, n)[i, -1] for n in ("low", "high", "mu", "sigma"))
        assert low == 0 or (low + high) / 2 == pytest.approx(amplitude**2, rel=1e-12)
        outside = expectation(amplitude, np.ones_like, high, np.inf)
        outside += expectation(amplitude, np.ones_like, 0, low) if low else 0
        assert outside == pytest.approx(tail, rel=1e-6)

        def moment(power, low=low, high=high, amplitude=amplitude):
            return expectation(
                amplitude, lambda g: (2 * (g - low) / (high - low)) ** power, low, high
            )

        mean, square = moment(1) / (1 - tail), moment(2) / (1 - tail)
        assert mu == pytest.approx(mean - 1, abs=2e-8)
        # Eqs. (43) and (44), by search.
        variance, room = square - mean**2, np.array([[1 + mu], [1 - mu]])
        p = variance / (variance + room**2)
        q = np.logaddexp(np.log(p) + abs(t) * room, np.log1p(-p) - abs(t) * variance / room)
        assert sigma == pytest.approx(np.sqrt((2 * q / t**2).max()), rel=3e-6)


def test_without_estimation_the_support_is_that_of_equation_17():
    mean = np.array([[1e-12, 2, 3e9]])
    bounds = bernstein_bounds(RayleighGains(mean), 0.1, delta=0.93)
    np.testing.assert_allclose(bounds.high, -mean * np.log(1 - 0.93 ** (1 / 3)), rtol=1e-8)
    assert not bounds.low.any()


@pytest.mark.parametrize("variance", [1e-16, 1e-40, 1e-300, 0])
def test_a_vanishing_error_leaves_the_deterministic_constraint(variance):
    estimate = np.array([[1 + 1j, 0.1, 0]])
    primary = PrimaryUser(EstimatedChannel(estimate, variance), 1, 0.01)
    for family in ("bernstein", "gaussian", "cvar", "cantelli", "naive"):
        gamma, spread, kappa = surrogate_terms(primary, family, (1, 3))
        np.testing.assert_allclose(gamma + kappa * spread, abs(estimate) ** 2, atol=1e-6)


def test_known_gains_are_their_own_support():
    gains = [[0.3, 0, 7]]
    bounds = bernstein_bounds(KnownGains(gains), 0.1)
    assert bounds.low.tolist() == bounds.high.tolist() == bounds.gamma.tolist() == gains


def test_bounds_that_are_handed_over_are_used_only_for_their_own_delta():
    channel = EstimatedChannel(np.ones((2, 4)), 0.1)
    own = bernstein_bounds(channel, 0.1)
    carrying = channel.with_bounds(dataclasses.replace(own, sigma=2 * own.sigma))

    def spread(channel, outage):
        return surrogate_terms(PrimaryUser(channel, 1, outage), "bernstein", (2, 4)).spread

    np.testing.assert_allclose(spread(carrying, 0.1), 2 * spread(channel, 0.1))
    np.testing.assert_allclose(spread(carrying, 0.2), spread(channel, 0.2))
    np.testing.assert_allclose(spread(carrying.with_error_scale(1), 0.1), spread(channel, 0.1))


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((RayleighGains([1, 2]), 0), "outage"),
        ((RayleighGains([1, 2]), 0.1, 0.9), "delta"),
        ((RayleighGains([1, 2]), 0.1, 1), "delta"),
        ((RayleighGains(1), 0.1), "shape"),
        ((np.ones(2), 0.1), "channel"),
    ],
)
def test_invalid_arguments_are_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        bernstein_bounds(*arguments)
