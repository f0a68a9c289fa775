# SPDX-License-Identifier: GPL-3.0-or-later
"""A primary user that is known only by its mean gains."""

import numpy as np
import pytest
import yaml
from gnuradio import underlay as ul
from support.command import ROOT


def written(folder, **content):
    (folder / "scenario.yaml").write_text(yaml.safe_dump(content))
    return folder / "scenario.yaml"


def test_the_meter_shows_most_of_the_target_and_no_more(tmp_path):
    path = written(tmp_path, channel={"doppler": 15}, primaries={"knowledge": "rayleigh"})
    summary = ul.simulate(path, slots=6000)
    assert 0.02 <= summary["primaries"][0]["outage_measured"] <= 0.05
    assert min(user["packets_delivered"] for user in summary["users"]) > 1000


def test_it_sends_no_pilots_and_an_unknown_profile_costs_power(tmp_path):
    def mean_interference(name, **known):
        path = written(tmp_path, primaries={"knowledge": "rayleigh", "traffic_power": 0, **known})
        ul.simulate(path, slots=20, record=tmp_path / name)
        assert not np.fromfile(tmp_path / name / "primary0.sigmf-data", np.complex64).any()
        return np.load(tmp_path / name / "grants.npz")["power"][5:].sum(axis=1).mean() * 10**-9.5

    # The conditional value at risk of an exponential law is 1 + log(20) times its mean.
    unknown = mean_interference("unknown", profile="unknown")
    assert unknown == pytest.approx(1e-12 / (1 + np.log(20)), rel=0.08)
    assert mean_interference("known") > 1.5 * unknown


def test_it_is_protected_beside_a_primary_user_with_pilots():
    summary = ul.simulate(ROOT / "examples/scenarios/television.yaml", slots=1000)
    without, with_pilots = summary["primaries"]
    assert 0 < without["outage_measured"] <= 0.05
    assert 0 < with_pilots["outage_measured"] <= 0.05
    assert without["protection"]["slots_judged"] == 0 < with_pilots["protection"]["slots_judged"]


def test_on_radios_neither_a_gain_nor_a_profile_is_assumed(tmp_path):
    def station(**user):
        path = written(tmp_path, primaries={"knowledge": "rayleigh"}, users=user)
        return ul.Station(path, "base-station", frequency=1e9, dry_run=True)

    with pytest.raises(ValueError, match="user 0 needs a primary_gain"):
        station(weight=1)
    (gains,) = station(primary_gain="-70 dB").knowledge
    assert (gains.mean.item(), gains.correlation) == (pytest.approx(1e-7), None)
