# SPDX-License-Identifier: GPL-3.0-or-later
"""Protection on channels that follow no model: prediction, hindsight and a margin."""
