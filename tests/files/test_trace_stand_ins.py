# SPDX-License-Identifier: GPL-3.0-or-later
"""Constants and noise in place of a measurement are missing values, and fades are not."""

import numpy as np
import pytest
from support.traces import gains_of, rayleigh, read

# The number of paths, and the correlation from one snapshot to the next.
KINDS = {
    "slow": (4, 0.995),
    "fast": (4, 0),
    "rich": (52, 0.995),
    "white": (52, 0),
    "flat": (1, 0.99),
}


def channel(kind, snapshots=200, subcarriers=52, seed=0):
    return rayleigh(
        snapshots, 2, subcarriers, min(KINDS[kind][0], subcarriers), KINDS[kind][1], seed
    )


def noise(shape, decibels):
    return (
        10 ** (decibels / 20)
        * (np.random.default_rng(5).normal(size=(*shape, 2)) @ [1, 1j])
        / 2**0.5
    )


def assert_missing(path, missing, **options):
    trace, warning = read(path, **options)
    measured = np.zeros(missing.shape, bool)
    measured[:, :, trace.columns] = trace.measured
    np.testing.assert_array_equal(~measured, missing)
    return warning


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("subcarriers", [8, 16, 52])
def test_fades_are_measurements(saved, kind, subcarriers):
    gains = gains_of(channel(kind, 2000, subcarriers))
    gains[1000:1200] *= 1e-3  # a shadow
    trace, warning = read(saved(gains))
    assert trace.measured.all()
    assert not warning


@pytest.mark.parametrize("name", ["wsr_nlos_roam", "wsr_still_then_moving", "csidata_static"])
def test_measured_traces_lose_nothing(measured, name):
    trace, warning = read(measured / f"{name}.npy")
    assert trace.measured[np.load(measured / f"{name}.npy") != 0].all()
    assert not warning


@pytest.mark.parametrize("kind", ["slow", "white"])
@pytest.mark.parametrize("constant", [1e-9, 1e-6, 0.01, 0.1, -1])
def test_packets_of_one_constant_are_lost(saved, kind, constant):
    gains = gains_of(channel(kind))
    for share in (0.005, 0.7):
        lost = np.random.default_rng(3).uniform(size=(200, 2, 1)) < share
        assert lost.any()
        assert_missing(saved(np.where(lost, constant, gains)), np.broadcast_to(lost, gains.shape))


def test_single_values_of_one_constant_are_missing(saved):
    gains = gains_of(channel("white"))
    missing = np.random.default_rng(3).uniform(size=gains.shape) < 0.01
    assert "constant" in assert_missing(saved(np.where(missing, 1e-3, gains)), missing)
    decibels = np.where(missing, 0, 10 * np.log10(gains) - 60)
    assert_missing(saved(decibels), missing, values="db")
    assert_missing(saved(np.where(missing, 9.96921e36, gains)), missing)  # netCDF's fill value


@pytest.mark.parametrize("kind", ["slow", "fast", "rich", "white"])
def test_packets_of_noise_are_lost(saved, kind):
    truth = channel(kind)
    lost = np.zeros(truth.shape, bool)
    lost[0, 0], lost[50], lost[100:105, 1] = True, True, True
    lost[120:190, 0] = kind != "white"  # there it is no different from a shadow
    assert "noise" in assert_missing(saved(np.where(lost, noise(truth.shape, -24), truth)), lost)


@pytest.mark.parametrize("kind", ["slow", "fast", "rich", "white"])
@pytest.mark.parametrize("band", [np.r_[:26], np.r_[26:52], np.r_[:13, 26:52]])
def test_the_empty_part_of_a_narrow_packet_is_missing(saved, kind, band):
    truth = channel(kind)
    empty = np.zeros(truth.shape, bool)
    empty[3::4, :, band] = True
    trace, warning = read(saved(np.where(empty, noise(truth.shape, -25), truth)))
    assert not trace.measured[empty].any()
    assert trace.measured[~empty].mean() > 0.98  # a fade beside the noise goes with it
    assert "noise in a part" in warning


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("level", [-18, -40])
@pytest.mark.parametrize("order", [np.arange(64), np.fft.ifftshift(np.arange(64))])
def test_null_subcarriers_that_hold_noise_are_left_out(saved, kind, level, order):
    truth = np.insert(channel(kind, 400), [0] * 6 + [26] + [52] * 5, 0, axis=2)
    logged = np.where(truth == 0, noise(truth.shape, level), truth)
    trace, warning = read(saved(logged[:, :, order]))
    np.testing.assert_array_equal(trace.values, channel(kind, 400))
    assert "12 subcarriers" in warning


