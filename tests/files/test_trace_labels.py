# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file says of a trace's values and axes, in its headers, groups, titles and labels."""

import h5py
import numpy as np
import pytest
import scipy.io
from support.traces import gains_of, rayleigh, read

TRUTH = 1e-4 * rayleigh(40, 3, 64)
GAINS, AMPLITUDES = gains_of(TRUTH), abs(TRUTH)
LOSSES = -10 * np.log10(GAINS)


def assert_gains(path, expected=GAINS, **options):
    trace, warning = read(path, **options)
    np.testing.assert_allclose(gains_of(trace.values), expected, err_msg=str(path))
    return trace, warning


def columns_of(values, pattern):
    return {"t": range(40)} | {pattern.format(n): each for n, each in enumerate(values[:, 0].T)}


@pytest.mark.parametrize(
    ("name", "values", "warns"),
    [
        ("path_loss_db", LOSSES, False),
        ("PL (dB)", LOSSES, False),
        ("attenuationdB", LOSSES, False),
        ("pathloss", LOSSES, True),
        ("path_loss", 1 / GAINS, True),
        ("path_loss", GAINS, True),
        ("path_loss_db", -LOSSES, True),
    ],
)
def test_a_loss_is_the_inverse_of_a_gain(table, tmp_path, name, values, warns):
    assert bool(assert_gains(table(columns_of(values, name + " {}")), GAINS[:, :1])[1]) == warns
    np.savez(tmp_path / "t.npz", **{name: values})
    assert "loss" in "".join(
        map(str, assert_gains(tmp_path / "t.npz", axes="time,user,subcarrier"))
    )


def test_the_option_gives_a_loss_its_unit_and_phases_make_it_complex(table):
    assert not assert_gains(table(columns_of(LOSSES, "loss{}")), GAINS[:, :1], values="db")[1]
    path = table(columns_of(LOSSES, "loss_db{}") | columns_of(np.angle(TRUTH), "phase{}"))
    np.testing.assert_allclose(read(path)[0].values, TRUTH[:, :1])


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("CSI amplitude, tx power 10 dBm", AMPLITUDES),
        ("RSSI and amplitudes; antenna gain 3 dBi", AMPLITUDES),
        ("Magnitude of the channel gain", AMPLITUDES),
        ("channel gain magnitude (linear, not dB)", AMPLITUDES),
        ("amplitudes after automatic gain control, noise in dBm", AMPLITUDES),
        ("Amplituden, gain = 20", AMPLITUDES),
        ("path loss in dB", LOSSES),
        ("magnitude in dB, attenuation 30 dB, no packet loss", -LOSSES),
        ("power gains, not amplitudes", GAINS),
        ("power, computed from the amplitudes", GAINS),
        ("squared magnitude", GAINS),
        ("Rayleigh fading and path loss, at a loss rate of 3%", GAINS),
        ("in dB, including path loss", -LOSSES),
    ],
)
def test_a_title_is_believed_where_it_speaks_of_the_values(table, title, values):
    assert_gains(table(columns_of(values, "sc{}"), title=f"# {title}\n"), GAINS[:, :1])


