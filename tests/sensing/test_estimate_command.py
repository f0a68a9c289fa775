# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate`, run as a user runs it."""

import json

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.files.traces import load_trace
from support.command import gr_underlay, refusal
from support.recordings import estimate
from support.sensing import SHORT, Air, first_samples, gaussian, qpsk, rayleigh


def test_wifi_preambles_become_a_trace_that_replay_reads(measured, tmp_path):
    trace = tmp_path / "wifi.npy"
    result = gr_underlay(
        "estimate", measured / "wifi_preambles.sigmf-meta", "--save", trace, "--json"
    )
    summary = json.loads(result.stdout)
    assert (summary["pilot"], summary["snapshots"]) == ("wifi", 65)
    assert summary["users"][0]["snr_db"] == pytest.approx(34.5, abs=1.5)
    assert summary["users"][0]["frequency_offset_hz"] == pytest.approx(-35e3, abs=2e3)
    limits = ["--outage", 0.1, "--max-interference", 1, "--max-power", 1]
    assert gr_underlay("replay", trace, "--lag", 1, *limits).returncode == 0


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat"])
def test_raw_recordings_of_two_users_give_the_snapshots_that_both_heard(tmp_path, suffix):
    rng, pilot = np.random.default_rng(0), qpsk(SHORT)
    (tmp_path / "pilot.csv").write_text("\n".join(f"{v.real:.0f}{v.imag:+.0f}i" for v in pilot))
    truth = np.stack([rayleigh(SHORT, "eva", 10, rng) for _ in range(2)], axis=1)
    truth[4, 1] = 0
    first, second = (0.01 * Air(1e-4, 0.2).stream(SHORT, truth[:, k] * pilot, rng) for k in (0, 1))
    first.astype(np.complex64).tofile(tmp_path / "first.cf32")
    np.round(32768 * second.view(float)).astype("<i2").tofile(tmp_path / "second.ci16")
    summary = estimate(
        *(tmp_path / name for name in ("first.cf32", "second.ci16")),
        *("--pilot", tmp_path / "pilot.csv", "--pilot-power", "-10 dBm", "--sample-rate", "2 MHz"),
        *("--save", tmp_path / f"trace{suffix}"),
    )
    assert [user["pilots_found"] for user in summary["users"]] == [10, 9]
    assert summary["users"][0]["frequency_offset_hz"] == pytest.approx(6250, abs=20)
    trace = load_trace(tmp_path / f"trace{suffix}")
    np.testing.assert_allclose(abs(trace), abs(np.delete(truth, 4, axis=0)), atol=0.02)


def test_the_pilot_sources_own_sequence_is_found_up_to_the_last_sample(tmp_path):
    frame = ul.Frame(primaries=2, fft_size=128, subcarriers=100, payload_symbols=8)
    starts = [slot * frame.slot_length + frame.pilot_start(1) for slot in range(3)]
    samples = first_samples(ul.pilot_source(frame, 1, 4.0, 4.0), starts[-1] + frame.pilot_length)
    samples.astype(np.complex64).tofile(tmp_path / "pu.bin")
    layout = ["--fft-size", 128, "--subcarriers", 100, "--primary", 1]
    [user] = estimate(tmp_path / "pu.bin", "--format", "cf32", *layout)["users"]
    assert user["samples"] == starts
    assert user["gain_db"] == pytest.approx(6.02, abs=0.01)
    assert user["frequency_offset_hz"] is None


@pytest.mark.parametrize(("last", "cause"), [(0, "found no pilots"), (np.nan, "99999 is NaN")])
def test_a_useless_recording_gets_one_line_and_keeps_the_earlier_trace(tmp_path, last, cause):
    samples = np.append(gaussian(np.random.default_rng(1), 99_999), last)
    samples.astype(np.complex64).tofile(tmp_path / "noise.cf32")
    (tmp_path / "trace.npy").write_text("earlier")
    line = refusal("estimate", "noise.cf32", "--save", "trace.npy", cwd=tmp_path)
    assert "noise.cf32" in line
    assert cause in line
    assert (tmp_path / "trace.npy").read_text() == "earlier"
