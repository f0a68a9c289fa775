# SPDX-License-Identifier: GPL-3.0-or-later
"""The logs of Wi-Fi CSI tools, written here byte by byte, and read by the real csiread."""

import os
import sys

import csiread
import numpy as np
import pytest
from gnuradio.underlay.files import limits
from support.traces import (
    assert_proportional,
    atheros_record,
    behind_gain_control,
    channels,
    intel_record,
    nexmon_capture,
    read,
)

LEGACY = np.delete(np.arange(-26, 27), 26)
MAIN, STRANGER = "3C:71:BF:6D:2A:78", "78:11:DC:66:EC:94"
TOOL_HEADER = (
    "type,role,mac,rssi,rate,sig_mode,mcs,bandwidth,smoothing,not_sounding,aggregation,stbc,"
    "fec_coding,sgi,noise_floor,ampdu_cnt,channel,secondary_channel,local_timestamp,ant,sig_len,"
    "rx_state,real_time_set,real_timestamp,len,CSI_DATA"
)


def esp32_numbers(tones, values, centred=False, more=0):
    """With an invalid first word, and beside a secondary channel a spill into the null bins."""
    bins = np.zeros(64, complex)
    bins[tones] = values
    if centred:
        bins[[0, -27, 27]] = 3 + 1j
        bins = np.fft.fftshift(bins)
    numbers = np.stack([bins.imag, bins.real], axis=1).ravel().astype(int).tolist()
    return [101, int(values[0].real), 2, int(values[0].imag), *numbers[4:], *[7, -9] * more]


def tool_line(numbers, rssi, mac=MAIN):
    fields = f"CSI_DATA,AP,{mac},{rssi},11,1,0,1,1,1,0,0,0,0,-93,0,1,1,8027,0,101,0,0,80.36"
    return f"{fields},{len(numbers)},[{' '.join(map(str, numbers))} ]"


@pytest.mark.parametrize("header", [[], [TOOL_HEADER]])
def test_an_esp32_log_with_all_that_a_serial_port_brings(tmp_path, header):
    tones = LEGACY[LEGACY != 1]
    truth, logged, rssi = behind_gain_control(channels(60, 1, 51)[:, 0], 120)
    lines = [
        tool_line(esp32_numbers(tones, row, more=64 * (index % 3)), level)
        for index, (row, level) in enumerate(zip(logged, rssi, strict=True))
    ]
    lines[20], truth[20] = lines[20][:200], 0
    lines[30:30] = ["\x1b[0;32mI (915) wifi: [a] mode : sta\x1b[0m", *header]
    lines[40:40] = [tool_line(esp32_numbers(tones, logged[0]), -30, STRANGER)] * 3
    boot = [
        "\0\0ets Jun  8 2016 00:22:57",
        "rst:0x1 (POWERON_RESET),boot:0x13",
        "load:0x3fff,len:4",
    ]
    (tmp_path / "log.txt").write_text("\r\n".join([*boot, *header, *lines, lines[0][:150]]))
    trace, warning = read(tmp_path / "log.txt")
    assert_proportional(trace.values[:, 0], truth, 0.03)
    assert trace.columns.tolist() == (tones % 64).tolist()
    assert "left out 3 packets" in warning
    assert len(read(f"{tmp_path}/log.txt:{STRANGER}")[0].values) == 3


@pytest.mark.parametrize("header", [[], ["type,id,mac,rssi,rate,len,first_word,data"]])
def test_an_esp_csi_log_beside_a_secondary_channel(tmp_path, header):
    truth, logged, rssi = behind_gain_control(channels(60, 1, 52)[:, 0], 120)
    lines = [
        f'CSI_DATA,{index},{MAIN},{level},11,128,1,"{esp32_numbers(LEGACY, row, centred=True)}"'
        for index, (row, level) in enumerate(zip(logged, rssi, strict=True))
    ]
    del lines[12]
    truth[12] = 0
    (tmp_path / "log.csv").write_text("\n".join([*header, *lines]))
    trace, warning = read(tmp_path / "log.csv")
    assert_proportional(trace.values[:, 0], truth, 0.03)
    assert not warning


def test_a_list_of_unknown_layout_is_taken_whole_and_its_header_believed(tmp_path):
    values = np.round(20 * channels(30, 1, 16)[:, 0])
    parts = np.stack([values.imag, values.real], axis=-1).reshape(30, -1).astype(int)
    for name, rows, expected in (
        ("data", parts, values),
        ("amplitude", abs(values), abs(values) ** 2),
    ):
        lines = [f"CSI_DATA,{seq},-60,[{' '.join(map(str, row))} ]" for seq, row in enumerate(rows)]
        (tmp_path / "log.csv").write_text("\n".join([f"type,seq,rssi,{name}", *lines]))
        np.testing.assert_allclose(read(tmp_path / "log.csv")[0].values[:, 0], expected)


def test_columns_after_the_list_count_and_a_list_of_phases_does_not(tmp_path):
    truth, logged, rssi = behind_gain_control(channels(30)[:, 0], 1000)
    lines = [
        f'"{np.angle(row).tolist()}","{abs(row).tolist()}",{level}'
        for row, level in zip(logged, rssi, strict=True)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["phase,amplitude,rssi", *lines]))
    assert_proportional(read(tmp_path / "log.csv")[0].values[:, 0], abs(truth) ** 2, 0.01)


