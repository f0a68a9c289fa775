# SPDX-License-Identifier: GPL-3.0-or-later
"""The waveform of version 2: users who share sounding symbols, and payloads with few references."""

import numpy as np
import pytest
from gnuradio.underlay import Frame
from support.modem import gaussian, harq_grant, noise, receive, shifted, spectra, transmit

FRAME = Frame()


def through_own_taps(frame, grants, rng):
    """All users' signals, each through four taps of its own, and the (K, N) responses."""
    taps = gaussian(rng, 4 * frame.users).reshape(-1, 4) / 2
    signals = [transmit(frame, user, grants, [])[1] for user in range(frame.users)]
    samples = sum(np.convolve(s, own)[: len(s)] for s, own in zip(signals, taps, strict=True))
    return samples, np.fft.fft(taps, frame.fft_size)[:, frame.bins]


@pytest.mark.parametrize(
    ("frame", "comb"), [(FRAME, 3), (Frame(11, subcarriers=50), 3), (Frame(4), 2)]
)
def test_each_subcarrier_radiates_exactly_its_comb_and_its_payload(frame, comb):
    """tests/cpp/test_radiated_power.cc holds the allocator to the same layout."""
    rng = np.random.default_rng(0)
    holders, power = (
        rng.integers(-1, frame.users, frame.subcarriers),
        rng.uniform(1, 2, frame.subcarriers),
    )
    grants = [
        harq_grant(frame, slot, [], holders, power, 8, sounding_power=0.7, sounding_comb=comb)
        for slot in range(5)
    ]
    for user in range(frame.users):
        energy = np.abs(spectra(frame, transmit(frame, user, grants)[1])[..., frame.bins]) ** 2
        for slot in range(5):
            symbols = frame.uplink_symbols - -(-frame.sounding_symbols // comb)
            assert symbols > frame.payload_symbols
            counted = symbols * power * (holders == user)
            for turn in range(frame.sounding_symbols):
                teeth = counted[(slot + turn) % comb :: comb]
                teeth += 0.7 * power.size / teeth.size * (frame.sounding_user(slot, turn) == user)
            np.testing.assert_allclose(energy[slot].sum(axis=0), counted, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("snr_db", [25, 10])
def test_a_shared_symbol_shows_each_channel_nearly_as_well_as_a_whole_one(snr_db):
    grants = [harq_grant(FRAME, s, [], -1, sounding_comb=3 if s >= 30 else 1) for s in range(50)]
    rng = np.random.default_rng(1)
    samples, truth = through_own_taps(FRAME, grants, rng)
    reception = receive(FRAME, samples + noise(FRAME, rng, len(samples), snr_db), grants)
    assert reception.column("sounded").all()
    channel = reception.column("channel").reshape(50, 3, -1)
    channel /= np.vdot(truth, channel[20:].mean(axis=0)) / np.vdot(truth, truth)
    error = np.mean(np.abs(channel - truth) ** 2, axis=(1, 2)) * 10 ** (snr_db / 10)
    assert error[20:30].mean() < 0.35  # one sounding alone has an error of 1
    assert error[30:].mean() < 0.55


def test_a_user_who_skips_its_share_of_a_symbol_is_not_heard():
    grants = [harq_grant(FRAME, s, [], -1, sounding_comb=3 if s >= 20 else 1) for s in range(24)]
    signals = [transmit(FRAME, user, grants)[1] for user in range(3)]
    signals[1][22 * FRAME.slot_length :] = 0
    samples = sum(signals) + noise(FRAME, np.random.default_rng(2), len(signals[0]), 10)
    heard = receive(FRAME, samples, grants).column("sounded")
    assert heard[20:].tolist() == [[1, 1, 1]] * 2 + [[1, 0, 1]] * 2


def test_far_below_the_noise_the_payload_helps_the_sounding():
    def error(holder):
        grants = [harq_grant(frame, s, [], holder, 0.5, sounding_power=0.04) for s in range(200)]
        rng = np.random.default_rng(3)
        samples, truth = through_own_taps(frame, grants, rng)
        scale = np.sqrt(np.mean(np.abs(truth) ** 2))
        reception = receive(frame, samples / scale + noise(frame, rng, len(samples), 0), grants)
        assert reception.column("sounded")[100:].mean() > 0.9
        return np.mean((reception.column("gains")[100:] - np.abs(truth / scale) ** 2) ** 2)

    frame = Frame(users=1)
    assert error(0) < error(-1) / 4


@pytest.mark.parametrize("payload_symbols", [8, 17, 28, 72, 256])
@pytest.mark.parametrize("references", [2, 3, 4])
def test_few_references_tell_the_same_frequency_offsets_apart(payload_symbols, references):
    frame = Frame(users=1, payload_symbols=payload_symbols)
    length = 4 * 52 * (payload_symbols - references)
    rows = [(0, 0, 0, length // 16, 2, 0, length)]
    grants = [harq_grant(frame, s, rows, bits=4, references=references) for s in range(4)]
    samples = shifted(frame, transmit(frame, 0, grants)[1], 0.035)
    reception = receive(
        frame, samples + noise(frame, np.random.default_rng(4), len(samples), 30), grants
    )
    assert reception.rx.block_errors() == 0 < reception.rx.blocks()
