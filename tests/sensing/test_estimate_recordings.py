# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate` on recordings at other rates, clipped, broken, or without pilots."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.blocks.resampling import resampled
from gnuradio.underlay.files.recordings import Recording
from support.recordings import BINS, BURST_STARTS, bursts, estimate, failure, invoke, write_sigmf
from support.sensing import gaussian, qpsk

FRAME = ul.Frame()


@pytest.fixture
def put(tmp_path):
    def write(samples, name="a.npy"):
        np.save(tmp_path / name, samples)
        return tmp_path / name

    return write


@pytest.mark.parametrize("rate", [18, 20.48, 25, 30.72, 100 / 3, 40, 200])
def test_resampling_keeps_every_subcarrier_in_any_pieces(rate):
    def tones(count, step):
        return np.exp(2j * np.pi * np.outer(np.arange(count) * step, BINS + 0.75) / 64) @ qpsk(
            FRAME
        )

    samples = tones(round(50 * rate), 20 / rate).astype(np.complex64)
    recording = Recording(len(samples), lambda start, count: samples[start : start + count], "")
    played, step = resampled(recording, rate / 20, FRAME)
    pieces = np.concatenate([played.read(start, 37) for start in range(0, len(played), 37)])
    assert (len(pieces), step) == (pytest.approx(1000, abs=1), pytest.approx(rate / 20))
    turn = np.exp(-2j * np.pi * 0.75 * np.arange(640) / 64)
    got, sent = (np.fft.fft(x[192:832] * turn)[10 * BINS] for x in (pieces, tones(1000, 1)))
    assert abs(got / sent - 1).max() < 0.001  # 0.01 dB


@pytest.mark.parametrize("rate", [18e6, 20.48e6, 25e6, 61.44e6])
def test_wifi_at_another_rate_has_its_gain_and_the_files_own_samples(tmp_path, rate):
    meta = write_sigmf(tmp_path / "a", bursts(rate / 20e6).tobytes(), rate=rate)
    summary = estimate(meta, "--save", tmp_path / "t.npy")
    assert summary["sample_rate"] == rate
    np.testing.assert_allclose(
        summary["users"][0]["samples"], BURST_STARTS * rate / 20e6, atol=0.51
    )
    np.testing.assert_allclose(20 * np.log10(abs(np.load(tmp_path / "t.npy"))), -40, atol=0.05)


def test_other_signals_keep_the_recordings_rate_unless_theirs_is_given(put):
    assert estimate(put(bursts()), "--sample-rate=10MHz")["users"][0]["warnings"] == []  # 802.11p
    [user] = estimate(put(bursts()), "--sample-rate=25MHz")["users"]
    assert "20 MS/s and not 25" in user["warnings"][0]
    options = ["--pilot", put(qpsk(FRAME), "pilot.npy"), "--sample-rate=5MHz"]
    path = put(bursts(2.5, pilot=qpsk(FRAME)))
    assert "give --signal-rate 2MHz" in failure(path, *options)
    [user] = estimate(path, *options, "--signal-rate=2MHz")["users"]
    assert (user["pilots_found"], user["gain_db"]) == (6, pytest.approx(-40, abs=0.02))
    assert "cannot be resampled" in failure(path, *options, "--signal-rate=6MHz")


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (bursts(1.25), [], "give --sample-rate 25MHz"),
        (bursts(1.536), [], "give --sample-rate 30.72MHz"),
        (bursts(5), [], "give --sample-rate 100MHz"),
        (bursts(2), ["--sample-rate=20MHz"], "40 MS/s and not 20"),
        (bursts(0.5), ["--sample-rate=10MHz"], "at 10 MS/s, which is too slow"),
        (bursts().conj(), [], "give --swap-iq"),
        (bursts(2).conj(), ["--sample-rate=40MHz"], "give --swap-iq"),
        (bursts(2).conj(), [], "40MHz. Also, I and Q are swapped"),
        (bursts(pilot=qpsk(FRAME)), [], "the rate fits; check the sequence"),
        (0.01 * gaussian(np.random.default_rng(0), 50_000) + 0.1, [], "only noise, at -40 dB"),
        (
            gaussian(np.random.default_rng(0), 9000).view(float).clip(-1, 1).view(complex),
            [],
            "are clipped",
        ),
        (
            np.convolve(gaussian(np.random.default_rng(0), 99_000), np.sinc(0.7 * np.r_[-40:41])),
            [],
            "only noise",
        ),
        (np.zeros(1000, complex), [], "all samples are zero"),
        (np.ones(3, complex), [], "all samples are equal"),
    ],
)
def test_without_pilots_it_says_what_it_can_tell(put, samples, options, cause):
    assert cause in failure(put(samples), *options)


