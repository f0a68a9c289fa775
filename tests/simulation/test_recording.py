# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio import underlay as ul
from matplotlib.image import imread
from sigmf import sigmffile
from support.modem import receive, recorded_grants

SLOTS = 150


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """With naive, so that there are outages to count."""
    folder = tmp_path_factory.mktemp("run")
    ul.simulate(slots=SLOTS, method="naive", record=folder, plot=folder / "run.png")
    return folder


def uplink_parts(folder, name):
    samples = np.fromfile(folder / f"{name}.sigmf-data", np.complex64).astype(complex)
    notes = json.loads((folder / f"{name}.sigmf-meta").read_text())["annotations"]
    return np.array(
        [
            samples[note["core:sample_start"] :][: note["core:sample_count"]]
            for note in notes
            if note["core:label"] == "uplink"
        ]
    )


def test_numpy_finds_the_meters_interference_in_the_recording(run):
    interference = np.mean(np.abs(uplink_parts(run, "interference0")) ** 2, axis=1)
    metered = np.load(run / "grants.npz")["interference"][:, 0]
    np.testing.assert_allclose(interference, metered, rtol=1e-4)
    primary = json.loads((run / "summary.json").read_text())["primaries"][0]
    assert len(interference) == SLOTS
    assert primary["outage_measured"] == np.mean(interference > primary["max_interference"]) > 0.1


@pytest.mark.parametrize("user", range(3))
def test_each_user_radiates_its_grant_and_nothing_else(run, user):
    grants = np.load(run / "grants.npz")
    size, prefix, sounding = (
        int(grants[k]) for k in ("fft_size", "cyclic_prefix", "sounding_symbols")
    )
    samples = uplink_parts(run, f"user{user}")
    time = np.arange(samples.shape[1]) / ul.Frame().sample_rate
    samples *= np.exp(-2j * np.pi * grants["frequency_offset"][:, user, None] * time)
    symbols = samples.reshape(SLOTS, -1, size + prefix)[..., prefix:]
    power = np.abs(np.fft.fft(symbols) / size) ** 2
    expected = np.zeros((SLOTS, size))
    expected[:, grants["bins"]] = grants["power"] * (grants["user"] == user)
    assert expected.any()
    floor = 1e-4 * expected.max()
    is_sounding = np.arange(power.shape[1]) * grants["sounding_comb"][:, None] < sounding
    payload = power.mean(axis=1, where=~is_sounding[..., None])
    np.testing.assert_allclose(payload, expected, rtol=1e-2, atol=floor)
    sounded = power.sum(axis=(1, 2), where=is_sounding[..., None]) / len(grants["bins"])
    np.testing.assert_allclose(sounded, grants["sounding_power"][:, user], rtol=1e-3)


def test_the_recording_decodes_again_under_its_grants(tmp_path):
    # At 12 dB below 1 W, the samples are recorded unscaled, so no rounding tips a marginal block.
    scenario, run = tmp_path / "scenario.yaml", tmp_path / "run"
    scenario.write_text("users: [{count: 3, max_power: 18 dBm}]")
    ul.simulate(scenario, slots=150, record=run)
    with np.load(run / "grants.npz") as saved:
        samples = np.fromfile(run / "base_station.sigmf-data", np.complex64)
        reception = receive(ul.Frame(), samples, recorded_grants(saved))
        assert saved["transmissions"][:, 2].any()
        np.testing.assert_equal(reception.column("delivered_bytes"), saved["delivered_bytes"])


def test_every_stream_is_valid_sigmf_of_the_same_length(run):
    names = ["base_station", "interference0", "primary0", "user0", "user1", "user2"]
    assert sorted(path.stem for path in run.glob("*.sigmf-meta")) == names
    for name in names:
        recording = sigmffile.fromfile(str(run / f"{name}.sigmf-meta"))
        recording.validate()
        assert recording.sample_count == SLOTS * ul.Frame().slot_length


def test_the_plot_is_not_blank(run):
    assert imread(run / "run.png")[..., :3].std() > 0.1
