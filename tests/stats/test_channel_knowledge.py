# SPDX-License-Identifier: GPL-3.0-or-later
import pickle

import numpy as np
import pytest
from gnuradio.underlay import BoundedGains, Correlation, EstimatedChannel, KnownGains, RayleighGains
from support.gaussian_channels import gaussian


@pytest.mark.parametrize("taps", [1, 3, 8])
def test_equal_taps_give_equation_19(taps):
    dft = np.fft.fft(np.eye(8), norm="ortho")[:, :taps]
    correlation = Correlation.taps(8, taps)
    np.testing.assert_allclose(correlation.matrix, 8 / taps * dft @ dft.conj().T, atol=1e-14)
    assert (correlation.rank, correlation.is_independent) == (taps, taps == 8)


@pytest.mark.parametrize("indices", [[-26, -1, 1, 2, 26], [0, 5]])
def test_a_delay_profile_gives_its_fourier_transform(indices):
    delays, powers, spacing = np.array([0, 310e-9, 2510e-9]), np.array([4, 2, 1]), 15e3
    offsets = np.subtract.outer(indices, indices) * spacing
    expected = np.exp(-2j * np.pi * offsets[:, :, None] * delays) @ powers / 7
    correlation = Correlation.from_delay_profile(indices, delays, powers, spacing)
    np.testing.assert_allclose(correlation.matrix, expected, atol=1e-12)


def test_a_matrix_keeps_its_rank_and_an_identity_means_independence():
    matrix = Correlation.taps(16, 3).matrix
    assert Correlation.from_matrix(matrix).rank == 3
    single = Correlation.from_matrix(matrix.astype(np.complex64))
    np.testing.assert_allclose(single.matrix, matrix, atol=1e-6)
    assert Correlation.from_matrix(np.eye(4)).is_independent


def test_moments_are_those_of_the_drawn_gains():
    rng = np.random.default_rng(0)
    estimate, factor = gaussian(rng, 2, 3), gaussian(rng, 2, 3, 2)
    channel = EstimatedChannel.from_factor(estimate, factor).with_error_scale([0.25, 1])
    errors = np.einsum("knl,dkl->dkn", factor, gaussian(rng, 200_000, 2, 2)) * [[0.5], [1]]
    gains = abs(estimate + errors) ** 2
    np.testing.assert_allclose(channel.mean_gain((2, 3)), gains.mean(axis=0), rtol=0.01)
    np.testing.assert_allclose(channel.gain_variance((2, 3)), gains.var(axis=0), rtol=0.03)
    np.testing.assert_allclose((abs(channel.factor) ** 2).sum(axis=2), channel.error_variance)


@pytest.mark.parametrize("mean", [2.0, [2, 2, 2], [[2], [2]], np.full((3, 2), 2, np.float32).T])
def test_scalars_rows_and_columns_broadcast(mean):
    for channel in (RayleighGains(mean), KnownGains(mean), BoundedGains(0, 4, mean=mean)):
        assert channel.mean_gain((2, 3)).tolist() == [[2, 2, 2]] * 2


def test_a_channel_keeps_its_values_when_the_callers_array_changes():
    gains = np.ones(3)
    channel = KnownGains(gains)
    gains[0] = np.nan
    assert pickle.loads(pickle.dumps(channel)).mean_gain((1, 3)).tolist() == [[1, 1, 1]]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: KnownGains([1, -1]), r"gains must .* not negative, but is -1.0 at \[1\]"),
        (lambda: KnownGains([1j]), "gains must be real"),
        (lambda: KnownGains([[1, 2], [3]]), "gains"),
        (lambda: KnownGains([]), "gains is empty"),
        (lambda: KnownGains("1"), "gains must be numeric"),
        (lambda: KnownGains(None), "gains must be numeric"),
        (lambda: KnownGains(np.ones((1, 1, 1))), "gains must have at most 2"),
        (lambda: RayleighGains([1, np.inf]), "mean must be finite"),
        (lambda: RayleighGains([0, np.nan, 1]), "mean"),
        (lambda: RayleighGains(np.ones(4), Correlation.taps(8, 2)), "correlation is for 8"),
        (lambda: RayleighGains(np.ones(4), np.eye(4)), "correlation must be a Correlation"),
        (lambda: RayleighGains(1, Correlation.taps(8, 2)).check_shape((2, 4)), "correlation"),
        (lambda: RayleighGains(np.ones((4, 2))).check_shape((2, 4)), "mean .* transposed"),
        (lambda: EstimatedChannel([1, complex(0, np.nan)], 1), "estimate must be finite"),
        (lambda: EstimatedChannel(np.inf, 1), "estimate must be finite"),
        (lambda: EstimatedChannel([1, 1], -0.1), "error_variance"),
        (lambda: EstimatedChannel(np.ones((2, 4)), [1, 1]), r"error_variance .* \(2, 1\)"),
        (lambda: EstimatedChannel.from_factor(np.ones((2, 4)), np.ones((2, 3, 1))), "factor"),
        (lambda: EstimatedChannel.from_factor(np.ones((2, 4)), np.ones((3, 4, 1))), "factor"),
        (lambda: EstimatedChannel(np.ones((2, 4)), 1).with_error_scale([1, 1, 1]), "scale"),
        (lambda: BoundedGains(2, 1), "high"),
        (lambda: BoundedGains(0, 1, mean=2), "mean"),
        (lambda: BoundedGains(0, 1, mean=0.1, symmetric=True), "mean"),
        (lambda: BoundedGains(0, 1, mean_range=(0.6, 0.4)), "mean_range"),
        (lambda: BoundedGains(0, 1, mean_range=0.5), "mean_range"),
        (lambda: BoundedGains(0, 1, mean=0.1, variance=0.1), "variance"),
        (lambda: BoundedGains(0, 1, unimodal="no"), "unimodal"),
        (lambda: Correlation.taps(4, 5), "taps"),
        (lambda: Correlation.taps(4, 0), "taps"),
        (lambda: Correlation.taps(4.5, 1), "subcarriers"),
        (lambda: Correlation.from_matrix(np.ones((2, 3))), "matrix must be square"),
        (lambda: Correlation.from_matrix(2 * np.eye(2)), "matrix must have ones"),
        (lambda: Correlation.from_matrix([[1, 0.5], [0, 1]]), "matrix must be Hermitian"),
        (lambda: Correlation.from_matrix([[1, 2], [2, 1]]), "matrix must be positive"),
        (lambda: Correlation.from_delay_profile(8, [0, 1e-6], [0, -3], 15e3), "powers"),
        (lambda: Correlation.from_delay_profile(8, [0, 1e-6], [1, 1], 0), "spacing"),
    ],
)
@pytest.mark.filterwarnings("ignore:Creating an ndarray from ragged")
def test_invalid_arguments_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
