# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import os
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
from gnuradio.underlay.files.arrays import load_array
from gnuradio.underlay.files.traces import load_trace

MATRIX = [[1.5, 2e-12, 3], [0.125, 5, 6.25]]
TRACE = np.random.default_rng(1).normal(size=(5, 2, 3, 2)).view(complex)[..., 0] * 1e-6
WRITERS = {
    "a.npy": np.save,
    "a.npz": lambda path, array: np.savez_compressed(path, h=array),
    "a.mat": lambda path, array: scipy.io.savemat(path, {"h": array, "rate": 1.0, "note": "x"}),
}


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    return tmp_path / "a.csv"


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2e-12,3\n0.125,5,6.25",
        "1.5, 2e-12, 3,\r\n\r\n,,\r\n0.125, 5, 6.25,\r\n",
        "1,5;2E-12;3\n0,125;5;6,25\n",
        "1,5\t2E-12\t3\n0,125\t5\t6,25\n",
        "1,5 2E-12 3\n0,125 5 6,25\n",
        '"1,5","2E-12","3"\n"0,125","5","6,25"\n',
        "sep=;\n1.5;2e-12;3\n0.125;5;6.25\n",
        "   1.5e+00   2e-12   3\n   0.125   5   6.25\n",
        "# gains\n% by hand\n1.5,2e-12,3\n0.125,5,6.25\n",
        "Messung; Büro, 2024\n\nsc 0,sc 1,sc 2\n1.5,2e-12,3\n0.125,5,6.25\n",
        "2024-05-01 run,,\n1.5,2e-12,3\n0.125,5,6.25\n",
        ",0,1,2\n0,1.5,2e-12,3\n1,0.125,5,6.25\n",
        "user,0,1,2\n1,0.125,5,6.25\n0,1.5,2e-12,3\n",
        "user,a,b,c\n-,linear,linear,linear\n0,1.5,2e-12,3\n1,0.125,5,6.25\n",
        "# user a b c\n0 1.5 2e-12 3\n1 0.125 5 6.25\n",
        "alice,1.5,2e-12,3\nbob,0.125,5,6.25\n",
        ",1.5,2e-12,3\n,0.125,5,6.25\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_tables_as_people_save_them_give_the_same_matrix(tmp_path, text, encoding):
    assert load_array(table(tmp_path, text, encoding)).tolist() == MATRIX


def test_decibels_in_cells_or_header_become_linear(tmp_path):
    for text in ("10 dB,-120 dB\n", "a (dB),b (dB)\n10,-120\n"):
        assert load_array(table(tmp_path, text), unit="ratio").tolist() == [[10, 1e-12]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n", "no rows of numbers"),
        ("1,2,4\n4,5", "line 2 has 2 values.*truncated"),
        ("1,x,3\n4,5,6", "line 1, column 2: 'x' is not a number"),
        ("1,,3\n4,5,6", "line 1, column 2: is empty"),
        ("1,5\nnan,2", "line 2, column 1.*NaN"),
        ("#DIV/0!,2\n3,4", "line 1, column 1: '#DIV/0!'"),
        ("a,b,c\n1,2,\n3,4,\n", "column 'c' has no values"),
        ("0,1,2\n0.5,0.6,0.7", "header or data"),
        ("1,234\t5,678\n", "ambiguous"),
        ("1,5;1.234\n", "ambiguous"),
        ("user,subcarrier,gain\n0,0,1\n0,1,1\n1,0,1\n", "missing or repeated"),
        ("user,subcarrier,gain\n0,0,1\n0,1,1\n1,0,1\n1,0,1\n", "missing or repeated"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=rf"a\.csv: .*{cause}"):
        load_array(table(tmp_path, text))


@pytest.mark.parametrize("name", WRITERS)
def test_binary_traces_come_back_exactly(tmp_path, name):
    WRITERS[name](tmp_path / name, TRACE)
    np.testing.assert_array_equal(load_trace(tmp_path / name), TRACE)


def test_a_trace_may_be_a_wide_or_a_long_table(tmp_path):
    np.savetxt(tmp_path / "wide.csv", TRACE.reshape(5, 6), delimiter=",")
    np.testing.assert_array_equal(load_trace(tmp_path / "wide.csv", users=2), TRACE)
    assert load_trace(tmp_path / "wide.csv").shape == (5, 1, 6)
    rows = [
        f"{n - 1},{t / 100},{k + 1},{TRACE[t, k, n].real:.17g},{TRACE[t, k, n].imag:.17g}"
        for n, t, k in itertools.product(range(3), range(5), range(2))
    ]
    long = table(tmp_path, "\n".join(["Subcarrier,Time (s),Link,Re,Im", *rows]))
    np.testing.assert_array_equal(load_trace(long), TRACE)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, TRACE)
    content = path.read_bytes()
    for length in range(0, min(len(content), 600), 29):
        path.write_bytes(content[:length])
        with pytest.raises(ValueError, match=name):
            load_trace(path)


def test_a_matlab_file_that_crashes_scipy_is_refused(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"h": TRACE})
    content = bytearray((tmp_path / "a.mat").read_bytes())
    type_of_values = content.index(TRACE.real.tobytes("F")) - 8
    content[type_of_values] = 0
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(ValueError, match="damaged MATLAB file"):
        load_array(tmp_path / "a.mat")


def test_one_of_several_arrays_must_be_named(tmp_path):
    np.savez(tmp_path / "a.npz", up=TRACE, down=2 * TRACE)
    with pytest.raises(ValueError, match="pick one"):
        load_array(tmp_path / "a.npz")
    with pytest.raises(ValueError, match="did you mean 'down'"):
        load_array(tmp_path / "a.npz:dwon")
    np.testing.assert_array_equal(load_array(tmp_path / "a.npz:down"), 2 * TRACE)


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_pickles_are_not_loaded(tmp_path, name):
    WRITERS[name](tmp_path / name, np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="pickled"):
        load_array(tmp_path / name)


def test_a_header_that_promises_too_much_is_refused_before_reading(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="more than the limit"):
        load_array(tmp_path / "a.npy")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_readers_process_ends_with_the_command(ending):
    # The reader holds the pipe open, so the pipe's end shows that it has gone.
    watched, held = os.pipe()
    program = f"""
import os, signal
from gnuradio.underlay.files.isolation import isolated
def reader():
    os.kill(os.getppid(), {int(ending)})
    return bytes(2**20)
signal.signal(signal.SIGINT, signal.default_int_handler)
isolated("", reader)
"""
    result = subprocess.run(
        [sys.executable, "-c", program], pass_fds=[held], capture_output=True, timeout=30
    )
    os.close(held)
    assert result.returncode == -ending
    assert select.select([watched], [], [], 30)[0]
    os.close(watched)
