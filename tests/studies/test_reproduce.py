# SPDX-License-Identifier: GPL-3.0-or-later
"""`reproduce` writes every study, and the studies show what docs/paper.md says of them."""

import csv

import numpy as np
import pytest
from gnuradio.underlay.studies.network import Network
from gnuradio.underlay.studies.study import Sample, summarise
from scipy import stats
from support.command import gr_underlay, refusal
from support.tracking import fading_gains

NAMES = [*(f"fig{number}" for number in range(2, 10)), "table1", "table2", "rate-outage"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    np.save(folder / "trace.npy", 1e-9 * fading_gains(np.random.default_rng(0), 80, subcarriers=6))
    done = gr_underlay(
        *("reproduce", "--out", folder, "--realisations", 2, "--jobs", 1),
        *("--trace", folder / "trace.npy"),
    )
    assert done.returncode == 0, done.stderr
    return folder


def rows(results, name):
    with (results / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def curve(results, name, label, value="rate_bits", panel=""):
    found = [row for row in rows(results, name) if row["curve"] == label and panel in row["panel"]]
    assert found
    return np.array([float(row[value]) for row in found])


@pytest.mark.parametrize("name", NAMES)
def test_each_study_has_a_picture_and_means_within_their_intervals(results, name):
    assert (results / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    table = rows(results, name)
    value = list(table[0])[3]
    for row in table:
        assert float(row[f"{value}_low"]) <= float(row[value]) <= float(row[f"{value}_high"])


def test_rates_rise_with_the_target_and_keep_the_papers_order(results):
    order = ["bernstein-l1", "bernstein-linf", "bernstein-l2", "gaussian-l2", "perfect knowledge"]
    rates = np.array([curve(results, "fig2", label) for label in order])
    assert (np.diff(rates, axis=0) > 0).all()
    assert (np.diff(rates[:-1], axis=1) > 0).all()


def test_the_gap_to_perfect_knowledge_closes_with_the_error(results):
    perfect = curve(results, "fig4", "perfect knowledge")
    share = curve(results, "fig4", "bernstein-l1, target 0.01") / perfect
    assert share[0] > 0.9
    assert share[-1] < 0.5


def test_bernstein_keeps_its_promise_at_the_papers_size_and_gaussian_does_not(results):
    value = "probability_within_limit"
    promise = np.array([0.99, 0.9, 0.5, 0.3])
    assert (curve(results, "table2", "bernstein-l2, estimated", value) > promise).all()
    assert curve(results, "table2", "gaussian-l2, no estimate", value)[0] < 0.99


def test_exact_meets_each_target_where_l2_breaks_it(results):
    def outages(label):
        return curve(results, "rate-outage", label, "outage", "2 x 256")

    assert outages("exact") == pytest.approx([0.01, 0.05, 0.2], rel=0.01)
    assert outages("bernstein-l2")[0] > 0.04
    assert (curve(results, "rate-outage", "tracking", panel="measured") > 0).all()


def test_intervals_are_students():
    values = [3.0, 4.0, 6.0, 5.5]
    (point,) = summarise(Sample("", "curve", 1.0, {"rate_bits": value}) for value in values)
    expected = stats.t.interval(0.95, 3, np.mean(values), stats.sem(values))
    assert point.values["rate_bits"][1:] == pytest.approx(expected)


def test_the_true_gains_of_a_network_follow_what_its_users_know():
    shape = (2, 8)
    networks = [Network(np.random.default_rng(seed), [1, 1], 8, (2, 1)) for seed in range(500)]
    truth = np.array([network.known(0.3).gains for network in networks])
    mean = np.array([network.channel(0.3).mean_gain(shape) for network in networks])
    variance = np.array([network.channel(0.3).gain_variance(shape) for network in networks])
    assert truth.mean(axis=(0, 2)) == pytest.approx([0.25, 1.0], rel=0.07)
    assert np.mean((truth - mean) ** 2 / variance) == pytest.approx(1, rel=0.1)


def test_an_unknown_study_is_refused_with_the_nearest_name(tmp_path):
    assert "table1" in refusal("reproduce", "tabel1", "--out", tmp_path)
