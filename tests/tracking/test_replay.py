# SPDX-License-Identifier: GPL-3.0-or-later
"""`replay`, judged from its grants alone."""

import dataclasses
import json

import numpy as np
import pytest
from gnuradio.underlay.methods.allocate import METHODS
from gnuradio.underlay.studies.fading import uplink_gains
from gnuradio.underlay.tracking.replay import ReplaySettings, replay
from support.command import gr_underlay, refusal
from support.tracking import fading_gains

SETTINGS = ReplaySettings(lag=3, outage=0.05, max_interference=1.5, max_power=10.0)
OPTIONS = ["--lag", 3, "--outage", "5%", "--max-interference", 3.75, "--max-power", 1000]


def channels(snapshots, seed=0):
    rng = np.random.default_rng(seed)
    gains = fading_gains(rng, snapshots)
    return gains, uplink_gains(rng, gains.shape)


def at_holders(values, user):
    return np.take_along_axis(values, np.maximum(user, 0)[:, None], axis=1)[:, 0]


def foresight_bound(gains, uplink, limit, cap):
    """Each snapshot's dual bound on the rate with perfect knowledge, by bisection on the price."""
    low, high = np.full((2, len(gains), 1, 1), [[[[-12.0]]], [[[12.0]]]])
    for _ in range(16):
        price = np.exp((low + high) / 2)
        power = np.clip(1 / (price * gains + 1e-30) - 1 / uplink, 0, cap)
        profit = np.log1p(uplink * power) - price * gains * power
        used = at_holders(gains * power, profit.argmax(axis=1)).sum(axis=1)[:, None, None]
        low, high = np.where(used > limit, [np.log(price), high], [low, np.log(price)])
    return (profit.max(axis=1).sum(axis=1) + price.ravel() * limit) / np.log(2)


@pytest.mark.parametrize(
    ("name", "share"),
    [("wsr_nlos_roam", 0.92), ("wsr_still_then_moving", 0.82), ("csidata_static", 0.925)],
)
def test_measured_traces_hold_the_target_near_the_foresight_rate(measured, tmp_path, name, share):
    gains = np.abs(np.load(measured / f"{name}.npy")).astype(float) ** 2
    uplink = uplink_gains(np.random.default_rng(11), gains.shape)
    np.save(tmp_path / "uplink.npy", uplink)
    result = gr_underlay(
        *("replay", measured / f"{name}.npy", *OPTIONS, "--max-subcarrier-power", 4, "--json"),
        *("--uplink", tmp_path / "uplink.npy", "--save", tmp_path / "grants.npz"),
    )
    assert result.returncode == 0, result.stderr
    summary = json.loads(result.stdout)
    with np.load(tmp_path / "grants.npz") as grants:
        user, power = grants["user"], grants["power"]
    outages = (at_holders(gains, user) * power).sum(axis=1) > 3.75
    rates = np.log2(1 + at_holders(uplink, user) * power).sum(axis=1)
    achieved = rates.sum() / foresight_bound(gains, uplink, 3.75, 4.0).sum()
    assert power.max() <= 4
    assert (np.cumsum(outages) <= 0.05 * np.arange(1, len(gains) + 1))[40:].all()
    assert achieved >= share
    assert summary["outage_measured"] == pytest.approx(outages.mean())
    assert summary["share_of_foresight"] == pytest.approx(achieved, abs=0.003)


def test_a_grant_depends_on_nothing_later_than_the_lag_allows():
    gains, uplink = channels(60)
    whole = replay(gains, uplink, SETTINGS)
    changed = gains[:50].copy()
    changed[40:] *= np.random.default_rng(1).exponential(size=changed[40:].shape)
    part = replay(changed, uplink[:50], SETTINGS)
    assert np.array_equal(part.power[:43], whole.power[:43])
    assert not np.array_equal(part.power[43], whole.power[43])


def test_gains_of_1e_12_and_a_limit_of_1e_15_give_the_same_rates():
    gains, uplink = channels(60)
    tiny = dataclasses.replace(SETTINGS, max_interference=1.5e-15, max_power=10e-3)
    expected = replay(gains, uplink, SETTINGS).rate
    assert replay(gains * 1e-12, uplink * 1e3, tiny).rate == pytest.approx(expected, rel=5e-3)


def test_lost_snapshots_and_a_dead_link_are_not_taken_for_a_clear_channel():
    truth, uplink = channels(300)
    recorded = truth * (np.random.default_rng(2).uniform(size=(300, 2, 1)) > 0.1)
    recorded[100:200, 0] = 0
    result = replay(recorded, uplink, SETTINGS)
    interference = (at_holders(truth, result.user) * result.power).sum(axis=1)
    assert (interference > 1.5).mean() <= 0.05
    assert not (result.user[103:203] == 0).any()
    assert (result.rate > 0).mean() > 0.8


@pytest.mark.parametrize("method", METHODS)
def test_every_method_replays_within_the_target(method):
    result = replay(*channels(80), dataclasses.replace(SETTINGS, method=method))
    assert (result.interference > 1.5).mean() <= 0.05
    assert (result.rate > 0).mean() > 0.3


def test_without_tracking_a_prediction_taken_as_true_breaks_the_target():
    settings = dataclasses.replace(SETTINGS, method="naive", tracking=False)
    assert (replay(*channels(100), settings).interference > 1.5).mean() > 0.3


def test_a_table_of_gains_is_replayed_and_drawn(tmp_path):
    np.savetxt(tmp_path / "trace.csv", channels(40)[0].reshape(40, -1), delimiter=",")
    picture = tmp_path / "run.png"
    result = gr_underlay(
        "replay",
        tmp_path / "trace.csv",
        "--users",
        2,
        *OPTIONS,
        "--plot",
        picture,
        "--method=gaussian-l2",
    )
    assert "40 snapshots at lag 3" in result.stdout, result.stderr
    assert result.stderr.count("gaussian-l2 is not guaranteed") == 1
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_log_that_lacks_packets_takes_an_uplink_with_or_without_them(tmp_path):
    gains, uplink = (each[:, :1] for each in channels(60))
    kept = np.delete(np.arange(60), [30, 31, 32])
    header = ",".join(["snapshot", *(f"sc{n}" for n in range(12))])
    np.savetxt(tmp_path / "t.csv", np.c_[kept, gains[kept, 0]], delimiter=",", header=header)
    powers = []
    uplink[30:33] = uplink[33]
    for links in (uplink, uplink[kept]):
        np.save(tmp_path / "u.npy", links)
        files = ("--uplink", tmp_path / "u.npy", "--save", tmp_path / "g.npz")
        assert gr_underlay("replay", tmp_path / "t.csv", *files).returncode == 0
        powers.append(np.load(tmp_path / "g.npz")["power"])
    np.testing.assert_array_equal(*powers)
    assert not powers[0][33:36].any()
    assert powers[0][40:].any()


def test_bad_input_is_named_and_an_earlier_result_kept(tmp_path):
    trace, short, grants = tmp_path / "trace.npy", tmp_path / "short.npy", tmp_path / "grants.npz"
    np.save(trace, channels(20)[0])
    np.save(short, channels(10)[1])
    grants.write_text("earlier")
    command = ("replay", trace, *OPTIONS, "--save", grants)
    assert "short.npy: shape (10, 2, 12)" in refusal(*command, "--uplink", short)
    assert "--outage" in refusal(*command, "--outage", 5)
    assert "xyz" in refusal(*command, "--plot", tmp_path / "run.xyz")
    assert grants.read_text() == "earlier"
