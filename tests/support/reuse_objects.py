# SPDX-License-Identifier: GPL-3.0-or-later
"""A compiler launcher for a copy of the tree: reuse_objects.py ORIGINAL COPY COMPILER ARGUMENTS...

A source file that is the same in both trees is not compiled again; its object is copied from the
build that ./run made in the original.
"""

import filecmp
import os
import shutil
import sys
from pathlib import Path

original, copy, command = Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:]
source, target = (Path(command[command.index(flag) + 1]) for flag in ("-c", "-o"))
built = original / "build-run" / target
if built.exists() and filecmp.cmp(source, original / source.relative_to(copy), shallow=False):
    shutil.copy(built, target)
else:
    os.execvp(command[0], [*command, "-O0"])
