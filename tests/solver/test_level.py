# SPDX-License-Identifier: GPL-3.0-or-later
"""A constraint's level, against NumPy's norms."""

import numpy as np
import pytest
from gnuradio.underlay.methods.constraint import Constraint
from support.problems import NORMS


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize(("scale", "limit"), [(1, 1), (1e-200, 0), (1e200, np.inf), (0, 1)])
def test_users_who_share_a_subcarrier_add_up_at_any_scale_and_limit(norm, scale, limit):
    gamma, spread, power = np.random.default_rng(1).exponential(size=(3, 4, 9))
    order, factor = {"l1": (1, 1), "l2": (2, 1), "linf": (np.inf, 3)}[norm]
    size = factor * np.linalg.norm((spread * power).sum(axis=0), order)
    level = Constraint(gamma, spread, 2.4, norm, limit).level(scale * power)
    np.testing.assert_allclose(level, scale * ((gamma * power).sum() + 2.4 * size), rtol=1e-13)


@pytest.mark.parametrize("shape", [(3,), (3, 2), (2, 3, 1)])
def test_powers_of_another_shape_are_refused(shape):
    with pytest.raises(ValueError, match="power"):
        Constraint(np.ones((2, 3)), np.ones((2, 3)), 1.0, "l2", 1.0).level(np.ones(shape))