@pytest.fixture
def intel(tmp_path):
    """The log's path, and its true channels."""
    truth, logged, rssi = behind_gain_control(channels(20, 6, 30), 120)
    counts = 65530 + np.arange(20)
    records = [
        intel_record(csi.T.reshape(30, 3, 2), level, count)
        for csi, level, count in zip(logged, rssi.tolist(), counts.tolist(), strict=True)
    ]
    records[8], truth[8] = b"\x00\x21\xc1" + bytes(32), 0  # a payload, whose CSI is lost
    records[0] = records[8] + records[0]
    records.append(intel_record(np.ones((30, 3, 1), complex), -60, 14))
    (tmp_path / "intel.dat").write_bytes(b"".join(records) + records[1][:50])
    return tmp_path / "intel.dat", truth


def test_an_intel_log(intel):
    trace, warning = read(intel[0])
    assert_proportional(trace.values, intel[1], 0.03)
    assert "left out 1 packet of other antennas" in warning
    assert "last 50 bytes" in warning


@pytest.mark.parametrize(("order", "mark", "tones"), [("<", b"", 56), (">", b"\xff", 114)])
def test_an_atheros_log(tmp_path, order, mark, tones):
    truth, logged, rssi = behind_gain_control(channels(10, 2, tones), 500)
    records = [
        atheros_record(csi.T[:, :, None], level, order)
        for csi, level in zip(logged, rssi.tolist(), strict=True)
    ]
    records.insert(0, atheros_record(np.zeros((0, 0, 0)), -60, order))
    (tmp_path / "log").write_bytes(mark + b"".join(records))
    trace, warning = read(tmp_path / "log")
    assert_proportional(trace.values, truth, 0.01)
    assert not warning


@pytest.mark.parametrize(
    ("bins", "tones", "chip"),
    [
        (64, np.delete(np.arange(-28, 29), 28), 0x0065),
        (64, LEGACY, 0x0001),
        (256, LEGACY - 96, 0x1234),  # a frame of 20 MHz in a capture of 80
    ],
)
def test_a_nexmon_capture_whose_null_bins_hold_noise_and_spurs(tmp_path, bins, tones, chip):
    each = [
        behind_gain_control(channels(12, 1, len(tones), core)[:, 0], 2000, core) for core in (0, 1)
    ]
    noise = np.random.default_rng(0).integers(5, 20, (12, 2, bins)).astype(complex)
    noise[:, :, [0, bins // 2]] *= 1000
    packets = []
    for time in range(12):
        for core, (_, logged, rssi) in enumerate(each):
            noise[time, core, tones] = logged[time]
            packets.append((noise[time, core], rssi[time], 1, core))
    packets.insert(5, (noise[0, 0], -40, 2, 0))
    (tmp_path / "a.pcap").write_bytes(nexmon_capture(packets, chip))
    trace, warning = read(tmp_path / "a.pcap")
    assert_proportional(trace.values, np.stack([truth for truth, _, _ in each], axis=1), 0.01)
    assert ("chip is unknown" in warning) == (chip == 0x1234)
    assert trace.columns.tolist() == (tones % bins).tolist()


def test_the_times_of_a_nexmon_capture_show_its_lost_packets(tmp_path):
    bins = np.zeros((40, 64), complex)
    bins[:, LEGACY] = np.round(500 * channels(40, 1, 52)[:, 0])
    kept = np.delete(np.arange(40), [9, 10, 30])
    packets = [(row, -50, 1, 0) for row in bins[kept]]
    (tmp_path / "a.pcap").write_bytes(nexmon_capture(packets, times=102_400 * kept))
    trace, _ = read(tmp_path / "a.pcap")
    assert np.flatnonzero(trace.measured.any(axis=(1, 2))).tolist() == kept.tolist()


@pytest.mark.parametrize("name", ["amplitude", "csi"])
def test_numpy_arrays_in_the_cells_of_a_table(tmp_path, name):
    truth = channels(30, 1, 30)
    rows = abs(truth) if name == "amplitude" else truth
    lines = [f'{time},"{row[0]}"' for time, row in enumerate(rows)]
    (tmp_path / "log.csv").write_text("\n".join([f"time,{name}", *lines]))
    expected = abs(truth) ** 2 if name == "amplitude" else truth
    np.testing.assert_allclose(read(tmp_path / "log.csv")[0].values, expected, rtol=1e-6)


def test_a_log_damaged_anywhere_is_read_or_refused(intel):
    path, content = intel[0], intel[0].read_bytes()
    refused = 0
    for place in range(35, 60):  # the framing and header of the first packet of CSI
        path.write_bytes(content[:place] + b"\xff" + content[place + 1 :])
        try:
            read(path)
        except ValueError as error:
            refused += "damaged at byte 35" in str(error)
    assert refused >= 6


def test_a_crash_of_csiread_its_absence_and_a_log_too_large_are_named(intel, monkeypatch, capfd):
    monkeypatch.setattr(csiread, "Intel", lambda *_, **__: (os.write(2, b"smashed"), os.abort()))
    with pytest.raises(ValueError, match="damaged log of the Intel CSI tool"):
        read(intel[0])
    assert not capfd.readouterr().err
    monkeypatch.setitem(sys.modules, "csiread", None)
    with pytest.raises(ValueError, match="pip install --no-deps csiread"):
        read(intel[0])
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 2**15)
    with pytest.raises(ValueError, match="more than the limit"):
        read(intel[0])
