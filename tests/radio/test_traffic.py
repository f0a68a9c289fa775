# SPDX-License-Identifier: GPL-3.0-or-later
"""ping, iperf3, TCP and UDP from two users' hosts to a base station's, over dry runs.

Each step of the run waits for its packets, and fails if they never come.
"""

import shutil

import pytest
from support import real_traffic
from support.command import ROOT, python
from support.isolation import run_isolated
from support.namespaces import require_tun
from support.real_traffic import FILES, FLOOD, FLOOD_BYTES, SIZES, USERS


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    require_tun("ping", "iperf3")
    folder = tmp_path_factory.mktemp("air")
    python(shutil.which("grcc"), "-o", ".", ROOT / "examples/usrp_user_tun.grc", folder=folder)
    return run_isolated(real_traffic.everything, folder, "usrp_user_tun.py")


def test_the_process_with_the_usrp_has_no_network_with_or_without_rights(seen):
    for interfaces in seen["interfaces"]:
        assert "lo" in interfaces
        assert not interfaces & {"ul0", "eth0", "lan"}


def test_a_single_ping_is_answered(seen):
    assert [len(times) for times in seen["single ping"]] == [1, 1]


def test_iperf3_runs_from_both_users_at_once_over_the_radio(seen):
    carried = seen["tun base"]["traffic"]
    for result, address, counts in zip(seen["iperf"], USERS, carried, strict=True):
        assert "error" not in result
        assert result["start"]["connected"][0]["local_host"] == address
        received = result["end"]["sum_received"]["bytes"]
        assert received > 0
        assert counts["packets_forwarded"] > (received + len(FILES[0])) / 1500


def test_a_tcp_transfer_from_each_user_arrives_whole(seen):
    assert seen["files"] == list(zip(USERS, FILES, strict=True))


def test_a_connection_outlasts_a_restart_of_each_station(seen):
    assert seen["across restarts"] == FILES[0][:20_000]


def test_a_raised_mtu_cuts_no_packet_and_outlasts_a_restart(seen):
    assert len(seen["jumbo ping"]) == 1
    assert seen["mtu"] == 9000


def test_the_gateway_dies_with_a_killed_station(seen):
    assert seen["gateway died"]


def test_a_deleted_device_ends_the_station_with_its_counters_and_the_cause(seen):
    assert seen["deleted"]["status"] == 1
    assert "--tun ul0: the device was deleted" in seen["deleted"]["said"][0]
    assert seen["deleted"]["traffic"]["packets_in"] > 0


def test_ctrl_c_ends_a_station_with_the_keys_that_test_packets_give(seen):
    for station in (seen["tun base"], seen["tun user"], seen["udp base"], *seen["udp users"]):
        assert (station["status"], station["said"]) == (130, ["gr_underlay: interrupted"])
    for user in seen["tun base"]["users"]:
        assert user["packets_delivered"] > 60
        assert user["packets_corrupt"] == 0
        assert user["goodput_bps"] > 0
        assert user["delay_p99_seconds"] is not None


def test_the_grc_example_carries_a_full_packet(seen):
    assert seen["example"] == (FILES[0][:1472], 0)


def test_a_bare_port_is_on_loopback(seen):
    assert f" 0100007F:{5000:04X} " in seen["bound"]


def test_each_users_datagrams_arrive_whole_on_a_port_of_its_own(seen):
    assert seen["datagrams"] == [[data[:size] for size in SIZES] for data in FILES]


def test_an_answer_does_not_divert_the_datagrams(seen):
    assert seen["after an answer"] == [b"more", b"more"]


def test_empty_and_oversized_datagrams_are_counted(seen):
    counts = seen["udp users"][0]["traffic"]
    assert (counts["dropped_empty"], counts["dropped_too_long"]) == (1, 2)


def test_a_destination_that_is_not_listening_is_counted_and_may_return(seen):
    assert seen["after nobody"] == b"to somebody"
    assert seen["udp users"][1]["traffic"]["packets_in"] == len(SIZES) + 2
    counts = {name: count for name, count in seen["udp base"]["traffic"][1].items() if count}
    assert counts == {
        "packets_in": len(SIZES) + 2,
        "packets_forwarded": len(SIZES) + 1,
        "dropped_no_listener": 1,
    }


def test_a_flood_is_thinned_in_order_and_counted(seen):
    numbers = [int.from_bytes(datagram[:2], "big") for datagram in seen["flood"]]
    whole = [number.to_bytes(2, "big") * (FLOOD_BYTES // 2) for number in sorted(set(numbers))]
    assert seen["flood"] == whole
    counts = seen["udp users"][0]["traffic"]
    assert 0 < len(numbers) < FLOOD / 2
    assert counts["dropped_expired"] > 0
    arrived = seen["udp base"]["traffic"][0]["packets_in"]
    assert len(numbers) < arrived <= counts["packets_sent"] + counts["packets_waiting"]


def test_traffic_that_comes_and_goes_keeps_the_outage_target(seen):
    meter = seen["primary"]["meter"]
    assert meter["outage_measured"] <= meter["outage_target"]