def test_groups_structures_and_texts_beside_an_array_are_believed(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["amplitude/data"], file["phase/data"] = AMPLITUDES, np.angle(TRUTH)
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["csi_amplitude/room1/run2"] = AMPLITUDES
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file["run/csi"], file["other/units"] = AMPLITUDES, "dB"
        file["run"].attrs["units"] = "amplitude"
    with h5py.File(tmp_path / "d.h5", "w") as file:
        file["csi"], file["description"] = AMPLITUDES, "CSI amplitudes at a gain of 20 dB"
    with h5py.File(tmp_path / "e.h5", "w") as file:
        file["real/data"], file["imag/data"] = TRUTH.real, TRUTH.imag
    with h5py.File(tmp_path / "f.h5", "w") as file:
        file["gain_20dB/csi"] = GAINS
    scipy.io.savemat(tmp_path / "g.mat", {"amplitude": {"run1": AMPLITUDES}})
    scipy.io.savemat(tmp_path / "h.mat", {"log": {"csi": AMPLITUDES, "unit": "magnitude"}})
    scipy.io.savemat(tmp_path / "i.mat", {"csi": AMPLITUDES, "csi_units": "amplitude"})
    np.savez(tmp_path / "j.npz", csi=AMPLITUDES, kind="amplitude")
    for path in sorted(tmp_path.iterdir()):
        assert_gains(path)


def test_a_files_name_only_gets_a_warning(tmp_path):
    np.save(tmp_path / "csi_amp.npy", AMPLITUDES)
    assert "speaks of amplitudes" in assert_gains(tmp_path / "csi_amp.npy", AMPLITUDES)[1]


def test_labels_of_axes_are_believed_and_the_option_wins(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["csi"] = TRUTH.T
        for axis, label in zip(file["csi"].dims, ("Subcarrier", "rx_ant", "packet"), strict=True):
            axis.label = label
    with h5py.File(tmp_path / "b.nc", "w") as file:
        file["csi"], file["freq"] = TRUTH.transpose(1, 2, 0), np.arange(64)
        file["freq"].make_scale()
        file["csi"].dims[1].attach_scale(file["freq"])
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file["csi"] = np.stack([TRUTH.T.real, TRUTH.T.imag])
        file["csi"].attrs["axes"] = ["iq", "frequency", "place", "time"]
    scipy.io.savemat(tmp_path / "d.mat", {"H": TRUTH.T, "dims": "subcarriers x users x time"})
    np.savez(tmp_path / "e.npz", H=TRUTH.T, axes=["subcarrier", "user", "time"])
    for path in sorted(tmp_path.iterdir()):
        trace, warning = assert_gains(path)
        assert "as labelled" in trace.reading
        assert not warning
    _, warning = assert_gains(tmp_path / "a.h5", GAINS.T, axes="time,user,subcarrier")
    assert "--axes wins" in warning


@pytest.mark.parametrize(
    ("shape", "warns"),
    [
        *(
            (each, True)
            for each in [(64, 3, 40), (56, 1, 25), (256, 2, 100), (50, 3, 40), (114, 95)]
        ),
        *((each, False) for each in [(120, 3, 16), (128, 3, 52), (600, 2, 24), (100, 30)]),
    ],
)
def test_a_first_axis_that_is_shaped_like_a_band_gets_a_warning(saved, shape, warns):
    array = rayleigh(shape[0], np.prod(shape[1:-1], dtype=int), shape[-1]).reshape(shape)
    assert ("--axes" in read(saved(array))[1]) == warns


def test_guard_bands_or_the_phases_of_packets_show_a_transposed_trace(saved):
    truth = rayleigh(64, 3, 128)
    packets = truth * np.exp(1j * np.random.default_rng(0).uniform(0, 7, (64, 1, 1)))
    assert "--axes" not in read(saved(rayleigh(128, 3, 64)))[1]
    assert "--axes" in read(saved(packets.T))[1]
    assert "--axes" in read(saved(np.pad(truth, [(0, 0), (0, 0), (4, 4)]).T))[1]


@pytest.mark.parametrize("name", ["absH", "magH", "ampCSI", "absh", "Habs", "HdB", "H_dB"])
def test_names_as_matlab_users_write_them(tmp_path, name):
    scipy.io.savemat(
        tmp_path / "t.mat", {name: 130 - LOSSES if "dB" in name else 10**6.5 * AMPLITUDES}
    )
    assert_gains(tmp_path / "t.mat", 1e13 * GAINS)


def test_the_corner_of_a_table_may_name_its_values(table):
    numbered = {n: each for n, each in enumerate(AMPLITUDES[:, 0].T)}
    assert_gains(table({"amplitude": range(40)} | numbered), GAINS[:, :1])
