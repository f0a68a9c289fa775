# SPDX-License-Identifier: GPL-3.0-or-later
"""Named columns, in text and in binary files: families, flags, units and forms of RSSI."""

import h5py
import numpy as np
import pytest
import scipy.io
from support.traces import assert_proportional, behind_gain_control, gains_of, rayleigh, read

TRUTH = rayleigh(40, 3, 8)
GAINS = gains_of(TRUTH)
TIMES = {"time": 0.01 * np.arange(40)}


def named(pattern, values):
    """`pattern` gets the indices of each column."""
    return {pattern.format(*at): values[(slice(None), *at)] for at in np.ndindex(values.shape[1:])}


def assert_gains(path, expected, **options):
    trace, warning = read(path, **options)
    np.testing.assert_allclose(gains_of(trace.values), expected, err_msg=str(path))
    return warning


@pytest.mark.parametrize(
    ("name", "form", "warns"),
    [
        ("signal_dbm", lambda rssi: rssi, False),
        ("wlan_radio.signal_strength", lambda rssi: rssi, False),
        ("rx_power (dBm)", lambda rssi: rssi, False),
        ("rssi", lambda rssi: rssi % 256, False),
        ("rssi_mW", lambda rssi: 10 ** (rssi / 10), False),
        ("rssi", lambda rssi: 10 ** (rssi / 10 - 9), True),
        ("rssi_dBm", abs, True),
        ("rssi", lambda rssi: rssi + 95, True),
    ],
)
def test_rssi_in_any_form_undoes_gain_control(table, name, form, warns):
    truth, logged, rssi = behind_gain_control(TRUTH[:, 0], 10**6)
    trace, warning = read(table({name: form(rssi)} | named("amp{}", abs(logged))))
    assert_proportional(trace.values[:, 0], gains_of(truth), 0.01)
    assert bool(warning) == warns


@pytest.mark.parametrize("other", ["var{}", "h_std{}", "snr{}", "noise_{}", "smoothed{}"])
def test_a_second_family_of_columns_is_no_part_of_the_band(table, other):
    columns = named("h{}", GAINS[:, 0]) | named(other, 0.05 * GAINS[:, 1])
    assert bool(assert_gains(table(columns), GAINS[:, :1])) == (other == "smoothed{}")


def test_users_that_a_header_names_are_kept_apart(table):
    letters = [named(f"ant{name}_sc{{}}", GAINS[:, at]) for at, name in enumerate("ABC")]
    for columns in (
        named("ant{}_sc{}", GAINS),
        named("sc{}_rx{}", GAINS.swapaxes(1, 2)),
        named("gain_{}_{}", GAINS),
        named("re_{}_{}", TRUTH.real.swapaxes(1, 2)) | named("im_{}_{}", TRUTH.imag.swapaxes(1, 2)),
        letters[0] | letters[1] | letters[2],
    ):
        for users in (None, 3):
            assert not assert_gains(table(TIMES | columns), GAINS, users=users)
    people = [named(name + "{}", GAINS[:, at]) for at, name in enumerate(["ann", "bob", "cy"])]
    path = table(people[0] | people[1] | people[2])
    assert "--users 3" in assert_gains(path, GAINS[:, :1])
    assert not assert_gains(path, GAINS, users=3)


def test_a_column_of_units_or_of_names_says_what_the_values_are(table):
    time, subcarrier = np.indices((40, 8)).reshape(2, -1)
    decibels = 10 * np.log10(GAINS[:, 0]) + 60
    assert_gains(table(named("sc{}", decibels) | {"unit": ["dB"] * 40}), 1e6 * GAINS[:, :1])
    long = {"time": time, "subcarrier": subcarrier, "value": decibels.ravel(), "unit": ["dB"] * 320}
    assert_gains(table(long), 1e6 * GAINS[:, :1])
    melted = {"time": time, "variable": [f"amp{n}" for n in subcarrier]}
    assert_gains(table(melted | {"value": abs(TRUTH[:, 0]).ravel()}), GAINS[:, :1])
    with pytest.raises(ValueError, match="several kinds"):
        read(table(long | {"unit": ["dB", "gain"] * 160}))


VALID = ~np.isin(np.arange(40), [3, 20, 21])


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("valid", 1 * VALID),
        ("crc_ok", VALID),
        ("isLost", ~VALID),
        ("mask", ~VALID),
        ("mask", VALID),
    ],
)
def test_packets_that_a_flag_calls_invalid_are_lost(table, tmp_path, name, flags):
    expected = GAINS * VALID[:, None, None]
    assert_gains(table({name: flags} | named("sc{}", GAINS[:, 0])), expected[:, :1])
    for each in (flags, np.tile(flags[:, None], 3), np.tile(flags[:, None, None], (3, 8))):
        np.savez(tmp_path / "t.npz", csi=TRUTH, **{name: each})
        assert_gains(tmp_path / "t.npz", expected)


