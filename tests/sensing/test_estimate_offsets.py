# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_underlay estimate` on Wi-Fi that lies off the recording's centre."""

import numpy as np
import pytest
from scipy import signal
from support.recordings import BURST_STARTS, bursts, estimate, failure, invoke, write_sigmf


def moved(megahertz, rate, **options):
    samples = bursts(rate / 20, **options)
    return samples * np.exp(2j * np.pi * megahertz / rate * np.arange(len(samples)))


@pytest.fixture
def put(tmp_path):
    def write(samples, rate=40):
        return write_sigmf(tmp_path / "a", samples.astype(np.complex64).tobytes(), rate=rate * 1e6)

    return write


@pytest.mark.parametrize(
    ("megahertz", "rate", "swap"),
    [(4, 40, False), (-8, 40, False), (1.9, 40, True), (-2, 25, False)],
)
def test_the_offset_that_it_names_gives_each_subcarriers_gain(put, tmp_path, megahertz, rate, swap):
    samples = moved(megahertz, rate) + 0.05  # and a DC spike
    path = put(1j * samples.conj() if swap else samples, rate)
    hint = failure(path)
    assert f"about {abs(megahertz)} MHz {'above' if megahertz > 0 else 'below'} the centre" in hint
    assert f"give --signal-offset {megahertz}MHz" in hint
    assert ("--swap-iq" in hint) == swap
    options = ["--signal-offset", f"{megahertz}MHz", *["--swap-iq"] * swap]
    [user] = estimate(path, *options, "--save", tmp_path / "t.npy")["users"]
    assert user["warnings"] == []
    np.testing.assert_allclose(user["samples"], BURST_STARTS * rate / 20, atol=0.51)
    np.testing.assert_allclose(20 * np.log10(abs(np.load(tmp_path / "t.npy"))), -40, atol=0.05)


def test_a_capture_between_two_channels_names_both_and_warns_of_its_edge(put):
    path = put(moved(-10, 40) + 0.5j * moved(10, 40))
    assert "-10MHz. There is more about 10 MHz above the centre" in failure(path)
    assert "centred on +10 MHz" in invoke(path, "--signal-offset=10MHz").stderr
    [user] = estimate(path, "--signal-offset=10MHz")["users"]
    assert (user["pilots_found"], user["gain_db"]) == (6, pytest.approx(-46.02, abs=0.03))
    assert "91% of the way to the band's edge" in user["warnings"][0]


def test_wifi_that_is_partly_outside_the_band_is_named_and_never_estimated(put):
    path = put(signal.resample_poly(moved(5, 40), 1, 2), 20)
    assert "5 MHz above the centre, partly outside" in failure(path)
    for offset in ("5MHz", "1.3MHz"):
        assert "does not lie within the band" in failure(path, "--signal-offset", offset)


def test_what_the_resampler_leaves_of_a_neighbouring_channel_is_no_weak_channel(put):
    assert "20 MHz above the centre" in failure(put(moved(20, 80, noise=1e-8), 80))


def test_wrong_options_are_named_too(put, tmp_path):
    assert "leave out --signal-offset" in failure(put(moved(0, 40)), "--signal-offset=4MHz")
    assert "leave out --swap-iq" in failure(put(moved(0, 40)), "--swap-iq")
    assert "does not apply" in failure(put(moved(0, 40)), "--signal-offset=1", "--pilot=lte")
    np.save(path := tmp_path / "a.npy", moved(4, 40))
    assert "needs --sample-rate" in failure(path, "--signal-offset=4MHz")
    assert "--sample-rate 40MHz. At 40 MS/s, Wi-Fi lies about 4 MHz above" in failure(path)
