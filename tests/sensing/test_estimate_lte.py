# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate --pilot lte`, on simulated cells and on captures of live ones."""

import json

import numpy as np
import pytest
from gnuradio.underlay.files.traces import load_trace
from support.command import gr_underlay, refusal
from support.lte_air import GAINS, heard, noisy, resampled, sent, shifted
from support.recordings import estimate, failure, invoke, wav, write_sigmf

LTE = ("--pilot", "lte", "--sample-rate", "1.92MHz")
CAPTURES = ["tdd_2645", "tdd_2585", "tdd_2360_wide", "fdd_1815_wide", "fdd_806", "noise"]


def ids(user):
    return [cell["cell_id"] for cell in user["cells"]]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Cell 7 has two ports, and cell 200 one. Each is the stronger in one recording."""
    folder = tmp_path_factory.mktemp("cells")
    seven, other = heard(0.1, 7, 2, load=0.1), np.roll(heard(0.1, 200, 1, load=0.1), 3)
    for seed, (name, samples) in enumerate(
        {
            "seven": seven,
            "other": other,
            "near": seven + 0.6 * other,
            "far": 0.5 * seven + other,
            "noise": 0 * seven,
        }.items()
    ):
        noisy(samples, 35, seed).astype(np.complex64).tofile(folder / f"{name}.cf32")
    return folder


@pytest.mark.parametrize("name", CAPTURES)
def test_a_capture_lists_what_an_independent_receiver_found(measured, name):
    known = json.loads((measured / "lte" / "cells.json").read_text())[name]
    result = invoke(measured / "lte" / f"{name}.sigmf-meta", "--pilot", "lte", "--json")
    [user] = json.loads(result.stdout)["users"]
    assert (result.exit_code == 0) == bool(known)
    assert ids(user)[:1] == [cell["cell_id"] for cell in known[:1]]
    assert set(ids(user)) <= {cell["cell_id"] for cell in known}
    # Two more sectors of that site show only when several MIBs are combined.
    assert {cell["cell_id"] for cell in user["faint_cells"]} <= (
        {66, 67} if name == "tdd_2585" else set()
    )
    for truth, cell in zip(known[:1], user["cells"], strict=False):
        for key in ("duplex", "resource_blocks", "ports", "frame_number", "uplink_config"):
            assert cell[key] == truth[key]
        rate = json.loads(result.stdout)["sample_rate"]
        assert cell["frame_start"] == pytest.approx(truth["frame_start"], abs=rate * 1e-6)
        assert cell["frequency_offset_hz"] == pytest.approx(truth["frequency_offset_hz"], abs=200)
        assert cell["clock_error_ppm"] == pytest.approx(truth["clock_error_ppm"], abs=3)
        assert user["pilots_found"] >= 2 * truth["mibs_tried"] - 2


@pytest.mark.parametrize(("rate", "kind"), [(2.048e6, "cu8"), (10e6, "ci8")])
def test_raw_bytes_at_any_rate_become_a_trace_of_each_port(tmp_path, rate, kind):
    samples = shifted(resampled(noisy(heard(0.1, 7, 2), 25), round(rate / 10)), -70e3, rate)
    pairs = np.round(2 * samples.view(float)).clip(-128, 127) + 128 * (kind == "cu8")
    pairs.astype(kind[1] + "1").tofile(tmp_path / f"cell.{kind}")
    options = ["--sample-rate", rate, "--power-scale", 64**2, "--pilot-power", 4, "--port", "all"]
    summary = estimate(
        tmp_path / f"cell.{kind}", "--pilot=lte", *options, "--save", tmp_path / "t.npy"
    )
    [user], trace = summary["users"], load_trace(tmp_path / "t.npy")
    assert trace.shape == (summary["snapshots"], 2, 72)
    np.testing.assert_allclose(abs(trace), abs(GAINS[:2, None]) / 2 + 0 * abs(trace), atol=0.06)
    np.testing.assert_allclose(user["samples"], np.arange(20) * rate / 200, atol=rate * 1e-6)
    assert user["gain_db"] == pytest.approx(-6.02, abs=0.1)
    assert user["snr_db"] == pytest.approx(24.5, abs=1)
    assert user["frequency_offset_hz"] == pytest.approx(-70e3, abs=20)


def test_each_recording_is_a_user_of_the_same_cell_and_replay_takes_the_trace(files, tmp_path):
    both, trace = [files / "near.cf32", files / "far.cf32"], tmp_path / "trace.npz"
    users = estimate(*both, *LTE, "--port", 1, "--save", trace)["users"]
    assert [ids(user) for user in users] == [[7, 200], [200, 7]]
    assert [(user["cell_id"], user["port"]) for user in users] == [(7, 1), (7, 1)]
    np.testing.assert_allclose(abs(load_trace(trace)).mean(axis=(0, 2)), [0.8, 0.4], atol=0.05)
    limits = ["--outage", 0.1, "--max-interference", 1, "--max-power", 1]
    assert gr_underlay("replay", trace, "--lag", 1, *limits).returncode == 0


def test_a_named_cell_gives_the_trace_and_all_are_listed(files):
    text = invoke(files / "near.cf32", *LTE, "--cell", 200).stdout.splitlines()
    assert [line.split()[:3] for line in text[2:4]] == [["7", "TDD", "2"], ["200", "TDD", "2"]]
    assert "cell 200, port 0" in text[4]
    assert float(text[5].split()[2]) == pytest.approx(20 * np.log10(0.6), abs=0.5)


@pytest.mark.parametrize(
    ("layout", "frequencies"),
    [
        (["--subcarriers", 180], 15e3 * np.r_[-90:0, 1:91]),
        (["--fft-size", 64], 60e3 * np.r_[-9:0, 1:10]),
    ],
)
def test_a_trace_may_be_wider_or_on_a_links_subcarriers(tmp_path, layout, frequencies):
    [samples] = sent(0.06, 7, 1, 2, resource_blocks=15)
    echoed = noisy(samples + 0.5 * np.roll(samples, 5), 35, oversampling=2)
    echoed.astype(np.complex64).tofile(tmp_path / "wide.cf32")
    options = ["--pilot=lte", "--sample-rate=3.84MHz", "--save", tmp_path / "t.npy"]
    [user] = estimate(tmp_path / "wide.cf32", *options, *layout)["users"]
    truth = abs(1 + 0.5 * np.exp(-2j * np.pi * frequencies * 5 / 3.84e6))
    assert abs(abs(load_trace(tmp_path / "t.npy")) - truth).max() < 0.06
    assert user["snr_db"] == pytest.approx(36, abs=1.5)


def test_without_a_cell_it_fails_in_one_line_but_prints_the_json(files, tmp_path):
    (tmp_path / "trace.npy").write_text("earlier")
    arguments = ["estimate", files / "noise.cf32", *LTE, "--save", tmp_path / "trace.npy"]
    assert "noise.cf32: found no LTE cell" in refusal(*arguments)
    result = gr_underlay(*arguments, "--json")
    summary = json.loads(result.stdout)
    assert (result.returncode, summary["snapshots"], summary["users"][0]["cells"]) == (1, 0, [])
    assert (tmp_path / "trace.npy").read_text() == "earlier"


@pytest.mark.parametrize(
    ("names", "options", "cause"),
    [
        ("near", [*LTE, "--cell", 9], "found no cell 9; --cell can be 7, 200"),
        ("seven other", LTE, "no cell is in every recording"),
        ("seven", [*LTE, "--port", 2], "--port can be up to 1"),
        ("seven", [*LTE, "--subcarriers", 74], "--subcarriers can be up to 72"),
        ("seven", LTE[:2], "give --sample-rate"),
        ("seven", ["--pilot=lte", "--sample-rate=1MHz"], "sample_rate"),
        ("seven", [*LTE, "--cyclic-prefix", 16], "--cyclic-prefix does not apply"),
        ("seven", ["--cell", 7], "--cell needs --pilot lte"),
    ],
)
def test_a_refusal_names_its_cause(files, names, options, cause):
    error = invoke(*(files / f"{name}.cf32" for name in names.split()), *options).exception
    assert isinstance(error, ValueError)
    assert cause in str(error)


def test_a_cell_is_heard_in_other_formats_and_after_a_gap(files, tmp_path):
    samples = np.fromfile(files / "seven.cf32", np.complex64)
    [whole] = estimate(files / "seven.cf32", *LTE)["users"]
    (tmp_path / "a.wav").write_bytes(wav(samples.tobytes(), tag=3, bits=32, rate=1_920_000))
    assert estimate(tmp_path / "a.wav", "--pilot=lte")["users"][0]["gain_db"] == whole["gain_db"]
    captures = [
        {"core:sample_start": 0},
        {"core:sample_start": 191_000, "core:global_index": 192_000},
    ]
    meta = write_sigmf(
        tmp_path / "b", np.r_[samples[:191_000], samples].tobytes(), captures, 1.92e6
    )
    [user] = estimate(meta, "--pilot=lte")["users"]
    after = [sample - 191_000 for sample in user["samples"] if sample > 190_000]
    assert after == whole["samples"]
    assert user["gain_db"] == pytest.approx(whole["gain_db"], abs=0.05)


def test_a_spoilt_recording_of_a_cell_gets_its_diagnosis(files, tmp_path):
    samples = np.fromfile(files / "seven.cf32", np.complex64)
    np.save(tmp_path / "swapped.npy", 1j * samples.conj())
    assert "--swap-iq" in failure(tmp_path / "swapped.npy", *LTE)
    assert "only noise" in failure(files / "noise.cf32", *LTE)
    assert "suggests 1.92 MS/s" in failure(
        files / "seven.cf32", "--pilot=lte", "--sample-rate=2.4e6"
    )
    rail = 1.5 * samples.real.std()
    np.save(tmp_path / "clipped.npy", samples.view(np.float32).clip(-rail, rail).reshape(-1, 2))
    assert (
        "gains are too low" in estimate(tmp_path / "clipped.npy", *LTE)["users"][0]["warnings"][0]
    )
