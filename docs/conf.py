# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings for `./run docs`.

The source folder is the root of the repository, so that a link means the same in the site as on a
git host. The pages hold no Sphinx syntax: _tools/generated.py adds what only the site has.
"""

import sys
from pathlib import Path

from gnuradio import underlay

sys.path.insert(0, str(Path(__file__).with_name("_tools")))

project = "gr-underlay"
version = release = underlay.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generated"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build*"]
myst_heading_anchors = 3
highlight_language = "none"
smartquotes = False  # it would turn the dashes of an option into one

default_role = "literal"
add_module_names = False
toc_object_entries = False
python_maximum_signature_line_length = 88
napoleon_numpy_docstring = False
napoleon_use_param = False
napoleon_custom_sections = [(name, "params_style") for name in ("Ports", "Counters", "Attributes")]

html_theme = "furo"
html_title = f"{project} {release}"
html_extra_path = ["_site"]
html_copy_source = False
html_show_copyright = False
