"""A lane's strip does not depend on the lanes beside it."""

import pytest

import kit
import market_kit

NOTE = kit.NOTE | {"maturity": "25d"}


@pytest.mark.parametrize("method", ["replication", kit.VASICEK], ids=["replication", "vasicek"])
@pytest.mark.parametrize("every", [1, 3])
@pytest.mark.parametrize(
    "book",
    [[NOTE, NOTE | {"percent": "150%", "end": "12d"}], [NOTE | {"maturity": "10d", "quantity": -1}, NOTE]],
    ids=["one leaves", "two maturities"],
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
