# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's own tools work on the module: gr_modtool, and CMake's find_package."""

import shutil
import sys

import pytest
from gnuradio.underlay._build import GNURADIO_PYTHON, VERSION
from support.command import BUILD, ROOT, run

pytestmark = pytest.mark.skipif(not BUILD.exists(), reason="needs the build that ./run makes")

PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(consumer CXX C)
find_package(gnuradio-underlay 0.1 REQUIRED)
add_executable(consumer main.cc)
target_link_libraries(consumer gnuradio::gnuradio-underlay)
"""
PROGRAM = """
#include <gnuradio/underlay/link_budget.h>
#include <gnuradio/underlay/ofdma_tx.h>
#include <iostream>

int main() {
    const gr::underlay::Frame frame(2);
    const auto tx = gr::underlay::ofdma_tx::make(frame, 0, 1.0, 20.0, true, 100, false, 0, 1, 16);
    std::cout << frame.slot_length() << ' ' << tx->power_scale() << ' ' << data_symbols(frame);
}
"""
USE_OF_NEW_BLOCKS = """
from gnuradio import blocks, gr, underlay

source, sink = blocks.vector_source_f([1, 2]), blocks.vector_sink_f()
doubler, watcher = underlay.doubler(2.0), underlay.watcher()
graph = gr.top_block()
graph.connect(source, doubler, watcher, sink)
graph.run()
print(sink.data(), underlay.doubler.__doc__)
"""


def test_a_cpp_program_finds_the_package_and_links_the_versioned_library(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "first", cwd=tmp_path)
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    (tmp_path / "main.cc").write_text(PROGRAM)
    options = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DPYTHON_EXECUTABLE={GNURADIO_PYTHON}"]
    run("cmake", "-S", ".", "-B", "build", "-G", "Ninja", *options, cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert run("build/consumer", cwd=tmp_path) == f"{(2 + 1 + 2 + 72 + 1) * 80} 20 64"
    soname = f"[libgnuradio-underlay.so.{VERSION.rpartition('.')[0]}]"
    assert soname in run("readelf", "-d", "build/consumer", cwd=tmp_path)
    headers = {path.name for path in (prefix / "include/gnuradio/underlay").iterdir()}
    assert headers == {path.name for path in (ROOT / "include/gnuradio/underlay").glob("*.h")}


def fill_in(path, replacements):
    text = path.read_text()
    for placeholder, value in replacements.items():
        assert placeholder in text
        text = text.replace(placeholder, value)
    path.write_text(text)


@pytest.mark.timeout(400)
def test_blocks_that_gr_modtool_adds_build_install_and_run(tmp_path):
    tree = tmp_path.resolve() / "gr-underlay"
    shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns(".*", "build*", "docs", "tests"))
    add = [sys.executable, shutil.which("gr_modtool"), "add", "--yes", "-t", "sync"]
    add += ["--license-file", "scripts/licence-header.txt", "--add-python-qa"]
    run(*add, "-l", "cpp", "--argument-list", "float gain", "--add-cpp-qa", "doubler", cwd=tree)
    run(*add, "-l", "python", "--argument-list", "", "watcher", cwd=tree)

    # What the block's author then does.
    work = "for (int i = 0; i < noutput_items; ++i) out[i] = 2 * in[i];"
    fill_in(tree / "lib/doubler_impl.cc", {"// Do <+signal processing+>": work})
    fill_in(tree / "python/underlay/watcher.py", {"<+numpy.float32+>": "numpy.float32"})
    header = tree / "include/gnuradio/underlay/doubler.h"
    fill_in(header, {"<+description of block+>": "Doubles each sample."})

    launcher = f"{sys.executable};{ROOT}/tests/support/reuse_objects.py;{ROOT};{tree}"
    options = [f"-DCMAKE_CXX_COMPILER_LAUNCHER={launcher}", f"-DPYTHON_EXECUTABLE={sys.executable}"]
    options += [f"-DCMAKE_INSTALL_PREFIX={tmp_path}/prefix", "-DGR_PYTHON_DIR=packages"]
    run("cmake", "-S", ".", "-B", "build", "-G", "Ninja", *options, cwd=tree)
    run("cmake", "--build", "build", "--target", "install", "-j", "2", cwd=tree)

    program = ["env", f"PYTHONPATH={tmp_path}/prefix/packages", sys.executable, "-c"]
    output = run(*program, USE_OF_NEW_BLOCKS, cwd=tmp_path)
    assert output.startswith("[2.0, 4.0] Doubles each sample.")
    assert (tmp_path / "prefix/include/gnuradio/underlay/doubler.h").exists()
    for name in ("doubler", "watcher"):
        assert (tmp_path / f"prefix/share/gnuradio/grc/blocks/underlay_{name}.block.yml").exists()
