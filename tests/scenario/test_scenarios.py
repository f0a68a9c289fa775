# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.underlay.scenario.reader import load_scenario
from support.command import ROOT, refusal


def load(folder, text, **options):
    (folder / "s.yaml").write_text(text)
    return load_scenario(folder / "s.yaml", **options)


def test_quantities_become_linear_values():
    scenario = load_scenario(ROOT / "examples/scenarios/realistic.yaml")
    assert scenario.primaries[0].max_interference == pytest.approx(1e-12, rel=1e-12, abs=0)
    assert scenario.primaries[0].outage == 0.05
    assert scenario.frame.sample_rate == 2e6
    assert scenario.users[3].frequency_offset == -9400
    assert scenario.users[3].delay == pytest.approx(3e-6)


def test_an_entry_can_stand_for_several_users(tmp_path):
    scenario = load(tmp_path, "users: [{count: 3, weight: 2}, {weight: 5}]")
    assert [user.weight for user in scenario.users] == [2, 2, 2, 5]
    assert scenario.frame.users == 4


def test_a_trace_sets_the_users_and_slots_and_is_scaled_to_mean_gain_one(tmp_path):
    np.save(tmp_path / "t.npy", 1e-12 * np.random.default_rng(0).exponential(size=(40, 5, 30)))
    scenario = load(tmp_path, "channel: {trace: t.npy}")
    assert (scenario.slots, scenario.frame.users) == (40, 5)
    assert scenario.channel.trace.mean() == pytest.approx(1)
    with pytest.raises(ValueError, match=r"t\.npy.*with 2 users"):
        load(tmp_path, "users: 2", trace=tmp_path / "t.npy")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version: 2", "version.*newer"),
        ("chanel: {}", "did you mean 'channel'"),
        ("users: [{max_powr: 1}]", r"users\[0\].*max_power"),
        ("users: [{uplink_gain: -3}]", r"users\[0\].uplink_gain"),
        ("users: [{primary_gain: [1, 2]}]", "primary_gain"),
        ("users: [{min_packet_bytes: 900}]", "min_packet_bytes"),
        ("users: [{delay: 3}]", "delay"),
        ("users: []", "users.*empty"),
        ("users: 100000", "users.*128"),
        ("primaries: [{outage: 5}]", r"primaries\[0\].outage"),
        ("primaries: [{max_interference: .nan}]", "max_interference"),
        ("frame: {fft_size: 100}", "frame.*fft_size"),
        ("channel: {profile: eav}", "profile.*eva"),
        ("channel: {doppler: 2.4 GHz}", "doppler"),
        ("allocator: {lead: 1}", "allocator.*lead"),
        ("primaries: {knowledge: raleigh}", "knowledge.*rayleigh"),
        ("primaries: {profile: eva}", "profile.*only with 'knowledge: rayleigh'"),
        ("faults: [{delay: 1}]", r"faults\[0\].messages"),
        ("faults: {messages: grants, loss: 5}", "faults.loss"),
        ("faults: {messages: grants, delay: 1.5}", "faults.delay"),
        ("faults: {messages: grants, users: [3]}", "faults.users.*0 to 2"),
        ("faults: {messages: grants, first_slot: 9, last_slot: 8}", "faults.last_slot"),
        ("slots: 0", "slots"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_field(tmp_path, text, words):
    with pytest.raises(ValueError, match=f"s.yaml: .*{words}"):
        load(tmp_path, text)


def test_the_command_reports_a_mistake_in_one_line(tmp_path):
    (tmp_path / "s.yaml").write_text("slot: 5")
    assert "did you mean 'slots'" in refusal("simulate", tmp_path / "s.yaml")
