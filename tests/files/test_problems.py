# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
import scipy.io
from gnuradio.underlay.files.problems import load_problem
from gnuradio.underlay.methods.allocate import allocate
from support.command import ROOT

GAINS = [[1.0, 2, 3], [4, 5, 6]]
EXAMPLES = [p for p in (ROOT / "examples" / "problems").iterdir() if p.suffix != ".csv"]


@pytest.fixture
def load(tmp_path):
    def write_and_load(channel=None, primary=None, **top):
        channel = channel or {"kind": "rayleigh", "mean": 1}
        primary = {"max_interference": 1, "outage": 0.1, "channel": channel, **(primary or {})}
        content = {"gains": GAINS, "max_power": 1, "primaries": [primary], **top}
        (tmp_path / "p.json").write_text(json.dumps(content))
        return load_problem(tmp_path / "p.json").problem

    return write_and_load


@pytest.mark.parametrize("path", sorted(EXAMPLES), ids=lambda path: path.name)
def test_every_example_has_a_guaranteed_solution(path):
    stated = load_problem(path)
    allocation = allocate(stated.problem, stated.method)
    assert allocation.guaranteed
    assert allocation.rate > 1


def test_matrices_come_from_files_beside_the_problem(load, tmp_path):
    estimate = np.array(GAINS) * (1 - 2j)
    scipy.io.savemat(tmp_path / "m.mat", {"g": GAINS, "h": estimate, "w": [[1.0], [2]], "e": 0.5})
    np.save(tmp_path / "r.npy", np.eye(3))
    channel = {"kind": "estimated", "estimate": "m.mat:h", "error_variance": "m.mat:e"}
    channel["correlation"] = {"matrix": "r.npy"}
    problem = load(channel, gains="m.mat:g", weights="m.mat:w")
    assert (problem.gains.tolist(), problem.weights.tolist()) == (GAINS, [1, 2])
    np.testing.assert_array_equal(problem.primaries[0].channel.estimate, estimate)
    assert problem.primaries[0].channel.is_independent


def test_a_delay_profile_of_whole_samples_is_the_same_as_taps(load):
    def matrix(correlation):
        channel = {"kind": "rayleigh", "mean": 1, "correlation": correlation}
        return load(channel).primaries[0].channel.correlation.matrix

    profile = {"delays": [0, "1 us"], "powers": ["-3 dB", "-3 dB"], "spacing": 1e6 / 3}
    np.testing.assert_allclose(matrix(profile), matrix({"taps": 2}), atol=1e-9)


def test_every_statement_about_bounded_gains_arrives(load):
    stated = {"low": 0, "high": 4, "mean_low": 1.5, "mean_high": 2.5, "variance": 0.25}
    primary = load({"kind": "bounded", "unimodal": "yes", **stated}, {"delta": "99%"}).primaries[0]
    assert {key: getattr(primary.channel, key) for key in stated} == stated
    assert (primary.channel.unimodal, primary.channel.symmetric) == (True, False)
    assert (primary.delta, primary.channel.correlation) == (0.99, None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_pwoer": 1}, "unknown key 'max_pwoer'; did you mean 'max_power'"),
        ({"method": "bernstien-l1"}, "method: .*did you mean 'bernstein-l1'"),
        ({"gains": [[1, float("nan")]]}, r"gains: at \[0, 1\]: must be finite, not NaN"),
        ({"gains": [[1, -2]]}, r"gains: must not be negative.* -2 at \[0, 1\]"),
        ({"gains": [[1, 2], [3]]}, "gains: row 1 has 1 values"),
        ({"gains": "1+2i"}, "gains: must be real"),
        ({"gains": "absent.csv"}, "gains: .*absent.csv: No such file"),
        ({"users": 3, "subcarriers": 2}, "gains: .*transposed"),
        ({"gains": 1, "users": 10**9}, "gains: .*users are more than the limit"),
        ({"max_power": [1, 2, 3]}, "max_power: .*transposed"),
        ({"primaries": None}, "primaries: is missing"),
        ({"primaries": [{}] * 65}, "primaries: .*limit of 64"),
        ({"primary": {"outage": 0}}, r"primaries\[0\].outage: must lie in"),
        ({"primary": {"delta": 0.5}}, r"primaries\[0\]: delta"),
        ({"channel": {"knid": "known"}}, ".*channel: .*did you mean 'kind'"),
        (
            {"channel": {"kind": "known", "gains": np.ones((3, 2)).tolist()}},
            ".*gains: .*transposed",
        ),
        ({"channel": {"kind": "bounded", "low": 2, "high": 1}}, ".*channel: high must not be"),
    ],
)
def test_a_wrong_problem_is_refused_with_its_file_and_field(load, change, message):
    with pytest.raises(ValueError, match=rf"p\.json: {message}"):
        load(**change)
