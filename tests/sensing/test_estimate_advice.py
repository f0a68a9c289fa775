# SPDX-License-Identifier: GPL-3.0-or-later
"""What `gr_underlay estimate` advises must be the cure."""

import numpy as np
import pytest
import scipy.signal
from gnuradio import underlay as ul
from gnuradio.underlay.cli.estimate_diagnosis import Inspection
from gnuradio.underlay.files.recordings import open_recording
from gnuradio.underlay.files.recordings.source import no_progress
from scipy import signal
from support.recordings import bursts, estimate, failure
from support.sensing import first_samples, gaussian


@pytest.fixture
def put(tmp_path):
    def write(values, name="a.cf32", kind="c8"):
        values.astype(kind).tofile(tmp_path / name)
        return tmp_path / name

    return write


def own(**layout):
    frame = ul.Frame(users=1, payload_symbols=24, **layout)
    sent = first_samples(ul.pilot_source(frame), 12 * frame.slot_length)
    return 0.01 * sent + 0.004 * gaussian(np.random.default_rng(1), len(sent))


@pytest.mark.parametrize(
    ("name", "sent", "sought"),
    [
        ("subcarriers", 48, 52),
        ("subcarriers", 52, 48),
        ("subcarriers", 56, 55),
        ("subcarriers", 36, 52),
        ("pilot_symbols", 8, 2),
        ("pilot_symbols", 5, 2),
        ("pilot_symbols", 2, 4),
    ],
)
def test_another_layout_is_named(put, name, sent, sought):
    path, option = put(own(**{name: sent})), f"--{name.replace('_', '-')}"
    assert failure(path, "--sample-rate=2MHz", option, sought).endswith(f"give {option} {sent}")
    [user] = estimate(path, "--sample-rate=2MHz", option, sent)["users"]
    assert (user["pilots_found"], user["gain_db"]) == (12, pytest.approx(-40, abs=0.1))


def test_weak_bytes_are_not_called_clipped(put):
    parts = bursts(amplitudes=0.1, noise=0.05).view("f4")
    [user] = estimate(put(np.round(parts), "a.cs8", "i1"))["users"]
    assert user["pilots_found"] == 6
    assert -0.5 < user["gain_db"] - 20 * np.log10(0.1 / 128) < 2  # too high is the safe side
    noise = np.round(0.6 * gaussian(np.random.default_rng(2), 20_000).view(float))
    for text in (
        *user["warnings"],
        failure(put(np.round(0.6 * parts + 127.5), "a.cu8", "u1")),
        failure(put(noise, "n.cs8", "i1")),
    ):
        assert "raise the receiver's gain" in text
        assert "clipped" not in text


def test_stray_samples_hide_neither_a_narrow_converter_nor_its_clipping(put):
    parts = np.round(2048 * bursts(amplitudes=0.04).view("f4"))
    parts[:6] = [9000, -32000, 20000, 5, -7000, 12000]
    [warning] = estimate(put(parts, "a.ci16", "<i2"))["users"][0]["warnings"]
    assert "256 for 12 bits" in warning
    parts[1600:1800] = np.tile([2047, 2047, -2048, -2048], 50)  # between two bursts
    assert "200 values" in estimate(put(parts, "a.ci16", "<i2"))["users"][0]["warnings"][0]


def test_hints_name_a_tone_and_take_no_single_carrier_for_ofdm(put):
    rng, rate = np.random.default_rng(3), "--sample-rate=20MHz"
    tone = np.exp(2j * np.pi * 0.13 * np.arange(5600))
    assert "hidden by a tone at +2.6 MHz" in failure(put(bursts() + 0.1 * tone), rate)
    text = failure(put(0.01 * gaussian(rng, 5600) + 0.02 * tone), rate)
    assert "only noise, at -40 dB of full scale, and a tone at +2.6 MHz" in text
    chips = np.kron(rng.choice([-1, 1], 500), [1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1])
    barker = 0.1 * signal.resample_poly(chips + 0j, 20, 11) + 0.003 * gaussian(rng, 10_000)
    assert "too even for OFDM" in failure(put(barker), rate)


def test_a_few_pilots_among_many_clipped_ones_give_no_trace(put):
    parts = np.concatenate([bursts(amplitudes=each) for each in ([0.05] + [3] * 5, 3)]).view("f4")
    assert "11 of 12 pilots are clipped" in failure(put(np.clip(parts, -1, 1).view("c8")))


def test_pilots_that_are_left_out_for_their_edges_get_a_warning(put):
    filtered = np.convolve(bursts(), scipy.signal.firwin(63, 0.7))
    [user] = estimate(put(np.concatenate([bursts(), filtered])))["users"]
    assert user["pilots_found"] < 12
    assert "outer subcarriers" in user["warnings"][0]


def test_refused_pilots_of_a_few_counts_are_blamed_on_rounding(put):
    recording = open_recording(put(np.round(bursts(amplitudes=0.3).view("f4")), "a.cs8", "i1"))
    inspection = Inspection(recording, no_progress)
    assert not inspection.levels.few
    with pytest.raises(ValueError, match="raise the receiver's gain"):
        inspection.unclipped(None, 160, refused=6)