def test_tables_and_records_in_binary_files(tmp_path):
    truth, logged, rssi = behind_gain_control(TRUTH[:, 0], 10**6)
    records = np.zeros(40, [("time", float), ("rssi", "i1"), ("csi", complex, 8), ("mac", "S17")])
    records["time"], records["rssi"], records["csi"] = TIMES["time"], rssi, logged
    columns = {"rssi": rssi} | named("amp{}", abs(logged))
    np.save(tmp_path / "a.npy", records)
    np.savez(tmp_path / "b.npz", log=records)
    np.save(tmp_path / "c.npy", np.rec.fromarrays(list(columns.values()), names=list(columns)))
    np.savez(tmp_path / "d.npz", data=np.c_[rssi, abs(logged)], columns=list(columns))
    scipy.io.savemat(tmp_path / "e.mat", {"log": columns})
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["run/packets"] = records
    with h5py.File(tmp_path / "g.h5", "w") as file:  # as pandas' to_hdf writes it
        file["df/axis0"], file["df/axis1"] = np.array(list(columns), "S"), np.arange(40)
        file["df/block0_items"], file["df/block0_values"] = file["df/axis0"][1:], abs(logged)
        file["df/block1_items"], file["df/block1_values"] = file["df/axis0"][:1], rssi[:, None]
    for path in sorted(tmp_path.iterdir()):
        trace, warning = read(path)
        assert_proportional(gains_of(trace.values[:, 0]), gains_of(truth), 0.01)
        assert not warning


def test_scaled_integers_and_their_mark_of_missing_values(tmp_path):
    stored = np.round(100 * (10 * np.log10(GAINS) - 20)).astype("i2")
    stored[5, 1, 2] = -4000
    with h5py.File(tmp_path / "t.nc", "w") as file:
        file["h"] = stored
        file["h"].attrs.update(scale_factor=0.01, add_offset=-40.0, units="dB", _FillValue=-4000)
    trace, _ = read(tmp_path / "t.nc")
    np.testing.assert_array_equal(trace.measured, stored != -4000)
    np.testing.assert_allclose(trace.values[trace.measured], 1e-6 * GAINS[trace.measured], 2e-3)


@pytest.mark.parametrize("name", ["mean_amplitude", "path_loss_db", "shadowing (dB)"])
def test_a_column_beside_the_subcarriers_does_not_give_them_its_unit(table, name):
    columns = TIMES | {name: 80 + GAINS[:, 1, 0]} | named("sc{}", 50 + GAINS[:, 0])
    assert not assert_gains(table(columns), 50 + GAINS[:, :1])


def test_the_frames_of_pandas(tmp_path):
    time, user = np.indices((40, 3)).reshape(2, -1)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["df/block0_values"], file["df/block0_items"] = GAINS.reshape(120, 8), np.arange(8)
        for level, (name, labels) in enumerate({"time": time, "user": user}.items()):
            file[f"df/axis1_label{level}"] = labels
            file[f"df/axis1_level{level}"] = np.arange(labels.max() + 1)
            file[f"df/axis1_level{level}"].attrs["name"] = np.bytes_(name)
    assert not assert_gains(tmp_path / "a.h5", GAINS)
    subcarrier, user = np.indices((8, 3)).reshape(2, -1)
    body = [[now, *row.T.ravel()] for now, row in enumerate(GAINS)]
    for head in (
        [["subcarrier", *subcarrier], ["user", *user], ["time", *[""] * 24]],
        [["", *subcarrier], ["", *user]],
    ):
        lines = (",".join(map(str, row)) for row in head + body)
        (tmp_path / "a.csv").write_text("\n".join(lines))
        assert not assert_gains(tmp_path / "a.csv", GAINS)
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["df/table"] = np.ones(40, [("index", int), ("values_block_0", float, 8)])
    with pytest.raises(ValueError, match="format='fixed'"):
        read(tmp_path / "b.h5")


@pytest.mark.parametrize("header", ["frame,slot", "subframe,frame", "trial,packet", "time,seq"])
@pytest.mark.parametrize("users", [1, 3])
def test_two_counters_make_one_clock(table, header, users):
    time, user = np.indices((40, users)).reshape(2, -1)
    counts = divmod(time, 10)[:: -1 if header.startswith("sub") else 1]
    columns = dict(zip(header.split(","), counts, strict=True)) | (
        {"user": user} if users > 1 else {}
    )
    path = table(columns | named("sc{}", GAINS[:, :users].reshape(-1, 8)))
    assert not assert_gains(path, GAINS[:, :users])


def test_beside_a_user_k_is_the_subcarrier_and_n_the_time(table):
    columns = dict(zip(["n", "user", "k"], np.indices(GAINS.shape).reshape(3, -1), strict=True))
    assert_gains(table(columns | {"gain": GAINS.ravel()}), GAINS)
