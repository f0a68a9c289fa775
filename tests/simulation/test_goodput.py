# SPDX-License-Identifier: GPL-3.0-or-later
"""What the whole link delivers, how soon, and how that compares with its limit."""

import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks
from gnuradio import underlay as ul
from gnuradio.underlay.scenario.reader import load_scenario
from gnuradio.underlay.simulation.limit import rate_limit
from gnuradio.underlay.simulation.loop import Loop
from gnuradio.underlay.simulation.summary import summarise
from support.modem import stored

FAST = {"channel": {"profile": "eva", "doppler": 50}}
WEAK = {"users": [{"count": 3, "uplink_gain": "-120 dB"}]}


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "scenario.json").write_text(json.dumps(content))
        return tmp_path / "scenario.json"

    return write


def total(summary, key):
    return sum(user[key] for user in summary["users"])


@pytest.mark.parametrize(("content", "kbps"), [({}, 8875), (FAST, 8676), (WEAK, 539)])
def test_the_limit_agrees_with_an_independent_computation(file, content, kbps):
    assert rate_limit(load_scenario(file(content)), 3000) == pytest.approx(1e3 * kbps, rel=0.03)


def test_the_limit_of_a_flat_channel_is_shannons_formula(file):
    content = {"users": 1, "channel": {"profile": "none"}, "primaries": {"traffic_power": 0}}
    snr = 1e-12 / 10**-9.5 / 52 * 1e-9 / 1e-15
    expected = 52 * 72 * np.log2(1 + snr) / ul.Frame(users=1).slot_duration
    assert rate_limit(load_scenario(file(content)), 10) == pytest.approx(expected, rel=1e-3)
    content["channel"]["noise_power"] = 0
    assert rate_limit(load_scenario(file(content)), 10) is None


@pytest.mark.parametrize(("content", "share"), [({}, 0.66), (FAST, 0.38), (WEAK, 0.28)])
def test_the_link_delivers_its_share_of_the_limit_and_loses_nothing(file, content, share):
    summary = ul.simulate(file(content), slots=700)
    assert summary["share_of_limit"] > share
    assert summary["primaries"][0]["outage_measured"] <= 0.05
    assert total(summary, "packets_lost") == total(summary, "packets_corrupt") == 0


@pytest.mark.parametrize(
    "content",
    [
        {"faults": [{"messages": "grants", "loss": 0.3}]},
        {
            "allocator": {"lead": 6, "grant_slots": 4},
            "faults": [{"messages": "grants", "jitter": 7}],
        },
    ],
)
def test_packets_come_out_once_and_in_order_when_grants_are_lost(file, content):
    loop = Loop(load_scenario(file({"slots": 400, **content})))
    log = blocks.message_debug()
    loop.msg_connect(loop.base_station, "packets1", log, "store")
    loop.run_slots()
    user, frame = summarise(loop, 1.0)["users"][1], loop.scenario.frame
    assert user["slots_missed"] > 30
    headers, packets = zip(*map(pmt.to_python, stored(log)), strict=True)
    sequences = [int.from_bytes(packet[:4].tobytes(), "little") for packet in packets]
    delays = [header["delay"] for header in headers]
    assert sequences == list(range(len(sequences)))
    assert user["packets_delivered"] == user["packets_sent"] >= len(sequences) > 200
    assert user["delay_median_seconds"] == pytest.approx(
        np.median(delays) * frame.slot_duration, abs=4e-3
    )
    assert user["delay_p99_seconds"] == pytest.approx(
        np.percentile(delays, 99) * frame.slot_duration, rel=0.2
    )


@pytest.mark.parametrize(
    ("lead", "grant_slots", "delay", "share"), [(2, 2, 1, 0.29), (4, 8, 4, 0.38)]
)
def test_grants_that_are_always_late_cost_only_the_slots_missed(
    file, lead, grant_slots, delay, share
):
    content = {"allocator": {"lead": lead, "grant_slots": grant_slots}}
    summary = ul.simulate(
        file(content | {"faults": [{"messages": "grants", "delay": delay}]}), slots=500
    )
    assert summary["share_of_limit"] > share
    assert total(summary, "packets_lost") == 0
    assert summary["delay_p99_seconds"] < summary["max_delay_seconds"] / 3


@pytest.mark.parametrize(("max_delay", "most_lost"), [(0, 0.05), (6, 0.005)])
def test_a_short_max_delay_is_kept_at_a_safer_rate(file, max_delay, most_lost):
    loop = Loop(load_scenario(file({"slots": 400, "allocator": {"max_delay": max_delay}})))
    loop.run_slots()
    summary = summarise(loop, 1.0)
    assert all(len(loop.base_station.receiver.packet_delays(k)) <= max_delay + 1 for k in range(3))
    assert total(summary, "packets_lost") < most_lost * total(summary, "packets_sent")
    assert summary["share_of_limit"] > 0.5


@pytest.mark.parametrize("slots", range(40, 44))
def test_a_packet_that_awaits_its_retransmission_at_the_end_is_not_yet_sent(file, slots):
    loop = Loop(load_scenario(file({"slots": slots, **FAST})))
    loop.run_slots()
    delivered = [sink.packets_delivered() for sink in loop.sinks]
    assert [user.transmitter.packets_sent() for user in loop.users] == delivered
    assert any(delivered)
