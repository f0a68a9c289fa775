# SPDX-License-Identifier: GPL-3.0-or-later
"""Traces in tables of text, among the other columns that loggers write."""

import numpy as np
import pytest
from support.traces import assert_proportional, behind_gain_control, channels, gains_of, read

ALL = channels(60)
TRUTH = ALL[:, 0]
GAINS = gains_of(TRUTH)
ROWS = np.arange(60)
UNEVEN = np.cumsum(np.random.default_rng(0).integers(5, 15, 60))
BESIDE = {
    "time_ms": 1000 + 10 * ROWS,
    "Elapsed (s)": UNEVEN / 1000,
    "timestamp": (2**32 - 300 + UNEVEN) % 2**32,
    "time": ROWS // 4,
    "usec": (970_000 + 1000 * ROWS) % 10**6,
    "seq": (4090 + ROWS) % 4096,
    "packetNo": ROWS,
    "date": [f"2024-05-01T12:00:{row:02}Z" for row in ROWS],
    "when": [f"01/05/2024 12:00:{row:02}" for row in ROWS],
    "Unnamed: 0": ROWS,
    "mac": ["02:00:00:00:00:01"] * 60,
    "activity": ["walk", "sit"] * 30,
    "noise_floor": -90 - ROWS % 3,
    "humidity": 40 + ROWS % 7,
    "rssi": [-60] * 60,
}


def named(pattern, values=GAINS):
    return {pattern.format(n): column for n, column in enumerate(values.T)}


def assert_gains(path, expected=GAINS[:, None], **options):
    trace, warning = read(path, **options)
    np.testing.assert_allclose(gains_of(trace.values), expected)
    return trace, warning


@pytest.mark.parametrize("name", BESIDE)
def test_other_columns_are_never_subcarriers(table, name):
    extra = {name: BESIDE[name]}
    for columns in (extra | named("sc{}"), named("{}") | extra):
        trace, warning = assert_gains(table(columns))
        assert f"not subcarriers: {name}" in trace.reading
        assert not warning


@pytest.mark.parametrize(
    "column",
    [*(BESIDE[name] for name in ("time_ms", "seq", "date", "mac")), UNEVEN, UNEVEN + 1.7e9],
)
def test_time_counters_and_text_are_found_without_a_header(table, column):
    assert_gains(table({"a": column} | named("{}") | {"b": column}, header=False))


def test_all_of_them_at_once_and_a_header_of_subcarrier_numbers(table):
    assert_gains(table(BESIDE | named("sc{}"), delimiter=";"))
    numbers = dict(zip(map(str, range(-4, 4)), GAINS.T, strict=True))
    assert_gains(table({"time": ROWS} | numbers))


def test_a_row_number_called_n_a_row_of_units_and_a_total_are_no_data(table):
    columns = {"when": ["s", *BESIDE["date"], "Total"], "n": ["-", *ROWS, 1770]}
    rows = np.vstack([["W"] + ["-"] * 7, GAINS, GAINS.sum(axis=0)])
    assert_gains(table(columns | named("sc{}", rows)))


def test_a_subcarrier_that_happens_to_rise_is_kept(table):
    gains = GAINS[:20].copy()
    gains[:, 0].sort()
    assert_gains(table(named("{}", gains), header=False), gains[:, None])


@pytest.mark.parametrize(
    ("pattern", "values"),
    [
        ("amplitude_{}", abs(TRUTH)),
        ("Magnitude {}", abs(TRUTH)),
        ("csiAmp{}", abs(TRUTH)),
        ("|H{}|", abs(TRUTH)),
        ("abs(h{})", abs(TRUTH)),
        ("|H{}|^2", GAINS),
        ("mag_squared_{}", GAINS),
        ("power{}", GAINS),
        ("amplitude_{} (dB)", 10 * np.log10(GAINS)),
        ("sc{}_dBm", 10 * np.log10(GAINS)),
        ("sc{}", np.char.add((10 * np.log10(GAINS)).astype(str), " dB")),
    ],
)
def test_a_header_that_says_what_the_values_are_is_believed(table, pattern, values):
    trace, warning = assert_gains(table({"t": ROWS} | named(pattern, values)))
    assert "assumed" not in trace.reading
    assert not warning


