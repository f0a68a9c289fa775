# SPDX-License-Identifier: GPL-3.0-or-later
"""Writers of a trace's file."""

import numpy as np
import pytest


@pytest.fixture
def table(tmp_path):
    def write(columns, header=True, title="", delimiter=","):
        rows = [list(columns)] * header + list(zip(*columns.values(), strict=True))
        lines = (delimiter.join(map(str, row)) + "\n" for row in rows)
        (tmp_path / "t.csv").write_text(title + "".join(lines))
        return tmp_path / "t.csv"

    return write


@pytest.fixture
def saved(tmp_path):
    def save(array):
        np.save(tmp_path / "t.npy", array)
        return tmp_path / "t.npy"

    return save
