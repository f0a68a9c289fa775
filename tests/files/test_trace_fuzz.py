# SPDX-License-Identifier: GPL-3.0-or-later
"""Any small table or array is refused with a cause, or gives a trace that is safe to use."""

import warnings

import numpy as np
import pytest
from gnuradio.underlay.files.traces import read_trace

NAMES = [
    "time",
    "seq",
    "user",
    "node",
    "rx",
    "subcarrier",
    "frequency",
    "channel",
    "mac",
    "rssi",
    "rssi_mw",
    "valid",
    "unit",
    "path_loss_db",
    "gain",
    "amp",
    "phase",
    "re",
    "im",
    "id",
    "x",
    "sc0",
    "sc1",
    "sc2",
    "sc3",
    "ant0_sc0",
    "ant0_sc1",
    "ant1_sc0",
    "ant1_sc1",
]


def column(rng, rows):
    count = np.arange(rows)
    forms = [
        *[rng.exponential(size=rows)] * 4,
        rng.normal(-60, 5, rows),
        rng.integers(0, 2, rows),
        count,
        count % 3,
        count // 3,
        count**3,
        np.full(rows, rng.choice([0, 1, -1, 1e-300, 1e300])),
    ]
    values = forms[rng.integers(len(forms))].astype(float)
    values[rng.uniform(size=rows) < rng.choice([0, 0, 0.1, 0.9])] = rng.choice([0, np.nan, np.inf])
    return values


def write(rng, folder):
    rows, width = rng.choice([1, 2, 3, 6, 18, 36]), rng.choice([1, 2, 3, 5, 8])
    shared = column(rng, rows * width).reshape(rows, width)
    matrix = np.column_stack([*(column(rng, rows) for _ in range(rng.integers(4))), shared])
    names = [*rng.choice(NAMES, matrix.shape[1] - width), *(f"sc{n}" for n in range(width))]
    names = rng.choice(NAMES, len(names)) if rng.uniform() < 0.3 else names
    form = rng.integers(5)
    if form < 2:
        header = ",".join(names) * form
        np.savetxt(folder / "t.csv", matrix, "%g", ",", header=header, comments="")
        return folder / "t.csv"
    beside = dict(zip(names, matrix.T, strict=True))
    arrays = [{"h": matrix}, beside, {"h": np.stack([shared, shared[::-1]], axis=1), **beside}]
    np.savez(folder / "t.npz", **arrays[form - 2])
    return folder / "t.npz"


@pytest.mark.parametrize("seed", range(3))
def test_a_random_file_is_read_or_refused(tmp_path, seed):
    rng, taken = np.random.default_rng(seed), 0
    for _ in range(200):
        path, values = write(rng, tmp_path), rng.choice([None, None, "db", "amplitude"])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", RuntimeWarning)
            try:
                trace = read_trace(path, values=values)
            except ValueError:
                continue
        assert np.isfinite(trace.values).all()
        assert 0 < trace.mean_gain < np.inf
        taken += 1
    assert taken > 50
