# SPDX-License-Identifier: GPL-3.0-or-later
import signal
import subprocess
import sys
import textwrap

import pytest
from support.command import gr_underlay, refusal


def start(body, folder):
    """The real entry point, with `body` in the place of a command."""
    program = f"""
import os, click
from gnuradio.underlay.cli import doctor, main
from gnuradio.underlay.files.output import atomic_output
@click.command()
def command():
{textwrap.indent(textwrap.dedent(body), "    ")}
doctor.command = command
main.main()
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", program, "doctor"], cwd=folder, **pipes)


def test_help_lists_the_commands():
    assert "simulate" in gr_underlay("--help").stdout


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        (["simulat"], "did you mean 'simulate'?"),
        (["solve", "absent.yaml"], "absent.yaml: No such file or directory"),
        (["solve", "a.yaml", "--plot", "a.docx"], "must end in one of .png"),
    ],
)
def test_a_mistake_gets_one_line(arguments, line):
    assert line in refusal(*arguments)


def test_what_native_code_prints_stays_out_of_standard_output(tmp_path):
    process = start("os.write(1, b'log\\n'); click.echo('{}')", tmp_path)
    assert process.communicate(timeout=60) == ("{}\n", "log\n")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_even_a_native_call_and_leaves_no_draft(tmp_path, number):
    body = """
    import hashlib
    with atomic_output("result") as draft:
        draft.write_text("half")
        click.echo("ready")
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
    """
    with start(body, tmp_path) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            process.send_signal(number)
            assert process.wait(timeout=10) == 130
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
    assert list(tmp_path.iterdir()) == []