def test_noise_anywhere_is_left_out_but_a_weak_channel_is_kept(saved):
    truth = channel("slow", 400)
    null = np.isin(np.arange(52), [3, *range(30, 52)])
    missing = np.broadcast_to(null, truth.shape)
    assert_missing(saved(np.where(null, noise(truth.shape, -16), truth)), missing)
    floor = np.random.default_rng(0).normal(-25, 1, truth.shape)
    assert_missing(
        saved(np.where(null, floor, 10 * np.log10(gains_of(truth)))), missing, values="db"
    )
    assert read(saved(truth * np.where(null, 0.1, 1)))[0].measured.all()


@pytest.mark.parametrize("huge", [65535, 2.4e9])
def test_a_huge_value_is_kept_but_does_not_set_the_mean_gain(saved, huge):
    gains = gains_of(channel("slow"))
    logged = gains.copy()
    logged[70, 1, 5] = huge
    trace, warning = read(saved(logged))
    assert trace.values[70, 1, 5] == huge
    assert trace.mean_gain == pytest.approx(gains.mean(), rel=1e-3)
    assert "[70, 1, 5]" in warning


def test_a_wide_capture_that_is_mostly_noise_of_uneven_level(saved):
    truth = channel("slow", 300, 128)
    null = (np.arange(128) < 70) | (np.arange(128) == 99)
    floor = noise(truth.shape, -42) * (2 + np.sin(np.arange(128)))
    logged = np.where(null, floor, truth * np.minimum(1, 10 ** ((np.arange(128) - 76) / 10)))
    logged[:, :, 0] = 0.02 + noise(truth.shape[:2], -46)  # a spur
    trace, _ = read(saved(np.round(3000 * logged)))
    assert not null[trace.columns].any()
    assert len(trace.columns) >= 55


def test_copies_of_the_last_packet_are_lost_but_a_still_channel_is_not(saved):
    truth = channel("slow")
    lost = np.zeros(truth.shape, bool)
    lost[10, 0], lost[60:150, 1] = True, True
    filled = truth.copy()
    filled[10, 0], filled[60:150, 1] = truth[9, 0], truth[59, 1]
    assert "repeats" in assert_missing(saved(filled), lost)
    for still in (np.repeat(truth[:20], 10, axis=0), truth[np.r_[[60] * 60, 60:200]]):
        assert read(saved(still))[0].measured.all()


@pytest.mark.parametrize(
    ("level", "fill"), [(1, 1e20), (1, 9.96921e36), (1, 65535), (1e-12, 1), (1e-3, 1)]
)
def test_a_large_fill_value_is_missing_however_often_it_comes(saved, level, fill):
    gains = level * gains_of(channel("slow", subcarriers=64))
    missing = np.zeros(gains.shape, bool)
    missing[:, :, np.r_[:6, 32, 59:64]] = True
    assert_missing(saved(np.where(missing, fill, gains)), missing)
    if fill > 1e4 * level:
        missing[30:60] = True
        assert_missing(saved(np.where(missing, fill, gains)), missing)


def test_guard_bands_of_a_constant_at_the_channels_level_spoil_nothing(saved):
    decibels = 10 * np.log10(gains_of(channel("slow", subcarriers=64)))
    missing = np.broadcast_to(np.isin(np.arange(64), np.r_[:6, 32, 59:64]), decibels.shape)
    assert_missing(saved(np.where(missing, 0, decibels - 8)), missing, values="db")


@pytest.mark.parametrize("subcarriers", [2, 16])
def test_a_flat_channel_in_whole_decibels_loses_nothing(saved, subcarriers):
    truth = channel("flat", 400, subcarriers)
    decibels = np.round(10 * np.log10(gains_of(truth * (1 + noise(truth.shape, -32)))))
    assert read(saved(decibels), values="db")[0].measured.all()
