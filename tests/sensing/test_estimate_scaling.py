# SPDX-License-Identifier: GPL-3.0-or-later
"""A converter's counts in a wider type must not pass for a weak channel."""

import re

import numpy as np
import pytest
import scipy.io
from support.recordings import bursts, estimate, invoke, wav, write_sigmf

GAIN_DB = 20 * np.log10(0.04)


def counts(bits):
    """Their peak is about 0.8 of the converter's full scale."""
    return np.rint(bursts(amplitudes=0.04).view(np.float32) * 2.0 ** (bits - 1)).reshape(-1, 2)


def write(folder, kind, values):
    path = folder / f"a.{kind}"
    if kind == "npy":
        np.save(path, values)
    elif kind == "mat":
        scipy.io.savemat(path, {"x": values})
    elif kind == "h5":
        with pytest.importorskip("h5py").File(path, "w") as file:
            file["x"] = values
    elif kind == "wav":  # of 24 bits
        path.write_bytes(wav(values.reshape(-1, 1).view("u1")[:, :3].tobytes(), bits=24))
    elif kind == "sigmf":
        return write_sigmf(folder / "a", values.tobytes(), datatype="ci32_le")
    else:
        values.tofile(path)
    return path


@pytest.mark.parametrize(
    ("kind", "dtype", "bits"),
    [
        ("npy", "i4", 16),
        ("npy", "u2", 12),
        ("npy", "i8", 16),
        ("npy", "f4", 12),
        ("mat", "i2", 8),
        ("h5", "i4", 24),
        ("wav", "<i4", 16),
        ("sigmf", "<i4", 12),
        ("ci32", "<i4", 16),
        ("ci16", "<i2", 12),
    ],
)
def test_the_power_scale_that_the_warning_names_gives_the_gain(tmp_path, kind, dtype, bits):
    values = counts(bits) + (2 ** (bits - 1) if dtype == "u2" else 0)
    path = write(tmp_path, kind, values.astype(dtype))
    [warning] = estimate(path)["users"][0]["warnings"]
    [factor] = re.findall(rf"--power-scale .*?(\S+) for {bits} bits", warning)
    [user] = estimate(path, "--power-scale", factor)["users"]
    assert (user["gain_db"], user["warnings"]) == (pytest.approx(GAIN_DB, abs=0.05), [])


def test_a_calibration_in_watts_does_not_silence_the_warning(tmp_path):
    path = write(tmp_path, "npy", counts(16).astype("i4"))
    assert "too low" in estimate(path, "--power-scale=10dBm")["users"][0]["warnings"][0]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (counts(14).astype("i2"), "16-bit integers divided by 32768,"),
        (counts(7).astype("i2") << 4, "16-bit integers divided by 32768,"),
        (counts(10).astype("i4") << 16, "32-bit integers divided by 2147483648,"),
        (counts(16) / 2**15, "32-bit floats,"),
    ],
)
def test_the_line_tells_the_scale_and_values_at_the_top_of_their_type_get_no_warning(
    tmp_path, values, words
):
    [line] = invoke(write(tmp_path, "npy", values)).stderr.splitlines()
    assert words in line


def test_the_line_says_that_plain_numbers_are_not_scaled(tmp_path):
    result = invoke(write(tmp_path, "npy", counts(16).astype(int)))
    assert "64-bit integers taken as counts, not scaled," in result.stderr
