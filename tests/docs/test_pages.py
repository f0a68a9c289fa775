# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples in the README and under docs/ work as they are printed."""

import re
import subprocess
import sys

import click
import pytest
from gnuradio.underlay.cli.main import group
from gnuradio.underlay.files.problems import load_problem
from support.command import ROOT

PAGES = sorted([ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/**/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def python_of(page):
    """The page with all but its Python blanked, so that a traceback gives the page's line."""
    lines, inside = [], False
    for line in page.read_text().splitlines():
        lines.append(line if inside and not line.startswith("```") else "")
        if line.startswith("```"):
            inside = line == "```python"
    return "\n".join(lines)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_on_a_page_runs(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / page.name).write_text(python_of(page))
    result = subprocess.run(
        [sys.executable, page.name], cwd=tmp_path, capture_output=True, text=True, timeout=150
    )
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr


def options_of(command):
    own = {name for parameter in command.params for name in parameter.opts}
    own |= {name for parameter in command.params for name in parameter.secondary_opts}
    return own.union(*map(options_of, getattr(command, "commands", {}).values()))


def test_every_command_line_uses_options_that_exist():
    text = "\n".join(page.read_text() for page in PAGES).replace("\\\n", " ")
    lines = re.findall(r"(?:^|[`$] ?)(?:gr_underlay|\./run) ([a-z]+)([^`#|&\n]*)", text, re.M)
    assert lines
    for name, arguments in lines:
        if name not in ("build", "test", "lint", "docs"):
            known = options_of(group.get_command(click.Context(group), name))
            assert set(re.findall(r"--[a-z-]+", arguments)) <= known | {"--help"}, name + arguments


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_within_the_project_leads_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", re.sub(r"(?s)`+.*?`+", "", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_problem_on_the_page_of_formats_loads(tmp_path):
    (tmp_path / "p.yaml").write_text(blocks(ROOT / "docs" / "formats.md", "yaml")[0])
    assert load_problem(tmp_path / "p.yaml").problem.shape == (2, 4)
