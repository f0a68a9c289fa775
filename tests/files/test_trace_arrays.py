# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces in binary files: their axes, their values, and what they did not measure."""

import gzip
import pickle
import sys
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.underlay.files import limits
from gnuradio.underlay.files.arrays import load_array
from gnuradio.underlay.files.traces import load_trace
from support.traces import assert_proportional, behind_gain_control, channels, gains_of, read

TRUTH = channels()
GAINS = gains_of(TRUTH)
PARTS = np.stack([TRUTH.real, TRUTH.imag], axis=-1)


def compound(array, fields):
    return np.rec.fromarrays([array.real, array.imag], names=fields)


def write_v73(path, variables):
    """As MATLAB does: after a block of its own, column-major, and with a class for each array."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, (array, kind) in variables.items():
            stored = compound(array.T, "real,imag") if np.iscomplexobj(array) else array.T
            file.create_dataset(name, data=stored, compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64")


@pytest.mark.parametrize(
    ("array", "options", "warns"),
    [
        (TRUTH, {}, False),
        (PARTS, {}, False),
        (np.moveaxis(PARTS, -1, 0), {}, False),
        (compound(TRUTH, "re,im"), {}, False),
        (TRUTH[:, None, None, :, None, None], {}, False),
        (TRUTH.transpose(1, 0, 2)[None, None, None, :, None], {}, False),  # Sionna, over symbols
        (TRUTH[None, :, :, :, None], {}, False),
        (TRUTH.transpose(0, 2, 1), {}, True),
        (TRUTH.transpose(1, 0, 2), {}, True),
        (TRUTH.transpose(1, 2, 0), {"users": 3}, True),
        (TRUTH.transpose(2, 1, 0), {"axes": "subcarrier,user,time"}, False),
        (TRUTH.transpose(2, 0, 1)[None], {"axes": ["Subcarriers", "time", "user"]}, False),
        (PARTS.transpose(2, 1, 0, 3), {"axes": "subcarrier,user,time"}, False),
        (PARTS.transpose(0, 3, 2, 1), {"axes": "time,part,subcarrier,user"}, False),
        (TRUTH.reshape(40, -1).T, {"axes": "user,subcarrier,time", "users": 3}, False),
        (TRUTH.swapaxes(1, 2).reshape(40, -1), {"axes": "time,subcarrier,user", "users": 3}, False),
    ],
)
def test_any_order_of_axes_gives_the_same_trace(saved, array, options, warns):
    trace, warning = read(saved(array), **options)
    np.testing.assert_array_equal(trace.values, TRUTH)
    assert ("--axes" in warning and "--values" in warning) if warns else not warning
    assert "40 snapshots, 3 users, 8 subcarriers used, complex coefficients" in trace.reading


def test_each_pair_of_antennas_is_a_user(saved):
    truth = channels(users=6)
    path = saved(truth.reshape(40, 3, 2, 8).transpose(0, 3, 1, 2))
    for axes in (None, "time,subcarrier,user,user"):
        trace, warning = read(path, axes=axes)
        np.testing.assert_array_equal(trace.values, truth)
        assert bool(warning) == (axes is None)


def test_fewer_snapshots_than_subcarriers_are_taken_as_they_are_with_a_warning(saved):
    for array in (TRUTH.T, TRUTH[:, 0].T):
        trace, warning = read(saved(array))
        assert len(trace.values) == 8
        assert "--axes" in warning


def test_two_users_in_decibels_are_not_taken_for_parts(saved):
    decibels = 10 * np.log10(GAINS[:, :2])
    with pytest.raises(ValueError, match="--values db"):
        read(saved(decibels))
    trace, _ = read(saved(decibels.swapaxes(1, 2)), values="db")
    np.testing.assert_allclose(trace.values, GAINS[:, :2])


@pytest.mark.parametrize(
    ("name", "array"), [("gain", GAINS), ("amplitude", abs(TRUTH)), ("db", 10 * np.log10(GAINS))]
)
def test_the_option_or_the_arrays_name_says_what_real_values_are(saved, tmp_path, name, array):
    np.savez(tmp_path / "t.npz", **{f"csi_{name}": array, "csi_phase": np.angle(TRUTH)})
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file["csi"], file["position"] = array, np.ones((40, 3))
        file["csi"].attrs["units"] = np.bytes_(name)
    named = read(tmp_path / "t.npz"), read(tmp_path / "t.h5")
    for trace, warning in (read(saved(array), values=name), *named):
        np.testing.assert_allclose(trace.values, GAINS)
        assert not warning
        assert "assumed" not in trace.reading


@pytest.mark.parametrize("null", [0, np.nan, np.inf, 1e-17])
def test_null_subcarriers_are_left_out(saved, null):
    trace, _ = read(saved(np.insert(TRUTH, [0, 0, 4, 8], null, axis=2)))
    np.testing.assert_array_equal(trace.values, TRUTH)
    assert trace.columns.tolist() == [2, 3, 4, 5, 7, 8, 9, 10]
    assert "8 of 12 subcarriers used" in trace.reading


@pytest.mark.parametrize("null", [-np.inf, -200, -99, 0])
def test_nulls_and_lost_packets_in_decibels_are_no_measurements(saved, null):
    decibels = np.insert(10 * np.log10(GAINS) - 40, [0, 8], null, axis=2)
    decibels[7, 1] = null
    trace, _ = read(saved(decibels), values="db")
    expected = 1e-4 * GAINS
    expected[7, 1] = 0
    np.testing.assert_allclose(trace.values, expected)


def test_null_subcarriers_of_minus_infinity_show_that_values_are_decibels(saved):
    trace, warning = read(saved(np.insert(10 * np.log10(GAINS) + 30, 0, -np.inf, axis=2)))
    np.testing.assert_allclose(trace.values, 1000 * GAINS)
    assert "--values db" in warning


def test_a_null_subcarrier_that_holds_noise_gets_a_warning(saved):
    noisy = TRUTH * np.where(np.arange(8) == 7, 0.03, 1)
    assert "1 subcarrier (7): over 25 dB below" in read(saved(noisy))[1]


def test_the_order_of_an_fft_becomes_that_of_frequency(saved):
    truth = channels(70, subcarriers=52)
    centred = np.insert(truth, [0] * 6 + [26] + [52] * 5, 0, axis=2)
    for array in (centred, np.fft.ifftshift(centred, axes=2)):
        trace, _ = read(saved(array))
        np.testing.assert_array_equal(trace.values, truth)
        np.testing.assert_array_equal(array[:, :, trace.columns], truth)


@pytest.mark.parametrize("lost", [0, np.nan, np.inf])
def test_a_lost_packet_is_a_gap_and_a_missing_value_is_as_strong_as_its_neighbours(saved, lost):
    array = TRUTH.copy()
    array[5], array[9, 1], array[20, 2, 3], array[:, 0, 6] = lost, lost, lost, lost
    trace, _ = read(saved(array))
    np.testing.assert_array_equal(trace.measured, np.isfinite(array) & (array != 0))
    assert not trace.values[5].any()
    assert not trace.values[9, 1].any()
    strongest = max(GAINS[20, 2, 2], GAINS[20, 2, 4], GAINS[19, 2, 3])
    assert gains_of(trace.values)[20, 2, 3] == pytest.approx(strongest)
    assert "4 lost packets; 1 missing value filled in; 1 subcarrier of single" in trace.reading
    assert read(saved(array), common=True)[0].columns.tolist() == [0, 1, 2, 3, 4, 5, 7]


def test_a_zero_within_a_deep_fade_is_a_measurement(saved):
    array = GAINS.copy()
    array[18:22, 0, 2:5] *= 0.01
    array[20, 0, 3] = 0
    trace, _ = read(saved(array))
    np.testing.assert_array_equal(trace.values, array)
    assert trace.measured.all()


def test_a_column_of_time_in_a_matrix_is_no_subcarrier(saved):
    times = np.cumsum(np.random.default_rng(0).uniform(0.01, 0.02, 40))
    trace, warning = read(saved(np.column_stack([times, TRUTH[:, 0]])))
    np.testing.assert_array_equal(trace.values, TRUTH[:, :1])
    assert "left out column 1," in warning


def test_an_uplink_keeps_its_zeros_and_its_shape(saved):
    array = np.insert(GAINS, 0, 0, axis=2)[:2]
    array[1, 1, 1] = 0
    np.testing.assert_array_equal(load_trace(saved(array), users=3), array)


def test_hdf5_and_matlab_files_as_their_tools_write_them(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("run/1/csi", data=TRUTH, chunks=(5, 1, 8), compression="gzip")
        file["run/1/time"], file["rate"], file["note"] = np.arange(40), 2e7, "text"
        file["latest"], file["run/loop"] = h5py.SoftLink("/run/1/csi"), file["run"]
    with h5py.File(tmp_path / "b.hdf5", "w") as file:
        file["csi_real"], file["csi_imag"] = TRUTH.real.astype(">f8"), TRUTH.imag
    with h5py.File(tmp_path / "c.data", "w") as file:
        file["up/h"], file["down/h"] = 2 * TRUTH, compound(TRUTH, "I,Q")
    text = np.full((4, 9), 65, np.uint16)
    write_v73(tmp_path / "d.mat", {"log/csi": (TRUTH, "double"), "log/notes": (text, "char")})
    scipy.io.savemat(tmp_path / "e.mat", {"log": {"csi": TRUTH, "t": np.arange(40), "who": "me"}})
    packets = np.array([{"csi": row, "noise": -92.0} for row in TRUTH], object)
    scipy.io.savemat(tmp_path / "f.mat", {"csi_trace": packets}, do_compression=True)
    np.savez(tmp_path / "g.npz", csi=TRUTH, label="room", rate=1.0, t=np.arange(40), meta={"a": 1})
    names = "a.h5 b.hdf5 c.data:/down/h d.mat d.mat:log.csi e.mat e.mat:log.csi f.mat g.npz"
    for name in names.split():
        trace, warning = read(f"{tmp_path}/{name}")
        np.testing.assert_array_equal(trace.values, TRUTH, name)
        assert not warning
    np.testing.assert_array_equal(load_array(tmp_path / "d.mat"), TRUTH)
    with pytest.raises(ValueError, match="down/h, up/h; pick one"):
        read(tmp_path / "c.data")


def test_rssi_beside_an_array_undoes_gain_control(tmp_path):
    each = [behind_gain_control(TRUTH[:, user], 1000, seed=user) for user in range(3)]
    truth, logged, rssi = (np.stack(arrays, axis=1) for arrays in zip(*each, strict=True))
    np.savez(tmp_path / "t.npz", csi=logged, rssi=rssi)
    trace, _ = read(tmp_path / "t.npz")
    assert_proportional(trace.values, truth, 0.01)
    assert trace.mean_gain == pytest.approx(gains_of(logged).mean())


@pytest.mark.parametrize("kind", ["link", "virtual", "storage"])
def test_hdf5_that_reaches_outside_its_file_is_refused(tmp_path, kind):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "raw"
    with h5py.File(other, "w") as file:
        file["h"] = GAINS
    raw.write_bytes(GAINS.tobytes())
    with h5py.File(tmp_path / "t.h5", "w") as file:
        if kind == "link":
            file["g/h"] = h5py.ExternalLink(other, "h")
        elif kind == "virtual":
            layout = h5py.VirtualLayout(GAINS.shape, float)
            layout[:] = h5py.VirtualSource(other, "h", GAINS.shape)
            file.create_virtual_dataset("g/h", layout)
        else:
            file.create_dataset("g/h", GAINS.shape, float, external=[(str(raw), 0, GAINS.nbytes)])
    for name in ("t.h5", "t.h5:g/h"):
        with pytest.raises(ValueError, match="'g/h' refers to other files"):
            read(f"{tmp_path}/{name}")


def test_small_files_that_unpack_beyond_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 2**22)
    zeros = np.zeros((2**10, 2, 2**9), np.int8)  # within the limit as bytes, but not as numbers
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("h", (10**6, 10**3, 10**3), float, chunks=(1, 10, 10))
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("h", (4, 1, 2), float, maxshape=(None, 1, 2), chunks=(2**20, 1, 2))
    write_v73(tmp_path / "c.mat", {"h": (zeros, "int8")})
    scipy.io.savemat(tmp_path / "d.mat", {"h": zeros}, do_compression=True)
    huge = {"s": {"h": np.ones((4, 2)), "x": np.zeros(2**27, np.int8)}}
    scipy.io.savemat(tmp_path / "e.mat", huge, do_compression=True)
    np.savez_compressed(tmp_path / "f.npz", h=zeros)
    np.savez_compressed(tmp_path / "h.npz", **{f"sc{n}": np.ones(2**17) for n in range(5)})
    beside = {f"rssi{n}": np.ones(2**17) for n in range(5)}
    np.savez_compressed(tmp_path / "i.npz", h=np.ones((4, 2)), **beside)
    rows = "".join(f"{i},0,0,1\n{i},{i},{i},1\n" for i in range(1, 200))
    (tmp_path / "g.csv").write_text("snapshot,user,subcarrier,gain\n" + rows)
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="more than the limit of 4 MiB"):
            read(path)


def test_what_is_not_read_is_named_with_its_cure(tmp_path, monkeypatch):
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(TRUTH))
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(b"1,2\n3,4\n"))
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file["h"] = np.void(pickle.dumps(TRUTH))
    with h5py.File(tmp_path / "d.h5", "w") as file:
        file["h"] = TRUTH
    (tmp_path / "e.h5").write_bytes((tmp_path / "d.h5").read_bytes()[:-100])
    with zipfile.ZipFile(tmp_path / "f.npz", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("h.npy", b"")
    causes = {"a.pkl": "never loaded", "b.csv.gz": "unpack it", "c.h5": "no numeric array"}
    for name, cause in (causes | {"e.h5": "truncated or damaged", "f.npz": "unpack it"}).items():
        with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
            read(tmp_path / name)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="apt install python3-h5py"):
        read(tmp_path / "d.h5")


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (np.ones((50, 4, 8)), {"users": 8}, "transposed.*--axes"),
        (np.ones((5, 7)), {"users": 2}, "cannot be shared"),
        (np.ones(5), {}, "must be"),
        (np.ones((0, 2, 3)), {}, "no values"),
        (np.ones((2, 1, 40000)), {}, "more than the limit"),
        (-GAINS, {}, "negative.*--values db"),
        (-GAINS, {"values": "amplitude"}, "amplitudes must not be negative"),
        (np.nan * GAINS, {}, "no measurement"),
        (0 * GAINS, {}, "no measurement"),
        (np.ones((5, 4, 3, 6)), {"axes": "time,user,subcarrier"}, "does not fit the 3 axes"),
        (GAINS, {"axes": "time,part,subcarrier"}, "two real values"),
        (GAINS, {"axes": "time,usr,subcarrier"}, "did you mean 'user'"),
        (GAINS, {"axes": "time,user,user"}, "subcarrier once"),
        (GAINS, {"values": "volts"}, "unknown"),
    ],
)
def test_a_wrong_trace_is_refused(saved, array, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(saved(array), **options)
