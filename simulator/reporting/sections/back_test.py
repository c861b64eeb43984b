"""What a back-test made in all, how smoothly, and on what terms."""

from collections.abc import Iterator

import pandas as pd

from simulator.reporting.cases import has_no_trades
from simulator.reporting.columns import Column
from simulator.reporting.document import Block, Table, Text
from simulator.reporting.language import Language
from simulator.reporting.sections.rankings import RankingTables
from simulator.reporting.views.common import Pen
from simulator.reporting.views.equity import back_tests, best_curves
from simulator.results.tables import RunTables

_TERMINAL_ROWS = 20


def back_test(tables: RunTables, shown: RankingTables, language: Language) -> Iterator[Block]:
    """The table of each combination's whole P&L, Sharpe ratio and worst drawdown, with its terms."""
    rows, words = back_tests(tables), language.words["back_test"]
    if rows.empty:
        return
    rows = shown.worded(rows).assign(equity=rows["total_mean"] * rows["lanes"])
    columns = [*shown.keys, "equity", "max_drawdown", "sharpe", "sharpe_low", "sharpe_high"]
    yield Table(
        "equity_summary",
        rows,
        columns,
        words["title"],
        note=words["note"],
        terminal_rows=_TERMINAL_ROWS,
        spare_columns=2,
    )
    yield Text(" ".join(_terms(tables, words)))


def _terms(tables: RunTables, words: dict[str, str]) -> Iterator[str]:
    assumptions = tables.info["assumptions"]
    if assumptions["has_no_costs"]:
        yield words["no_costs"]
    elif has_no_trades(tables.info):
        yield words["orders_paid"]
    else:
        yield words["trades_paid" if assumptions["trades_pay_costs"] else "hedges_paid"]
    yield words[
        "quoted" if assumptions["vols"] == ["quoted"] else "proxy" if "proxy" in assumptions["vols"] else "typed"
    ]


def by_year(tables: RunTables, language: Language) -> Iterator[Table]:
    for trade, curves in best_curves(tables, Pen(language, 0, tables.info)):
        years = pd.DataFrame({f"pnl {curve.name}": curve.by_year() for curve in curves})
        columns = [Column(f"pnl {curve.name}", curve.name, "R$", 2) for curve in curves]
        title = language.words["charts"]["years"]["title"].format(trade=trade)
        yield Table("years", years.assign(year=years.index.astype(str)), ["year", *columns], title)


def whole_result(tables: RunTables, language: Language) -> str:
    """One sentence on what the first trade's best combination made in all, and whether that may be luck."""
    rows, words = back_tests(tables), language.words["back_test"]
    best = rows.iloc[0]
    name = Pen(language, 0, tables.info).rivals(rows[rows["trade"] == best["trade"]])[0]
    amounts = {"total": best["total_mean"] * best["lanes"], "drawdown": best["max_drawdown"]}
    luck = (
        "untested" if pd.isna(best["sharpe"]) else "luck" if best["sharpe_low"] < 0 < best["sharpe_high"] else "no_luck"
    )
    return words["opening"].format(
        who=name if has_no_trades(tables.info) else f"{best['trade']} ({name})",
        luck=words[luck].format(sharpe=language.number(best["sharpe"])),
        verb=words["lost" if amounts["total"] < 0 else "made"],
        **{key: language.reais(abs(amount)) for key, amount in amounts.items()},
    )
