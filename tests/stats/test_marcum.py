# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.underlay.methods.marcum import marcum_q, marcum_q_inverse
from scipy import special


@pytest.fixture
def table(reference):
    return tuple(np.array([row[key] for row in reference("marcum")]) for key in "abq")


def test_q_matches_the_reference(table):
    a, b, q = table
    np.testing.assert_allclose(marcum_q(a, b), q, rtol=1e-12)


def test_the_inverse_matches_the_reference(table):
    a, b, q = table
    informative = q < 1
    np.testing.assert_allclose(marcum_q_inverse(a, q)[informative], b[informative], rtol=1e-11)


def test_q_obeys_its_symmetry_relation_at_every_scale():
    rng = np.random.default_rng(1)
    a = 10 ** rng.uniform(-6, 9, 3000)
    b = np.abs(a + rng.normal(size=a.size) * 10 ** rng.uniform(-3, 1, a.size))
    expected = 1 + np.exp(-((a - b) ** 2) / 2) * special.i0e(a * b)
    np.testing.assert_allclose(marcum_q(a, b) + marcum_q(b, a), expected, rtol=1e-12)


def test_the_far_tail_matches_the_bessel_series():
    a, b = np.meshgrid([1e-3, 0.5, 3, 20], [25.0, 30, 37])
    order = np.arange(400)[:, None, None]
    series = np.exp(-((a - b) ** 2) / 2) * ((a / b) ** order * special.ive(order, a * b)).sum(0)
    np.testing.assert_allclose(marcum_q(a, b), series, rtol=1e-12)


@pytest.mark.parametrize("a", [0, 1e-200, 1e-3, 1, 2.5, 9, 40, 1e3])
def test_the_inverse_undoes_q_in_both_tails(a):
    q = np.array([1e-300, 1e-30, 1e-3, 0.4, 0.5, 0.6, 1 - 1e-3, 1 - 1e-9, 1 - 2**-53])
    b = marcum_q_inverse(a, q)
    assert (np.diff(b) < 0).all()
    np.testing.assert_allclose(marcum_q(a, b), q, rtol=1e-10)
    np.testing.assert_allclose(1 - marcum_q(a, b[:-2]), 1 - q[:-2], rtol=1e-10)


def test_the_inverse_is_accurate_where_b_is_tiny():
    q = 1 - 2.0**-50
    assert marcum_q_inverse(1, q) == pytest.approx(np.sqrt(2 * 2.0**-50 * np.exp(0.5)), rel=1e-12)


def test_the_ends_of_the_ranges():
    assert list(marcum_q([0, 5, 5, 1e300, 1], [0, 0, np.inf, 1, 1e300])) == [1, 1, 0, 1, 0]
    assert marcum_q(1e300, 1e300) == pytest.approx(0.5)
    assert list(marcum_q_inverse(2, [0, 1])) == [np.inf, 0]
    assert marcum_q_inverse(1e300, [0.1, 0.9]) == pytest.approx(1e300)


def test_arguments_broadcast_like_those_of_a_ufunc():
    a, b = np.array([[0.0], [1.0], [2.0]]), np.arange(8)[::2]
    assert marcum_q(a, b).tolist() == [[marcum_q(x, y) for y in b] for x in a[:, 0]]
    assert isinstance(marcum_q(1, 2), float)
    assert marcum_q(np.empty((0, 1)), b).shape == (0, 4)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (marcum_q, (-1, 1), "^a must"),
        (marcum_q, (1, np.nan), "^b must"),
        (marcum_q, ([1, 2], [1, 2, 3]), "a and b do not broadcast"),
        (marcum_q_inverse, (1, 1.5), "^q must"),
        (marcum_q_inverse, (1, -0.5), "^q must"),
    ],
)
def test_invalid_arguments_are_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
