# SPDX-License-Identifier: GPL-3.0-or-later
"""Installs the build that ./run made. scripts/prove-packages builds from nothing instead."""

import json
import shutil

import pytest
from gnuradio.underlay._build import GNURADIO_PYTHON, VERSION
from support.command import BUILD, ROOT, run

pytestmark = pytest.mark.skipif(not BUILD.exists(), reason="needs the build that ./run makes")


def delivers_packets(*launcher, cwd):
    report = json.loads(run(*launcher, "simulate", "--slots", "60", "--json", cwd=cwd))
    return sum(user["packets_delivered"] for user in report["users"]) > 0


def test_a_fresh_prefix_works_by_itself_even_after_a_move(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "first", cwd=tmp_path)
    prefix = (tmp_path / "first").rename(tmp_path / "my prefix")
    launcher = (GNURADIO_PYTHON, prefix / "bin" / "gr_underlay")
    assert delivers_packets(*launcher, cwd=tmp_path)

    script = f"""{run(*launcher, "doctor", "--env", cwd=tmp_path)}
    "$0" "$(command -v grcc)" -o . "$1/share/gr-underlay/examples/closed_loop.grc" &&
    "$0" -c 'import closed_loop; print(open("/proc/self/maps").read())'"""
    maps = run("sh", "-c", script, GNURADIO_PYTHON, prefix, cwd=tmp_path)
    ours = [line for line in maps.splitlines() if "underlay" in line and ".so" in line]
    assert any("libgnuradio-underlay" in line for line in ours)
    assert all(str(prefix) in line for line in ours)


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="needs dpkg-dev")
def test_the_deb_holds_a_working_module_where_debian_looks_for_it(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    (package,) = tmp_path.glob(f"gr-underlay_{VERSION}_*.deb")
    assert "libgnuradio-runtime" in run("dpkg-deb", "-f", package, "Depends", cwd=tmp_path)
    run("dpkg-deb", "-x", package, tmp_path / "system", cwd=tmp_path)
    usr = tmp_path / "system" / "usr"
    assert (usr / "lib/python3/dist-packages/gnuradio/underlay/__init__.py").exists()
    blocks = {path.name for path in (usr / "share/gnuradio/grc/blocks").iterdir()}
    assert blocks == {path.name for path in (ROOT / "grc").glob("*.yml")}
    assert delivers_packets(usr / "bin" / "gr_underlay", cwd=tmp_path)
