"""A lane's strip does not depend on the lanes beside it."""

import pytest

import kit
import market_kit

OPTION = {"kind": "forward_rate_option", "fixing": "5d", "maturity": "25d", "strike": "25d"}
NOTE = kit.NOTE | {"maturity": "25d"}


@pytest.mark.parametrize("method", ["vol_blend", kit.VASICEK], ids=["vol_blend", "vasicek"])
@pytest.mark.parametrize("every", [1, 3])
@pytest.mark.parametrize(
    "book",
    [[OPTION, kit.CALL | {"maturity": "25d", "end": "12d"}], [kit.CALL | {"maturity": "25d", "strike": "1d"}, NOTE]],
    ids=["struck again after the fixing", "vega that vanishes"],
)
def test_rolling_books_match_each_start_alone(tmp_path, book, every, method):
    market = market_kit.invented_data(tmp_path)

    def outcomes(start):
        trades = [trade | {"start": start, "book": "desk"} for trade in book]
        return kit.outcomes_of(
            market, trades, [method], [{"kind": "strip", "every": every}], costs={"vol_spread": "1%"}
        )

    together = outcomes({"from": "2019-02-15", "to": "2019-04-01", "every": 11})
    alone = [outcomes(str(start)[:10]).total_pv.item() for start in together.start]
    assert together.total_pv.tolist() == pytest.approx(alone, abs=1e-7)
