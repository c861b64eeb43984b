"""`price`: trades or books on one day, as tables and a chart."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, SkipValidation

from simulator.desk.books import BookRisk, price_books
from simulator.desk.charts import LIKELY, book_charts, price_charts
from simulator.desk.moves import parse_shifts
from simulator.desk.snapshot import Desk, working_on
from simulator.desk.trades import price_trades
from simulator.errors import InputError, Notice, option
from simulator.reporting.figures import Charts, PlotFile
from simulator.reporting.heading import heading
from simulator.reporting.language import Language
from simulator.reporting.readout import Readout, View, frame
from simulator.scenario.scenario import AnyScenario, as_scenario
from simulator.spec import Count, Day, suggestion
from simulator.spec.keywords import checked

_MONEY = ",.2f"
_PRICES: dict[str, Any] = {
    "trade": "trade", "method": "method", "date": "date", "value": ("value R$", _MONEY), "vol": ("vol", ".4%"),
    "model_premium": ("premium bp", ".4fbp"),
}  # fmt: skip
_WHERE_GIVEN = {
    "yield": ("yield", ".4%"), "wing_share": ("wings", ".1%"), "quote": ("quote", ",.10g"),
    "implied_vol": ("implied vol", ".4%"), "edge": ("edge R$", _MONEY),
    "delta": ("delta DI1", _MONEY), "dv01": ("DV01 R$", _MONEY), "gamma": ("gamma R$", ",.4f"),
    "vega": ("vega R$", _MONEY), "theta": ("theta R$", _MONEY), "cs01": ("CS01 R$", _MONEY),
    **{name: (name, _MONEY) for name in ("d_sigma", "d_alpha", "d_theta")},
}  # fmt: skip
_LADDER: dict[str, Any] = {
    "ticker": "DI1", "rate": ("rate", ".3%"), "dv01": ("DV01 R$", _MONEY), "side": "side",
    "size": ("contracts", ",.0f"), "dv01_after": ("DV01 after R$", _MONEY), "cost": ("cost R$", _MONEY),
}  # fmt: skip
_PARTS = {
    "shifts": "shift pnl hedge net",
    "ladder": "ticker maturity contracts side rate dv01 exact_contracts dv01_after cost",
    "vegas": "maturity vega",
}  # fmt: skip
_OUTCOMES = {
    "probability": ("probability", ".1%"), "pnl": ("book R$", _MONEY), "hedge": ("ticket R$", _MONEY),
    "net": ("net R$", _MONEY),
}  # fmt: skip
_SHIFTS = {"shift": ("shift bp", "gbp"), **{key: (f"{key} R$", _MONEY) for key in ("book", "hedge", "net")}}


def _one_or_two(count: int) -> int:
    if count > 2:
        raise ValueError(f"the grid is of the next one or two decisions, not {count}; give 1 or 2")
    return count


@checked
def price(
    scenario: SkipValidation[AnyScenario],
    *,
    date: Day | None = None,
    by: Literal["book"] | None = None,
    shift: Annotated[list[float], BeforeValidator(parse_shifts)] | None = None,
    meetings: Annotated[Count, AfterValidator(_one_or_two)] | None = None,
    data: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    plot: PlotFile = None,
    plot_trade: str | None = None,
) -> Readout:
    """Price each trade by each method, with its risks, on `date` or else at its start.

    `by="book"` gives each book's DV01 ladder, hedge ticket and vegas instead. `shift` gives its P&L in parallel moves
    of rates: "-100bp:100bp:25bp", or a list. `meetings` gives it in each combination of COPOM's next one or two
    decisions. `set` overrides settings: {"market.paths": 1000}. The chart is of the first trade or book, or of
    `plot_trade`.
    """
    scenario = as_scenario(scenario, set)
    with working_on(scenario):
        subject = "book" if by or shift or meetings else "trade"
        desk = Desk(scenario, date, data, whole_books=subject == "book")
        found = price_books(desk, shift or (), meetings or 0) if subject == "book" else price_trades(desk)
    found = [each | {"vols": desk.assumptions["vols"][0]} for each in found]
    names = list(dict.fromkeys(each[subject] for each in found))
    if plot_trade and plot_trade not in names:
        raise InputError(
            f"{option('plot_trade')}: no {subject} '{plot_trade}' was priced; {suggestion(plot_trade, names)}"
        )
    drawn = [each for each in found if each[subject] == (plot_trade or names[0])]

    def draw() -> Charts:
        if len(names) > 1 and not plot_trade:
            first = Notice(
                "The plot shows the first {subject}; choose another with {option}.",
                subject=subject,
                option=option("plot_trade"),
            )
            desk.warnings[first] = 1
        with working_on(scenario):
            return book_charts(drawn) if subject == "book" else price_charts(desk, drawn)

    if subject == "book":
        tables = {
            name: frame(_rows(found, name), "book", "method", "date", *columns.split())
            for name, columns in _PARTS.items()
        }
        tables["books"] = frame([_scalars(risk) for risk in found])
        tables = {name: table for name, table in tables.items() if shift or name != "shifts"}
        if meetings:
            tables = {"outcomes": frame(_rows(found, "outcomes"))} | tables
        views = [view for risk in found for view in _book_views(risk, bool(by))]
    else:
        wings = [{key: value for key, value in each["parameters"].items() if key == "wing_share"} for each in found]
        table = frame([_scalars(each) | each["greeks"] | own for each, own in zip(found, wings, strict=True)])
        given = {key: style for key, style in _WHERE_GIVEN.items() if key in table and table[key].notna().any()}
        tables, views = {"prices": table}, [View(table, _PRICES | given)]
    title = f"{drawn[0][subject]} on {drawn[0]['date']}"
    said = heading(desk.assumptions if subject == "book" else {"vols": desk.assumptions["vols"]}, Language())
    return Readout(title, found, tables, views, desk.warnings, draw, subject == "book", heading=said).delivered(plot)


def _scalars(record: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: np.nan if value is None else value for key, value in record.items() if not isinstance(value, list | dict)
    }


def _rows(risks: Sequence[BookRisk], part: str) -> list[dict[str, Any]]:
    """In a table `book` is the book's name, so its P&L in a move is `pnl`."""
    return [
        {key: risk[key] for key in ("book", "method", "date")}
        | {f"move_{number}": move for number, move in enumerate(row.get("moves", ()), 1)}
        | {"pnl" if k == "book" else k: v for k, v in row.items() if k != "moves"}
        for risk in risks
        for row in risk.get(part, ())
    ]


