# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns and rows around a trace's values: times, users and frequencies, named or not."""

import h5py
import numpy as np
import pytest
from support.traces import gains_of, rayleigh, read

ALL = gains_of(rayleigh(60, 3, 16))
GAINS = ALL[:, 0]
ROWS = np.arange(60)
RNG = np.random.default_rng(1)
SWAPPED = 0.01 * np.r_[0:20, 21, 20, 22:60]
STRAYS = {
    "times with a pair swapped": SWAPPED,
    "times with much jitter": 0.01 * (ROWS + RNG.normal(0, 0.7, 60)) + 0.1,
    "epoch with jitter": 1.7e9 + 0.01 * (ROWS + RNG.normal(0, 0.7, 60)),
    "random arrivals": np.cumsum(RNG.exponential(0.02, 60)),
    "whole seconds": ROWS // 15,
    "a countdown": 0.59 - 0.01 * ROWS,
    "a counter of two bits": ROWS % 4,
    "positive RSSI": RNG.integers(35, 42, 60),
    "mean RSSI": RNG.normal(40, 1, 60),
    "RSSI in dBm": RNG.normal(-60, 1, 60),
    "a class": RNG.integers(0, 3, 60),
}


def named(values, pattern="sc{}"):
    return {pattern.format(n): column for n, column in enumerate(values.T)}


def assert_read(path, expected, **options):
    trace, warning = read(path, **options)
    np.testing.assert_allclose(trace.values, expected)
    return trace, warning


@pytest.mark.parametrize("name", STRAYS)
def test_a_column_without_a_name_is_known_by_its_values(table, saved, name):
    stray = {"x": STRAYS[name]}
    for write in (
        lambda: table(stray | named(GAINS), header=False),
        lambda: table(named(GAINS) | stray, header=False),
        lambda: table(named(np.column_stack([STRAYS[name], GAINS]), "Var{}")),
        lambda: saved(np.column_stack([STRAYS[name], GAINS])),
    ):
        trace, warning = assert_read(write(), GAINS[:, None])
        assert "left out" in warning
        assert trace.mean_gain == pytest.approx(GAINS.mean())


def test_several_of_them_beside_decibels_or_coefficients(saved):
    strays = np.column_stack([STRAYS[name] for name in ("a class", "positive RSSI")] + [SWAPPED])
    decibels = np.column_stack([RNG.normal(-42, 3, 60), strays, 10 * np.log10(GAINS) - 40])
    assert_read(saved(decibels), 1e-4 * GAINS[:, None], values="db")
    channel = rayleigh(60, 1, 128)
    assert_read(saved(np.column_stack([strays, channel[:, 0]])), channel)


def test_times_beside_each_users_subcarriers(saved):
    times = np.broadcast_to(STRAYS["random arrivals"][:, None, None], (60, 3, 1))
    assert_read(saved(np.concatenate([times, ALL], axis=2)), ALL)


TONES = np.r_[-8:0, 1:9]
HEADERS = {
    "from zero": ROWS[:16],
    "signed": TONES,
    "in an FFT's order": np.fft.ifftshift(TONES),
    "in groups": np.r_[-14:0:2, -1:14:2, 14],
    "hertz": 5.18e9 + 312500 * TONES,
    "offsets": 0.3125 * TONES,
    "rounded gigahertz": np.round(2.412 + 312500e-9 * TONES, 3),
}


@pytest.mark.parametrize("name", HEADERS)
def test_a_header_of_numbers_is_no_snapshot(table, saved, name):
    matrix = np.vstack([HEADERS[name], GAINS])
    with_times = np.column_stack([np.r_[0, 5 + ROWS], matrix])
    for write in (
        lambda: table({n: [head, *GAINS[:, n]] for n, head in enumerate(HEADERS[name])}, False),
        lambda: table(named(matrix)),
        lambda: table({"t": ["", *ROWS]} | named(matrix), header=False),
        lambda: saved(with_times),
    ):
        assert "header of numbers" in assert_read(write(), GAINS[:, None])[1]


def test_headers_for_several_users_with_units_or_that_are_data(table):
    matrix = np.vstack([np.repeat([0, 1, 2], 16), np.tile(TONES, 3), ALL.reshape(60, -1)])
    assert_read(table(named(matrix), header=False), ALL, users=3)
    assert_read(table(named(GAINS, "{} MHz"), delimiter=";"), GAINS[:, None])
    title = ",".join(["0.0", *map(str, range(1, 16))]) + "\n"
    assert len(read(table(named(GAINS), header=False, title=title))[0].values) == 61


TIME, USER = np.indices((60, 3)).reshape(2, -1)
PACKETS = named(ALL.reshape(180, 16))


@pytest.mark.parametrize("name", ["node", "device_id", "rx", "Rx antenna", "channel", "id", "who"])
@pytest.mark.parametrize("order", [np.arange(180), np.argsort(USER, kind="stable")])
def test_a_column_that_tells_rows_of_one_time_apart_is_the_user(table, name, order):
    beside = {"time": 0.01 * TIME, "mcs": RNG.integers(0, 2, 180), name: 7 + USER}
    assert_read(table({key: each[order] for key, each in (beside | PACKETS).items()}), ALL)


