# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr-network's blocks would only log, cut short or die of gets an error or a counter."""

import pytest
from gnuradio.underlay.radio.traffic.gateway import Gateway
from support import gateways
from support.isolation import run_isolated
from support.namespaces import require_tun


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    require_tun()
    return run_isolated(gateways.everything, tmp_path_factory.mktemp("gateways"))


@pytest.mark.parametrize(
    ("tun", "udp", "words"),
    [
        ("ul0", "5000", "not both"),
        ("a" * 16, None, "1 to 15"),
        ("", None, "1 to 15"),
        ("ul%d", None, "1 to 15"),
        (None, "", "PORT or HOST:PORT"),
        (None, "0", "from 1 to 65534"),
        (None, "65535", "from 1 to 65534"),  # the second user would have no port
        (None, "localhost", "PORT or HOST:PORT"),
    ],
)
def test_bad_options_are_refused(tun, udp, words):
    with pytest.raises(ValueError, match=words):
        Gateway("base-station", 2, tun, udp)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("in use", "--tun new0: another program is using this device"),
        ("other kind", "--tun lo: an interface of another kind"),
        ("no rights", "sudo ip tuntap add new1 mode tun user"),
        ("missing", "/dev/net/tun is missing"),
        ("port in use", "--udp 127.0.0.1:6000: Address already in use; take"),
        ("foreign", "--udp 10.1.0.2:6000: Cannot assign requested address; take"),
        ("no route", "--udp 10.1.0.2:6000: Network is unreachable; take"),
        ("any host", "a host other than 0.0.0.0"),
    ],
)
def test_an_end_that_cannot_be_opened_names_the_cause(seen, case, words):
    assert words in seen[case]


def test_a_new_device_is_up_with_the_usual_mtu(seen):
    assert ",UP," in seen["new device"]
    assert " mtu 1500 " in seen["new device"]


@pytest.mark.parametrize(
    ("case", "counts"),
    [
        ("not ip", {"packets_forwarded": 2, "dropped_not_ip": 3}),
        ("down", {"dropped_unreachable": 1}),
        ("up again", {"packets_forwarded": 1}),
        ("route lost", {"dropped_unreachable": 1}),
        ("listener elsewhere", {"dropped_no_listener": 1}),
        ("route back", {"packets_forwarded": 1}),
    ],
)
def test_each_packet_has_its_counter(seen, case, counts):
    assert seen[case] == counts


def test_a_stalled_station_does_not_stall_its_gateway(seen):
    assert seen["unread"]["dropped_overflow"] > 50


def test_a_slow_gateway_leaves_no_backlog_in_the_base_station(seen):
    taken, dropped = seen["slow gateway"]
    assert taken > 0
    assert taken + dropped == 10_000
