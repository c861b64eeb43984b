from datetime import date

import numpy as np
import pytest

import simulator
from kit import CALL, EVERY_INSTRUMENT, HULL_WHITE, NOTE, VASICEK, history, scenario
from simulator.cli import main
from simulator.conventions import sessions
from simulator.errors import InputError

FLAT = {"kind": "path", "rate": "12%", "vols": "0.3%", "start": "2026-01-02"}
BOOK = [
    trade | {"book": "b"}
    for trade in (
        CALL | {"maturity": "F27", "strike": 112_000, "quantity": -300},
        CALL | {"maturity": "F27", "strike": 112_000, "quantity": 100, "type": "put"},
        CALL | {"maturity": "N26", "strike": 105_700, "quantity": 200},
        NOTE | {"maturity": "F27"},
    )
]


def value(market, trades=BOOK):
    return simulator.price(scenario(market, trades)).table["value"].sum()


def test_each_cell_of_the_grid_is_a_separate_revaluation(tmp_path):
    grid = simulator.price(
        scenario(FLAT, BOOK), shift="-50bp:50bp:50bp", vol_shift="-20%:20%:20%", plot=tmp_path / "a.png"
    )
    assert len(grid.table) == 9 and not grid.table.query("shift == 0 and vol_shift == 0")[["pnl", "net"]].any(axis=None)
    for cell in grid.table.itertuples():
        moved = FLAT | {"rate": 0.12 + cell.shift, "vols": 0.003 * (1 + cell.vol_shift)}
        assert cell.pnl == pytest.approx(value(moved) - value(FLAT), abs=1e-6)


def test_a_vol_shift_scales_a_whole_smile(invented_history):
    trades = [each | {"book": "b", "maturity": "F27"} for each in (CALL | {"strike": "14.5%"}, EVERY_INSTRUMENT[4])]
    quoted = history(invented_history, vols="quoted", start="2026-03-02")
    (cell,) = simulator.price(scenario(quoted, trades), vol_shift=["10%"]).table.itertuples()
    assert cell.pnl == pytest.approx(value(quoted | {"vol_scale": 1.1}, trades) - value(quoted, trades))


@pytest.mark.parametrize(
    ("shifts", "method", "message"),
    [
        ("-20bp:20bp:10bp", "market", "share"),
        ("-100%:0%:50%", "market", "share"),
        ("9%:9%:9%", VASICEK, "vol of its own"),
        ("0%:9%:9%", {"kind": "market", "vol": "1%"}, "vol of its own"),
    ],
)
def test_a_vol_shift_that_means_nothing_is_refused(shifts, method, message):
    with pytest.raises(InputError, match=message):
        simulator.price(scenario(HULL_WHITE, [CALL | {"book": "b"}], [method]), vol_shift=shifts)


def test_the_rows_by_strike_add_up_to_the_trades(tmp_path):
    stated = scenario(FLAT, [*BOOK, EVERY_INSTRUMENT[4] | {"book": "b"}], [VASICEK])
    strikes, trades = simulator.price(stated, by="strike", plot=tmp_path / "a.png"), simulator.price(stated).table
    risks = ["dv01", "gamma", "vega", "vega_1pct", "theta"]
    assert list(strikes.table[risks].sum()) == pytest.approx(list(trades[risks].sum()))
    assert list(strikes.table["quantity"][:3]) == [1, 200, -200] and "total" in repr(strikes)
    (book,) = simulator.price(stated, by="book").json
    assert [book[name] for name in ("dv01", "gamma", "theta")] == pytest.approx(
        list(trades[["dv01", "gamma", "theta"]].sum())
    )


def test_a_surprise_at_a_meeting_lifts_the_rate_from_then_on(tmp_path):
    stated = scenario(FLAT, [{"kind": "ltn", "maturity": "F27", "quantity": 1000}])
    ladder = simulator.price(stated, by="meeting", plot=tmp_path / "a.png").table
    days = simulator.Calendar.latest().days(ladder["effective_date"].to_numpy().astype("M8[D]"), date(2027, 1, 4))
    today = value(FLAT, stated["trades"])
    assert len(ladder) == 8 and list(ladder["pnl"]) == pytest.approx(
        list(today * ((1.12 / 1.1225) ** (days / 252) - 1))
    )
    assert ladder["net"].abs().max() < 1e-6


def test_a_traders_units():
    market = {"kind": "hull_white", "rate": "12%", "alpha": 0.0001, "sigma": "1%"}
    options = [CALL | {"maturity": "2y", "strike": "12.5%"}, EVERY_INSTRUMENT[4] | {"strike": "12.5%"}]
    prices, dearer = (simulator.price(scenario(market | {"vol_scale": scale}, options)).table for scale in (1, 1.00001))
    assert list(prices["strike_rate"]) == pytest.approx([0.125] * 2)
    assert list(prices["rate_vol"]) == pytest.approx([1.12 * 0.01 / 252**0.5] * 2, rel=0.01)
    assert list(prices["vega_1pct"]) == pytest.approx(list((dearer["value"] - prices["value"]) * 1000), rel=1e-3)


@pytest.mark.parametrize("name", ["demo", "treasury"])
def test_the_default_tables_fit_100_columns(name, capsys):
    assert main(["price", name]) == 0
    shown = capsys.readouterr().out
    assert "Maturity" in shown and "d_sigma" not in shown
    assert max(len(line) for line in shown.splitlines() if line.startswith("─")) <= 100
    assert main(["price", name, "--sensitivities"]) == 0 and "d_sigma" in capsys.readouterr().out


@pytest.mark.parametrize("start", [None, "2026-02-26"])
def test_the_month_and_the_year_to_date_are_sums_of_daily_sheets(invented_history, start):
    trades = [
        NOTE | {"start": "2026-02-24", "maturity": "F27", "price": 990_000},
        {"kind": "ltn", "start": "2026-02-25", "maturity": "N26", "end": "2026-03-02", "quantity": 500},
        {"kind": "di1_future", "start": "2026-03-03", "maturity": "F27", "price": "12%", "quantity": 9},
    ]
    stated = simulator.Scenario.from_dict(scenario(history(invented_history, start=start), trades, risk={"window": 20}))
    days = sessions(date.fromisoformat(start or "2026-02-24"), date(2026, 3, 4)).tolist()
    sheets = [simulator.daily(stated, date=day).json[0] for day in days]
    pnl = np.array([sheet["pnl"]["total"] for sheet in sheets])
    assert [sheet["pnl_to_date"]["year"] for sheet in sheets] == pytest.approx(list(pnl.cumsum()))
    assert sheets[-1]["pnl_to_date"]["month"] == pytest.approx(pnl[-2:].sum())