def _book_views(risk: BookRisk, with_ladder: bool) -> Iterator[View]:
    title = f"{risk['book']} by {risk['method']} on {risk['date']}"
    if with_ladder:
        rows = [row | {"size": abs(row["contracts"]) or None} for row in risk["ladder"]]
        total = {
            "ticker": "total",
            "dv01": risk["dv01"],
            "dv01_after": sum(row["dv01_after"] for row in rows),
            "cost": risk["cost"],
        }
        yield View(frame([*rows, total]), _LADDER, f"{title}: value R$ {risk['value']:z,.2f}")
        if vegas := risk["vegas"]:
            yield View(frame(vegas), {key: key if key == "maturity" else (f"{key} R$", _MONEY) for key in vegas[0]})
    if "shifts" in risk:
        yield View(frame(risk["shifts"]), _SHIFTS, f"{title}: P&L in a parallel move")
    if "outcomes" in risk:
        likely = frame(
            _rows([risk | {"outcomes": [o for o in risk["outcomes"] if o["probability"] >= LIKELY]}], "outcomes")
        )
        moves = {f"move_{number}": (f"{day} bp", "gbp") for number, day in enumerate(risk["meetings"], 1)}
        rest = max(1 - likely["probability"].sum(), 0)
        note = f"Combinations under {LIKELY:.1%}, {rest:.1%} in all, are left out here; {option('json')} has them."
        yield View(likely, moves | _OUTCOMES, f"{title}: P&L just after COPOM decides", note=note)
