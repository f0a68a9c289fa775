# SPDX-License-Identifier: GPL-3.0-or-later
"""pilot_clock, on signals that NumPy has put on another oscillator."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay.scenario.reader import load_scenario
from support.free_radio import follow, hear, primary_signal, source_slots, time_code

FRAME = ul.Frame(users=2, sample_rate=1e6, payload_symbols=24, guard_symbols=2)
LENGTH, CARRIER = FRAME.slot_length, 6e9
# A slot of Unix time, and a radio's sample of it.
FIRST, RADIO = 702_345_678_901, 1_797_000_000_123_456
HOLDOVER = int(0.5 / FRAME.slot_duration)


def numbers(count, first=FIRST):
    return list(range(first, first + count))


def spans(runs, frame=FRAME):
    """The first and last slot of each run of output."""
    return [
        (first // frame.slot_length, (first + len(samples) - 1) // frame.slot_length)
        for first, samples in runs
    ]


def residual(frame, run, sent, slot, first_slot=FIRST):
    """One slot's delay in samples, offset in Hz, and remaining error in the band in dB."""
    length, at = frame.slot_length, slot * frame.slot_length
    got = run[1][at - run[0] :][:length]
    wanted = sent[at - first_slot * length :][:length]
    slope = np.fft.ifft(np.fft.fft(wanted) * 2j * np.pi * np.fft.fftfreq(length))
    turn = 2j * np.pi * (np.arange(length) - length / 2) / frame.sample_rate * wanted
    band = np.abs(np.fft.fftfreq(length)) < (frame.subcarriers + 1) / 2 / frame.fft_size
    spectra = np.fft.fft(np.c_[got, wanted, -slope, turn] * np.hanning(length)[:, None], axis=0)[
        band
    ]
    fit, error, *_ = np.linalg.lstsq(spectra[:, 1:], spectra[:, 0], rcond=None)
    assert abs(fit[0]) == pytest.approx(1, abs=0.003)
    return *(fit[1:] / fit[0]).real, 10 * np.log10(error[0] / np.sum(np.abs(spectra[:, 1]) ** 2))


@pytest.mark.parametrize("frame", [FRAME, ul.Frame(1, 2, 512, 437, guard_symbols=2)])
def test_the_source_sends_the_time_code_of_the_manual(frame):
    primary = frame.primaries - 1
    with_code, without = (
        source_slots(frame, 19, primary=primary, time_code=code) for code in (True, False)
    )
    start = frame.pilot_start(primary) + frame.pilot_length
    for slot in range(19):
        without[slot, start : start + frame.symbol_length] = time_code(frame, slot)
    np.testing.assert_allclose(with_code, without, atol=1e-3)


# 1.302 ppm is half a subcarrier spacing, and 9.115 three and a half.
@pytest.mark.parametrize("ppm", [0, 1.302, -9.115, 10, -10])
def test_the_output_is_the_senders_own_stream(ppm):
    sent = primary_signal(FRAME, numbers(60))
    clock, runs, _ = follow(FRAME, [(RADIO, hear(FRAME, sent, CARRIER, ppm)[777:])], CARRIER)
    ((first, last),) = spans(runs)
    assert first <= FIRST + 17
    assert last == FIRST + 59
    for slot in (first + 1, last - 1):
        delay, offset, error = residual(FRAME, runs[0], sent, slot)
        assert abs(delay) < 0.03
        assert abs(offset) < 5
        assert error < -45
    assert clock.clock_error_ppm() == pytest.approx(ppm, abs=0.1)
    assert clock.frequency_offset() == pytest.approx(-ppm * 6e3, abs=10)


