# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.underlay.files.quantities import parse_complex, parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "expected"),
    [
        ("-90 dBm", "power", 1e-12),
        ("\u221290\u00a0dbm", "power", 1e-12),
        ("-150dBW", "power", 1e-15),
        ("1 fW", "power", 1e-15),
        ("100 mW", "power", 0.1),
        ("3 \u00b5W", "power", 3e-6),
        ("2.4 GHz", "frequency", 2.4e9),
        ("2,4 ghz", "frequency", 2.4e9),
        ("1.92 MS/s", "frequency", 1.92e6),
        ("5%", "ratio", 0.05),
        ("0,5 %", "ratio", 0.005),
        ("20 dB", "ratio", 100),
        ("20 dB", "decibels", 20),
        ("410 ns", "time", 410e-9),
        ("2 Mbit/s", "bit_rate", 2e6),
        ("64 KiB", "bytes", 65536),
        ("1e6", "number", 1e6),
        ("1,5E-12", "number", 1.5e-12),
        ("0,125", "number", 0.125),
        ("1,000,000", "number", 1e6),
        ("1 000 000", "number", 1e6),
        ("1.234,5", "number", 1234.5),
        ("1,234.5", "number", 1234.5),
    ],
)
def test_a_quantity_is_the_same_float_as_its_plain_spelling(text, kind, expected):
    assert parse_quantity(text, kind) == expected


@pytest.mark.parametrize(
    ("value", "kind", "cause"),
    [
        ("1,000", "number", "ambiguous: write 1.000 or 1000"),
        ("2 mHz", "frequency", "wrong unit"),
        ("1 MW", "power", "wrong unit"),
        ("20 dB", "power", "use dBm"),
        ("-90 dBm", "ratio", "wrong unit"),
        ("2 MBps", "bit_rate", "wrong unit"),
        ("1.2.3", "number", "not a number"),
        ("2**10", "number", "not a plain number"),
        ("nan", "number", "NaN"),
        ("1e999", "number", "finite"),
        ("1e99 dB", "ratio", "finite"),
        (10**400, "number", "finite"),
        (True, "number", "must be a number"),
        ("3 \ufffdW", "power", "UTF-8"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_doubtful_quantity_is_refused_with_its_cause(value, kind, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(value, kind)


@pytest.mark.parametrize(
    "text", ["1-0.25i", "1 - 0.25i", "(1-0.25j)", " (1.0e+00+-2.5e-01j)", "1-0,25I", "1-0.25*i"]
)
def test_complex_numbers_of_matlab_numpy_and_spreadsheets_agree(text):
    assert parse_complex(text) == 1 - 0.25j