@pytest.mark.parametrize(
    ("beside", "header"),
    [
        ({"time": 0.01 * np.arange(180), "who": np.array(["ann", "bob", "cy"])[USER]}, True),
        ({"time": TIME}, True),
        ({"a": USER}, False),
        ({"a": 0.01 * TIME, "b": 1 + USER}, False),
    ],
)
def test_users_who_take_turns_are_known_by_their_channels(table, beside, header):
    assert "as the user" in assert_read(table(beside | PACKETS, header), ALL)[1]


def test_each_pair_of_a_transmitter_and_a_receiver_is_a_user(table):
    gains = gains_of(rayleigh(60, 4, 16))
    time, tx, rx = np.indices((60, 2, 2)).reshape(3, -1)
    for first, second in (("tx", "rx"), ("user", "antenna"), ("room", "corner")):
        columns = {"time": time, first: tx, second: rx} | named(gains.reshape(-1, 16))
        assert_read(table(columns), gains)


@pytest.mark.parametrize(
    "header", ["time,node,frequency", "t,user,f (MHz)", "t,who,tone", "t,link,pos", "t,a,b", ""]
)
def test_a_row_for_each_value_under_other_names(table, header):
    time, user, subcarrier = np.indices(ALL.shape).reshape(3, -1)
    labels = header.split(",") if header else "abc"
    columns = dict(zip(labels, (time, user, 2400 + 2 * subcarrier), strict=True))
    assert_read(table(columns | {"value": ALL.ravel()}, bool(header)), ALL)


def test_sweeps_have_a_row_for_each_frequency(table):
    time, subcarrier = np.indices(GAINS.shape).reshape(2, -1)
    columns = {"time": 0.1 * time + 0.001 * subcarrier, "freq_hz": 2.4e9 + 1e6 * subcarrier}
    assert_read(table(columns | {"gain": GAINS.ravel()}), GAINS[:, None])
    assert_read(table({"Frequency": HEADERS["hertz"]} | named(GAINS.T, "sweep{}")), GAINS[:, None])


def test_packets_on_another_frequency_are_left_out(table):
    columns = {"time": TIME, "frequency": np.array([2412, 5180, 5500])[USER]} | PACKETS
    assert "120 rows of another frequency" in assert_read(table(columns), GAINS[:, None])[1]


KEPT = np.delete(ROWS, [5, 6, 7, 30, 58])
WITH_GAPS = ALL * np.isin(ROWS, KEPT)[:, None, None]
CLOCKS = {
    "snapshot": ROWS,
    "slot": 10 * ROWS,
    "time": 1.7e9 + 0.01 * (ROWS + RNG.uniform(-0.1, 0.1, 60)),
    "timestamp": (2**32 - 6000 + 1000 * ROWS) % 2**32,
    "date": np.datetime64("2024-05-31T23:59:59.5") + np.timedelta64(20, "ms") * ROWS,
    "datetime": np.array([f"2024-05-01 12:00:{row:02}+02:00" for row in ROWS]),
    "Time": np.array([f"1 May 2024 9:15:{row:02}.5" for row in ROWS]),
    "seq": 16 * ROWS,
}


@pytest.mark.parametrize("name", CLOCKS)
def test_what_a_clock_skips_is_a_gap(table, name):
    clock = CLOCKS[name]
    columns = {"index": ROWS[:55], name: clock[KEPT]} | named(GAINS[KEPT])
    trace, _ = assert_read(table(columns), WITH_GAPS[:, :1])
    assert "5 lost packets" in trace.reading
    rows = np.isin(TIME, KEPT)
    columns = {name: clock[TIME], "user": USER} | PACKETS
    assert_read(table({key: each[rows] for key, each in columns.items()}), WITH_GAPS)


def test_a_clock_beside_an_array_or_without_a_header_shows_gaps_too(tmp_path, saved):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file["csi"], file["timestamps"] = ALL[KEPT], CLOCKS["time"][KEPT]
    assert_read(tmp_path / "t.h5", WITH_GAPS)
    assert_read(saved(np.column_stack([SWAPPED, GAINS])[KEPT]), WITH_GAPS[:, :1])


def test_late_or_random_stamps_are_no_gaps_but_a_pause_is(table):
    late = ROWS + 0.8 * (ROWS == 20) + 1.0 * (ROWS == 40)
    for times, lost in ((late, 100), (STRAYS["random arrivals"], 5), (ROWS // 4, 100)):
        assert_read(table({"time": times} | named(GAINS)), GAINS[:, None])
        paused, _ = read(table({"time": times + 1e5 * (ROWS >= 28)} | named(GAINS)))
        assert np.flatnonzero(~paused.measured.any(axis=(1, 2))).tolist() == [*range(28, 28 + lost)]


@pytest.mark.parametrize(
    "columns",
    [
        {"time": ROWS // 2 * 100 + ROWS % 2 * 2},
        {"time": ROWS // 6 * 100 + ROWS % 6 + RNG.uniform(0, 0.1, 60)},
        {"time": np.cumsum(np.where(ROWS < 30, 10, 30))},
        {"time": ROWS + 7 * (ROWS > 20), "seq": ROWS},
    ],
)
def test_bursts_a_new_rate_and_an_unbroken_sequence_lose_nothing(table, columns):
    assert_read(table(columns | named(GAINS)), GAINS[:, None])


def test_a_counter_shows_even_losses_that_keep_coming(table):
    kept = ROWS[ROWS % 5 < 2]
    expected = (GAINS * (ROWS % 5 < 2)[:, None])[: kept[-1] + 1, None]
    assert_read(table({"seq": kept} | named(GAINS[kept])), expected)