@pytest.mark.parametrize("rate", [19.2, 19.8, 20.2, 20.48])
def test_a_slightly_wrong_rate_is_named_and_never_passes_for_a_weak_channel(put, rate):
    assert f"give --sample-rate {rate}MHz" in failure(put(bursts(rate / 20)))


def test_swapped_parts_and_the_wrong_signedness_can_be_put_right(put, tmp_path):
    assert estimate(put(1j * bursts().conj()), "--swap-iq")["snapshots"] == 6
    np.round(128 * bursts().view(np.float32)).astype("i1").tofile(tmp_path / "a.cu8")
    assert "try --format ci8" in failure(tmp_path / "a.cu8")


@pytest.mark.parametrize(
    ("rate", "rail", "kind"), [(20, 1, "f4"), (40, 0.3, "f4"), (25, 2047, "i2"), (20, 127, "i1")]
)
def test_clipped_pilots_are_left_out_with_a_warning(put, rate, rail, kind):
    """The strong bursts lose only about 0.4 dB."""
    parts = rail * bursts(rate / 20, [0.02, 0.11] * 3).view(np.float32)
    path = put(
        (parts if kind == "f4" else parts.round()).clip(-rail, rail).astype(kind).reshape(-1, 2)
    )
    [user] = estimate(path, f"--sample-rate={rate}MHz")["users"]
    np.testing.assert_allclose(user["samples"], BURST_STARTS[::2] * rate / 20, atol=1)
    assert "left out 3 of 6 pilots as clipped" in user["warnings"][0]


def test_repeated_extremes_are_not_clipping_and_clipping_elsewhere_costs_no_pilot(put):
    coarse = np.round(bursts(amplitudes=0.3, noise=0.3).view(np.float32)).astype("i1")
    for samples in (np.tile(bursts(noise=0), 12), coarse.reshape(-1, 2)):
        assert estimate(put(samples))["users"][0]["warnings"] == []
    samples = bursts()
    samples[800:820] = np.tile([1 + 1j, -1 - 1j], 10)
    [user] = estimate(put(samples))["users"]
    assert user["pilots_found"] == 6
    assert "40 values" in user["warnings"][0]
    assert "all 6 pilots are clipped" in failure(
        put(bursts(amplitudes=0.2).view("f4").clip(-1, 1).view("c8"))
    )


def test_channels_are_users_and_one_line_says_so(tmp_path):
    rows = np.c_[bursts(), bursts(amplitudes=0.001)]
    meta = write_sigmf(tmp_path / "a", rows.tobytes(), num_channels=2)
    gains = [(user["channel"], round(user["gain_db"], 1)) for user in estimate(meta)["users"]]
    assert gains == [(0, -40), (1, -60)]
    assert [user["channel"] for user in estimate(meta, "--channel=1")["users"]] == [1]
    [line] = invoke(meta, "--json").stderr.splitlines()
    assert line.endswith(
        "read 2 channels of 5600 samples (SigMF of 32-bit floats, 20 MS/s); "
        "6 snapshots, 2 users, 52 subcarriers, complex responses"
    )


def test_a_gap_spoils_only_the_pilots_around_it_and_keeps_the_users_in_step(tmp_path):
    samples = bursts(amplitudes=0.01 * np.arange(1, 7))
    cut = BURST_STARTS[1] + 150  # the pilots' last ten samples, and the next burst, are lost
    captures = [
        {"core:sample_start": 0},
        {"core:sample_start": int(cut), "core:global_index": int(cut + 900)},
    ]
    broken = write_sigmf(
        tmp_path / "a", np.r_[samples[:cut], samples[cut + 900 :]].tobytes(), captures
    )
    whole = write_sigmf(tmp_path / "b", samples.tobytes())
    user = estimate(broken, whole, "--save", tmp_path / "t.npy")["users"][0]
    assert user["samples"] == [BURST_STARTS[0], *(BURST_STARTS[3:] - 900)]
    levels = abs(np.load(tmp_path / "t.npy")).mean(axis=2)
    np.testing.assert_allclose(levels, 0.01 * np.c_[[1, 4, 5, 6], [1, 4, 5, 6]], rtol=0.01)


def test_a_picked_capture_counts_the_files_samples(tmp_path):
    captures = [{"core:sample_start": at, "core:frequency": f} for at, f in [(0, 1e9), (2700, 2e9)]]
    meta = write_sigmf(tmp_path / "a", bursts().tobytes(), captures)
    assert "--capture" in failure(meta)
    assert estimate(meta, "--capture=1")["users"][0]["samples"] == BURST_STARTS[3:].tolist()