def test_a_title_is_believed_with_a_warning_and_the_option_wins(table):
    path = table(named("{}", abs(TRUTH)), header=False, title="# CSI amplitudes at 10 dBm\n")
    assert "--values amplitude" in assert_gains(path)[1]
    assert "--values wins" in assert_gains(table(named("amp{}")), values="gain")[1]
    decibels = table(named("sc{} [dB]", 10 * np.log10(GAINS)))
    assert not assert_gains(decibels, values="db")[1]


@pytest.mark.parametrize(
    "columns",
    [
        named("amp{}", abs(TRUTH)) | named("phase{}", np.angle(TRUTH)),
        named("db{}", 10 * np.log10(GAINS)) | named("phase{} (deg)", np.angle(TRUTH, deg=True)),
        {"seq": ROWS} | named("re{}", TRUTH.real) | named("im{}", TRUTH.imag) | named("mag{}"),
    ],
)
def test_phases_and_parts_make_coefficients(table, columns):
    np.testing.assert_allclose(read(table(columns))[0].values[:, 0], TRUTH)


@pytest.mark.parametrize("missing", ["", "nan", "NA", "inf"])
def test_missing_cells_rows_and_columns(table, missing):
    cells = np.insert(GAINS, [0, 8], 0, axis=1).astype(object)
    cells[:, [0, -1]], cells[10], cells[0, -2], cells[-1, -2] = missing, missing, missing, missing
    trace, _ = read(table({"date": BESIDE["date"]} | named("sc{}", cells)))
    known = cells[:, None, 1:-1] != missing
    np.testing.assert_array_equal(trace.measured, known)
    np.testing.assert_allclose(trace.values[known], GAINS[:, None][known])
    assert not trace.values[10].any()


def test_a_counter_that_skips_leaves_gaps_even_where_it_wraps(table):
    kept = np.delete(ROWS, [5, 6, 30])
    columns = {"seq": BESIDE["seq"][kept]} | named("sc{}", GAINS[kept])
    assert_gains(table(columns), np.where(np.isin(ROWS, kept)[:, None], GAINS, 0)[:, None])


def test_rssi_in_a_table_undoes_gain_control(table):
    truth, logged, rssi = behind_gain_control(TRUTH, 1000)
    rssi[7], truth[7] = 0, 0  # unknown
    trace, _ = read(table({"RSSI (dBm)": rssi} | named("amp{}", abs(logged))))
    assert_proportional(trace.values[:, 0], gains_of(truth), 0.01)


@pytest.mark.parametrize("who", ["user", "mac"])
def test_users_who_take_turns_are_kept_apart(table, who):
    rows = np.delete(np.arange(180), 31)
    labels = np.array(["aa:00:00:00:00:01", "aa:00:00:00:00:02", "aa:00:00:00:00:03"])
    columns = {"time": 0.01 * rows, who: labels[rows % 3]}
    expected = gains_of(ALL)
    path = table(columns | named("sc{}", expected.reshape(180, 8)[rows]))
    expected[10, 1] = 0
    assert_gains(path, expected)


def test_a_row_for_each_value_may_lack_some_and_its_clock_may_wrap(table):
    time, user, subcarrier = np.indices(ALL.shape).reshape(3, -1)
    kept = ~((time == 9) & (user == 2))
    columns = {"timestamp": (65500 + 3 * time) % 2**16, "user": user, "subcarrier": 2 * subcarrier}
    columns |= {"magnitude": abs(ALL).ravel(), "phase": np.angle(ALL).ravel(), "snr": time % 5}
    trace, _ = read(table({name: column[kept] for name, column in columns.items()}))
    np.testing.assert_allclose(trace.values, np.where(kept.reshape(ALL.shape), ALL, 0))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,b\n1,2\n3,x\n5,6\n", {}, "line 3, column 2: 'x' is not a number"),
        ("a,b,c\n1,2,3\n3,4,5\n5,6", {}, "line 4 has 2 values.*truncated"),
        ("1,234\t5,678\n2,234\t5,678\n", {}, "ambiguous"),
        ("t,n,gain\n0,0,1\n0,0,2\n", {}, "several rows for the same"),
        ("type,sgi,stbc,data\nCSI_DATA,0,1,QzAE\nCSI_DATA,1,1,QzAF\n", {}, "neither numbers nor"),
        ("time,mac\n1,aa\n2,bb\n", {}, "no column of gains"),
        ("t,a,b\n0,1,2\n1,3,4\n", {"axes": "subcarrier,time"}, "--axes does not apply"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, options, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / "t.csv", **options)
