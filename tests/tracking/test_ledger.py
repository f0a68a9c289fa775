# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio.underlay.tracking.ledger import Ledger


def test_many_users_with_poor_links_do_not_keep_stopping_the_one_that_is_heard():
    rng, ledger = np.random.default_rng(0), Ledger(0, reserve=8)
    allowed, unjudged = [], 0
    for slot in range(1, 5000):
        allowed.append(~np.isin(range(16), list(ledger.distrusted(set(range(16))))))
        blind = np.flatnonzero(allowed[-1] & (rng.uniform(size=16) < 0.02))
        ledger.record(slot, 0.05)
        if users := blind[blind > 0].tolist():
            ledger.blame(slot, 1.0, users)
            unjudged += 1
    assert np.mean(allowed, axis=0)[0] > 0.95
    assert 150 < unjudged <= 0.8 * 0.05 * 5000 + 9
