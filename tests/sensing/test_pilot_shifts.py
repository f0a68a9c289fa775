# SPDX-License-Identifier: GPL-3.0-or-later
"""Wi-Fi that lies off centre, is mirrored or is wider than 20 MHz must give no pilots."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from support.sensing import SHORT, Air, column, first_samples, messages_of, qpsk
from support.wifi import WIFI, faded, legacy, off_centre, on_air, shifted, vht_training

SLOTTED = ul.Frame(users=1, payload_symbols=8, sample_rate=20e6)
both_searches = pytest.mark.parametrize("free_running", [False, True])


def listen(rng, bursts, snr_db, start=160, free_running=True, pilot="wifi"):
    """The sample `start` of each burst begins a slot, from slot 1 on."""
    length = SLOTTED.slot_length
    slots = [np.pad(burst[:length], (0, max(length - len(burst), 0))) for burst in bursts]
    samples, _ = on_air(rng, [np.zeros(length - start), *slots], snr_db, pause=0)
    block = ul.pilot_estimator(SLOTTED, pilot=pilot, free_running=free_running)
    return [report for report in messages_of(block, "reports", samples) if report["found"]], block


def duplicate(burst, spacings):
    """The preamble of a 40 MHz channel: a copy in each half, the upper one turned."""
    return off_centre(burst, spacings - 32) + 1j * off_centre(burst, spacings + 32)


@both_searches
@pytest.mark.parametrize("snr_db", [2, 8, 35])
@pytest.mark.parametrize(("move", "reach"), [(shifted, 32), (off_centre, 56), (duplicate, 30)])
def test_no_shift_gives_pilots_with_or_without_swapped_parts(move, reach, snr_db, free_running):
    rng = np.random.default_rng(1)
    sent, shifts = legacy(rng), np.arange(-reach, reach, 0.7)
    bursts = [move(faded(rng, sent, rng.choice([1, 3, 8])), shift) for shift in shifts]
    off = [
        b for b, shift in zip(bursts, shifts, strict=True) if abs(shift) > 2 or move is duplicate
    ]
    reports, block = listen(rng, off + [1j * b.conj() for b in bursts], snr_db, 160, free_running)
    assert (len(reports), block.pilots_partial(), block.pilots_clipped()) == (0, 0, 0)
    assert block.pilots_shifted() > 0


@pytest.mark.parametrize(("shift", "swap"), [(12.8, False), (-25.6, False), (5.5, True)])
def test_the_first_pilots_of_a_still_channel_get_no_benefit_of_the_doubt(shift, swap):
    rng = np.random.default_rng(2)
    for snr_db in [2, 5, 8, 20] * 6:
        burst = shifted(faded(rng, legacy(rng), 6), shift)
        assert listen(rng, [burst.conj() if swap else burst] * 8, snr_db)[0] == []


def test_the_centres_pilots_are_found_between_those_of_its_neighbours():
    rng = np.random.default_rng(3)
    shifts = [0, 16, 0, -32, 0, 12.8, 0, -25.6, 0, 64] * 12
    reports, _ = listen(rng, [off_centre(faded(rng, legacy(rng), 3), s) for s in shifts], 15)
    assert column(reports, "slot").tolist() == list(range(1, 121, 2))
    assert np.mean(abs(column(reports, "estimate")) ** 2) == pytest.approx(1, abs=0.03)


def test_each_half_of_a_duplicate_preamble_has_its_gain():
    rng = np.random.default_rng(4)
    reports, _ = listen(rng, [duplicate(legacy(rng), side) for side in (-32, 32)], 40)
    assert abs(column(reports, "estimate")) == pytest.approx(np.ones((2, 52)), abs=0.02)


def test_a_slotted_estimator_refuses_its_own_sequence_after_a_jump_in_frequency():
    """Its screen inspects few pilots, and the detector passes some at these shifts."""
    rng = np.random.default_rng(5)
    sent = first_samples(ul.pilot_source(SLOTTED), 200)
    shifts = np.where(np.arange(300) % 100 < 10, 0, rng.choice([-8, -5, 5, 8], 300))
    bursts = [shifted(faded(rng, sent, 3), shift) for shift in shifts]
    reports, block = listen(rng, bursts, 25, 0, False, pilot=None)
    assert column(reports, "slot").tolist() == (1 + np.flatnonzero(shifts == 0)).tolist()
    assert block.pilots_shifted() > 0


@pytest.mark.parametrize("pilot", [np.ones(52), qpsk(WIFI) * qpsk(WIFI)[::-1].conj()])
def test_a_sequence_that_is_its_own_mirror_image_is_found(pilot):
    samples = Air(0.1).stream(SHORT, np.tile(pilot, (20, 1)), np.random.default_rng(6))
    reports = messages_of(ul.pilot_estimator(SHORT, pilot=pilot), "reports", samples)
    assert all(report["found"] for report in reports)


@both_searches
@pytest.mark.parametrize("wide", [False, True])
def test_vht_training_fields_are_not_taken_for_pilots(wide, free_running):
    rng = np.random.default_rng(7)
    bursts = [
        sum(faded(rng, vht_training(rng, s, count, wide), taps) for s in range(streams))
        / np.sqrt(streams)
        for streams, count in [(1, 1), (2, 2), (3, 4), (5, 6), (8, 8)] * 2
        for taps in (1, 5)
    ]
    pieces = [burst[first:] for burst in bursts for first in (0, 160)]
    for snr_db in (0, 4, 10, 30):
        reports, block = listen(rng, pieces, snr_db, 64, free_running)
        assert reports == []
    assert block.pilots_partial() > 2
