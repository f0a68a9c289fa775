# SPDX-License-Identifier: GPL-3.0-or-later
"""Protection on forecasts, against the true channel. No Doppler is stated."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay._scheduling import error_coherence
from gnuradio.underlay.scheduler.reports import ChannelReport
from support.forecasting import BASIS, FRAME, Fading, protected_loop, report_of
from support.tracking import noise

TARGET = 0.05


def fading(doppler_hz, slots=600):
    return Fading.draw(np.random.default_rng(1), slots, doppler_hz)


@pytest.mark.parametrize(("doppler_hz", "share"), [(25, 0.8), (50, 0.7)])
def test_fast_fading_keeps_the_rate_and_hindsight_counts_the_true_outages(doppler_hz, share):
    outages, rate, tally = protected_loop(fading(doppler_hz))
    assert rate > share
    assert outages.mean() <= TARGET
    assert 0.6 < outages.sum() / tally.hindsight_outages < 1.15


@pytest.mark.parametrize("options", [{}, {"lead": 3, "grant_slots": 3, "method": "cvar"}])
def test_without_tracking_the_guarantee_holds_in_every_slot_of_a_grant(options):
    outages, rate, _ = protected_loop(fading(25), tracking=False, **options)
    assert outages.reshape(-1, options.get("grant_slots", 1)).mean(axis=0).max() <= TARGET
    assert rate > 0.5


def test_the_coherence_of_the_errors_matches_samples():
    rng, drawn = np.random.default_rng(2), fading(4, slots=1)
    sightings = [ChannelReport.parse(report_of(drawn, k, 0), FRAME).sighting for k in range(4)]
    estimate, power = drawn.estimates[0], rng.uniform(size=drawn.estimates[0].shape)
    deviation = np.sqrt(drawn.error_variance)

    def spread(errors):
        return (np.abs(estimate + deviation * errors) ** 2 * power).sum(axis=(1, 2)).std()

    true = spread(noise(rng, (5000, 4, 4)) @ BASIS.T / 2)
    in_phase = spread(noise(rng, (5000, 4, 1)) * estimate / np.abs(estimate))
    assert error_coherence(power, estimate, sightings) == pytest.approx(true / in_phase, rel=0.04)


def test_a_smooth_trace_which_stands_still_within_its_slots_keeps_the_target(tmp_path):
    np.save(tmp_path / "trace.npy", fading(30).channel()[:, :3])
    summary = ul.simulate(trace=tmp_path / "trace.npy", slots=600)
    assert summary["primaries"][0]["outage_measured"] <= TARGET


@pytest.mark.parametrize(("taps", "seed"), [(16, 3), (4, 5)], ids=["guard bands", "deep notch"])
def test_a_still_channel_keeps_the_target_though_its_sidelobes_are_uncertain(tmp_path, taps, seed):
    (tmp_path / "still.yaml").write_text(
        f"slots: 600\nseed: {seed}\nchannel: {{taps: {taps}, doppler: 0}}\n"
        "primaries: {pilot_power: 20 dBm}"
    )
    assert ul.simulate(tmp_path / "still.yaml")["primaries"][0]["outage_measured"] <= TARGET
