"""A 504-day 200% note on Hull-White paths, shocked on day 126: the root mean square of the hedging error, in R$."""

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit

PATHS = 200


@pytest.mark.parametrize(
    ("shock", "expected", "digit"),
    [(None, (3.9, 4.1), 0.1), ({"parallel": "3%"}, (539, 12), 1), ({"vol": 2}, (395, 11), 1)],
)
def test_the_strip_survives_the_shocks_that_break_a_vega_hedge(shock, expected, digit):
    market = kit.HULL_WHITE | {"paths": PATHS, "shocks": [{"date": "126d"} | shock] if shock else []}
    strategies = ["delta_vega", "strip"]
    note = kit.NOTE | {"maturity": "504d"}
    outcomes = kit.run(market, [note], [market_kit.CONTINUOUS_IMPLIED], strategies, output={"ledger_lanes": 0}).outcomes
    found = {}
    for strategy, reference in zip(strategies, expected, strict=True):
        squares = outcomes.hedging_error[outcomes.strategy == strategy] ** 2
        found[strategy] = np.sqrt(squares.mean())
        # The reference is another sample of this size: allow its last digit, and three standard errors of the gap.
        gap_error = squares.std() / (2 * found[strategy]) * np.sqrt(2 / PATHS)
        assert found[strategy] == approx(reference, abs=digit + 3 * gap_error)
    if shock:
        assert found["strip"] <= found["delta_vega"] / 10