@pytest.mark.parametrize(
    "frame",
    [
        ul.Frame(1, 1, 64, 8, 8, 1e6, 8, guard_symbols=2),
        ul.Frame(1, 2, 128, 110, 9, 2e6, 8, pilot_symbols=3, guard_symbols=3),
        ul.Frame(1, 1, 1024, 600, 72, 15.36e6, 8, guard_symbols=2),
    ],
)
def test_other_frames_and_primary_users(frame):
    count, primary = 2 * -(-400 // frame.subcarriers) + 10, frame.primaries - 1
    sent = primary_signal(frame, numbers(count), primary)
    _, runs, _ = follow(frame, [(5, hear(frame, sent, 5.8e9, 9.7))], 5.8e9, primary)
    delay, offset, error = residual(frame, runs[0], sent, FIRST + count - 2)
    assert abs(delay) < 0.05
    assert abs(offset) < 10
    assert error < -35


def test_it_locks_and_holds_at_an_snr_of_0_db():
    sent = primary_signal(FRAME, numbers(400))
    clock, runs, messages = follow(FRAME, [(RADIO, hear(FRAME, sent, CARRIER, -8, 0))], CARRIER)
    ((first, last),) = spans(runs)
    assert (first < FIRST + 100, last, clock.losses()) == (True, FIRST + 399, 0)
    timing = messages[-1]
    truth = (timing["sample"] - FIRST * LENGTH - 0.37) * (1 - 8e-6)
    assert timing["radio_sample"] - RADIO + timing["fraction"] == pytest.approx(truth, abs=0.5)
    assert timing["frequency_offset"] == pytest.approx(48e3, abs=150)


def test_the_way_in_which_the_stream_is_cut_changes_nothing():
    heard = [(RADIO, hear(FRAME, primary_signal(FRAME, numbers(25)), CARRIER, 7))]
    (whole,), (pieces,) = (follow(FRAME, heard, CARRIER, chunk=size)[1] for size in (10**6, 61))
    assert whole[0] == pieces[0]
    size = min(len(whole[1]), len(pieces[1]))
    assert size > 5 * LENGTH
    np.testing.assert_allclose(whole[1][:size], pieces[1][:size], atol=3e-4)


def test_an_overflow_leaves_a_gap_and_no_slip():
    sent = primary_signal(FRAME, numbers(60))
    heard, cut, resumed = hear(FRAME, sent, CARRIER, 10), 30 * LENGTH + 100, 41 * LENGTH + 1234
    pieces = [(RADIO, heard[:cut]), (RADIO + resumed, heard[resumed:])]
    clock, runs, _ = follow(FRAME, pieces, CARRIER)
    assert (spans(runs)[0][1], spans(runs)[1][0], clock.losses()) == (FIRST + 30, FIRST + 41, 0)
    assert abs(residual(FRAME, runs[1], sent, FIRST + 42)[0]) < 0.03


def test_a_short_silence_is_bridged_and_a_long_one_loses_the_clock():
    slots = numbers(2 * HOLDOVER + 100)
    slots[25 : HOLDOVER + 20] = [None] * (HOLDOVER - 5)
    slots[HOLDOVER + 40 : 2 * HOLDOVER + 60] = [None] * (HOLDOVER + 20)
    heard = hear(FRAME, primary_signal(FRAME, slots), CARRIER, 4)
    clock, runs, messages = follow(FRAME, [(RADIO, heard)], CARRIER)
    (_, lost), (regained, _) = spans(runs)
    assert lost - (FIRST + 2 * HOLDOVER + 38) in (0, 1)
    assert 0 < regained - (FIRST + 2 * HOLDOVER + 60) <= 17
    assert [each["locked"] for each in messages].count(False) - 1 == clock.losses() == 1


@pytest.mark.parametrize(
    ("jump", "shift", "ppm"),
    [(1, 0, 3), (8, 0, 3), (10**6, 0, 3), (0, 11, 3), (0, -70, 3), (0, 0, 3.4), (50, 900, -6)],
    ids=["a slot", "a period", "far", "late", "early", "carrier", "all"],
)
def test_a_sender_that_comes_back_changed_is_not_taken_for_the_old_one(jump, shift, ppm):
    before = hear(FRAME, primary_signal(FRAME, numbers(30)), CARRIER, 3)
    sent = primary_signal(FRAME, numbers(HOLDOVER + 30, FIRST + 30 + jump))
    after = np.roll(hear(FRAME, sent, CARRIER, ppm, start=0.15), shift)
    clock, runs, _ = follow(FRAME, [(RADIO, np.r_[before, after])], CARRIER)
    (_, lost), (_, last) = spans(runs)
    assert lost <= FIRST + 33 + HOLDOVER * (shift > FRAME.symbol_length)
    assert clock.losses() == 1
    assert abs(residual(FRAME, runs[1], sent, last - 2, FIRST + 30 + jump)[0]) < 0.03


def test_slot_numbers_that_go_back_are_not_used_twice(capfd):
    slots = numbers(30) + numbers(90, FIRST - 20)
    heard = hear(FRAME, primary_signal(FRAME, slots), CARRIER, 3)
    clock, runs, messages = follow(FRAME, [(RADIO, heard)], CARRIER)
    (old, old_samples), (new, _) = runs
    assert new >= old + len(old_samples)
    (first, _), (_, last) = spans(runs)
    assert (first <= FIRST + 17, last, clock.losses()) == (True, FIRST + 69, 1)
    assert np.all(np.diff([each["sample"] for each in messages if each["locked"]]) >= 0)
    assert "went back" in "".join(capfd.readouterr())


@pytest.mark.parametrize("case", ["noise", "no code", "other sender", "too far"])
def test_nothing_else_gives_a_clock(case, capfd):
    frame = ul.Frame(2, 2, sample_rate=5e5, payload_symbols=8, guard_symbols=2)
    sent = source_slots(
        frame,
        300,
        primary=int(case == "other sender"),
        pilot_power=2e-4 * (case != "noise"),
        time_code=case != "no code",
    )
    heard = hear(frame, sent.ravel(), CARRIER, 8.5 if case == "too far" else 1, 20)
    clock, runs, messages = follow(frame, [(RADIO, heard)], CARRIER)
    assert (runs, len(messages), clock.locked()) == ([], 1, False)
    advice = {"no code": "no time code", "too far": "outside the sampled band"}.get(case, "")
    assert advice in "".join(capfd.readouterr())


def test_one_clipped_sample_still_shows_after_the_resampling():
    heard = hear(FRAME, primary_signal(FRAME, numbers(40)), CARRIER, 10, start=0.5)
    heard[20 * LENGTH + 90 :: LENGTH] = 1
    _, ((_, samples),), _ = follow(FRAME, [(RADIO, heard)], CARRIER)
    assert np.sum(np.maximum(abs(samples.real), abs(samples.imag)) >= 0.99) == 20


def test_without_a_primary_user_the_stream_passes_unchanged():
    samples = np.arange(999) * (1 + 0j)
    _, runs, _ = follow(ul.Frame(sample_rate=1e6), [(RADIO, samples)], 0, None)
    assert [(first, list(values)) for first, values in runs] == [(RADIO, list(samples))]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("frame: {guard_symbols: 1}", "guard_symbols"),
        ("frame: {guard_symbols: 12, subcarriers: 56}", "subcarriers must be at most 54"),
        ("primaries: [{knowledge: rayleigh}]", "no primary user sends pilots"),
    ],
)
def test_a_scenario_that_cannot_give_a_clock_is_refused(tmp_path, text, complaint):
    (tmp_path / "lab.yaml").write_text(f"radio: {{clock: pilots}}\n{text}")
    with pytest.raises(ValueError, match=complaint):
        load_scenario(tmp_path / "lab.yaml")
