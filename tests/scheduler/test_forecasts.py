# SPDX-License-Identifier: GPL-3.0-or-later
"""Protection on forecasts, against the true channel. No Doppler is stated."""

import numpy as np
import pytest
from gnuradio import underlay as ul
from gnuradio.underlay._scheduling import PrimaryWatch
from gnuradio.underlay._tracking import Hindsight
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.simulation.loop import Loop
from gnuradio.underlay.tracking.account import Account
from support.forecasting import BASIS, FRAME, Fading, protected_loop, report_of
from support.reports import news_of, uplink_report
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


def watching(drawn):
    watch, reports = PrimaryWatch(FRAME, 0, 4.0), [report_of(drawn, k, 0) for k in range(4)]
    watch.hear(news_of(uplink_report(0, frame=FRAME), reports, frame=FRAME), Hindsight(4, 52, 1, 0))
    return watch


def test_the_forecasts_factor_mean_deviation_and_quantile_match_samples():
    rng, watch = np.random.default_rng(3), watching(fading(4, slots=1))
    forecast, power = watch.forecast(range(6, 7)), rng.uniform(size=(4, 52)) ** 8
    factor = forecast.factor()
    np.testing.assert_allclose((np.abs(factor) ** 2).sum(axis=2), forecast.variance())
    errors = np.einsum("knl,skl->skn", factor, noise(rng, (10_000, 4, factor.shape[2])))
    samples = (np.abs(forecast.estimate() + errors) ** 2 * power).sum(axis=(1, 2))
    assert watch.expect(power)[:2] == pytest.approx((samples.mean(), samples.std()), rel=0.02)
    assert np.mean(samples > forecast.quantile(0.1).level(power)) == pytest.approx(0.1, abs=0.01)


def test_a_forecast_that_is_still_held_does_not_change():
    watch = watching(fading(4, slots=1))
    held = watch.forecast(range(2, 3)).variance()
    before = held.copy()
    assert (watch.forecast(range(20, 21)).variance() > 2 * before).all()
    np.testing.assert_array_equal(held, before)


def test_the_coherence_of_the_errors_matches_samples():
    rng, drawn = np.random.default_rng(2), fading(4, slots=1)
    watch = watching(drawn)
    estimate, power = watch.forecast(range(2, 3)).estimate(), rng.uniform(size=(4, 52))
    deviation = np.sqrt(drawn.error_variance)

    def spread(errors):
        return (np.abs(estimate + deviation * errors) ** 2 * power).sum(axis=(1, 2)).std()

    true = spread(noise(rng, (5000, 4, 4)) @ BASIS.T / 2)
    in_phase = spread(noise(rng, (5000, 4, 1)) * estimate / np.abs(estimate))
    assert watch.expect(power)[3] == pytest.approx(true / in_phase, rel=0.04)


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


def test_on_a_wide_smooth_channel_hindsight_claims_no_more_precision_than_it_has(
    tmp_path, monkeypatch
):
    (tmp_path / "wide.yaml").write_text(
        "slots: 300\nseed: 6\nusers: 8\nchannel: {profile: epa}\nframe: {fft_size: 2048, "
        "subcarriers: 1200, cyclic_prefix: 144, payload_symbols: 14, sample_rate: 30.72 MS/s}"
    )
    verdicts, measured, settle = {}, {}, Account._settle

    def note(account, slot, plan, found):
        verdicts[slot] = found
        settle(account, slot, plan, found)

    monkeypatch.setattr(Account, "_settle", note)
    loop = Loop(load_scenario(tmp_path / "wide.yaml"))
    loop.listen(loop.meters[0], "measurements", lambda m: measured.update({m["slot"]: m}))
    loop.run_slots()
    scores = [
        (measured[slot]["interference"] - found.mean) / found.deviation
        for slot, found in verdicts.items()
        if slot > 60 and slot in measured
    ]
    assert len(scores) > 200
    assert 0.5 < np.std(scores) < 1.15
