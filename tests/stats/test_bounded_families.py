# SPDX-License-Identifier: GPL-3.0-or-later
"""Each family's constants against its worst law, found by a linear program over a grid."""

import numpy as np
import pytest
from gnuradio.underlay import BoundedGains, PrimaryUser, bernstein_bounds
from gnuradio.underlay.methods.terms import surrogate_terms
from scipy import optimize

LOW, HIGH = 2.0, 6.0
POINTS = np.linspace(-1, 1, 81)
FAMILIES = [
    {},
    {"symmetric": True},
    {"unimodal": True},
    {"symmetric": True, "unimodal": True},
    {"mean": 2.5},
    {"mean": 5.5},
    {"mean_range": (2.4, 2.7)},
    {"mean_range": (3.0, 5.8)},
    {"mean": 2.5, "variance": 0.3},
    {"mean": 5.0, "variance": 0.1},
    {"mean_range": (2.6, 4.4), "variance": 0.2},
    {"variance": 0.5},
    {"symmetric": True, "variance": 0.4},
    {"unimodal": True, "mean": 3.5},
    {"unimodal": True, "mean": 3.9, "variance": 0.1},
]


def worst_expectation(family, function):
    """The largest E[function(zeta)] of the family's laws, for zeta = (gain - 4) / 2."""
    # By Khinchine, a unimodal law is a mixture of uniform ones that end at the mode.
    atoms = np.outer(POINTS, (np.arange(400) + 0.5) / 400 if family.get("unimodal") else [1])
    if family.get("symmetric"):
        atoms = np.hstack([atoms, -atoms])
    first, second = atoms.mean(axis=1), (atoms**2).mean(axis=1)
    least, greatest = (
        np.array(family.get("mean_range", [family.get("mean", x) for x in (LOW, HIGH)])) - 4
    ) / 2
    values = function(atoms).mean(axis=1)
    size = max(abs(values).max(), 1e-9)
    worst = -np.inf
    for mean in np.unique(np.linspace(least, greatest, 5)) if "variance" in family else [None]:
        rows, limits = [first, -first], [greatest, -least]
        if mean is not None:
            rows, limits = [first, -first, second], [mean, -mean, mean**2 + family["variance"] / 4]
        result = optimize.linprog(-values / size, rows, limits, [np.ones(POINTS.size)], [1])
        worst = max(worst, -result.fun * size if result.success else -np.inf)
    assert np.isfinite(worst)
    return worst


def constants(family):
    bounds = bernstein_bounds(BoundedGains(LOW, HIGH, **family), 0.1, shape=(1, 1))
    assert (bounds.low, bounds.high, bounds.delta) == (LOW, HIGH, 1)
    return bounds.mu.item(), bounds.sigma.item()


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_no_law_of_the_family_breaks_equation_6(family):
    mu, sigma = constants(family)
    for y in (0.1, 0.5, 1, 2, 3, 4, 6, 9):
        worst = np.log(worst_expectation(family, lambda zeta, y=y: np.exp(y * zeta)))
        assert worst <= mu * y + sigma**2 * y**2 / 2 + 1e-7


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (FAMILIES[0], (1, 0)),
        (FAMILIES[1], (0, 1)),
        (FAMILIES[2], (0.5, 1 / 12)),
        (FAMILIES[3], (0, 1 / 3)),
    ],
)
def test_the_shapes_give_the_tabulated_constants(family, expected):
    mu, sigma = constants(family)
    assert (mu, sigma**2) == pytest.approx(expected)


@pytest.mark.parametrize("family", [FAMILIES[4], FAMILIES[6], FAMILIES[8]], ids=str)
def test_sigma_from_moments_is_no_larger_than_it_must_be(family):
    mu, sigma = constants(family)
    needed = max(
        2 * (np.log(worst_expectation(family, lambda zeta, y=y: np.exp(y * zeta))) - mu * y) / y**2
        for y in np.linspace(1, 5, 9)
    )
    assert sigma**2 == pytest.approx(needed, rel=0.02)


@pytest.mark.parametrize("family", FAMILIES, ids=str)
@pytest.mark.parametrize("outage", [0.05, 0.7])
def test_no_law_of_the_family_has_a_larger_cvar(family, outage):
    primary = PrimaryUser(BoundedGains(LOW, HIGH, **family), 1, outage)
    cost = surrogate_terms(primary, "cvar", (1, 1)).gamma.item()

    def bound(t):  # Rockafellar and Uryasev
        return t + worst_expectation(family, lambda zeta: np.maximum(zeta - t, 0)) / outage

    least = optimize.minimize_scalar(
        bound, bounds=(-1, 1), method="bounded", options={"xatol": 1e-3}
    )
    assert 4 + 2 * min(least.fun, 1) <= cost + 0.02
    assert cost <= HIGH


def test_a_support_of_no_width_is_a_known_gain():
    channel = BoundedGains([0, 3], [0, 3], mean=[0, 3], variance=0)
    for family in ("bernstein", "cvar", "cantelli"):
        gamma, spread, _ = surrogate_terms(PrimaryUser(channel, 1, 0.1), family, (1, 2))
        assert (gamma.tolist(), spread.tolist()) == ([[0, 3]], [[0, 0]])
