"""`price`: trades or books on one day, as tables and a chart."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, SkipValidation

from simulator.desk.books import price_books
from simulator.desk.charts import price_charts
from simulator.desk.moves import parse_shifts, parse_vol_shifts
from simulator.desk.price_sheets import BookRisks, TradePrices
from simulator.desk.snapshot import Desk, working_on
from simulator.desk.trades import price_trades
from simulator.errors import InputError, Notice, option
from simulator.reporting.figures import Charts, PlotFile
from simulator.scenario.scenario import AnyScenario, as_scenario
from simulator.spec import Count, Day, suggestion
from simulator.spec.keywords import checked


def _one_or_two(count: int) -> int:
    if count > 2:
        raise ValueError(f"the grid is of the next one or two decisions, not {count}; give 1 or 2")
    return count


@checked
def price(
    scenario: SkipValidation[AnyScenario],
    *,
    date: Day | None = None,
    by: Literal["book", "strike", "meeting"] | None = None,
    shift: Annotated[list[float], BeforeValidator(parse_shifts)] | None = None,
    vol_shift: Annotated[list[float], BeforeValidator(parse_vol_shifts)] | None = None,
    meetings: Annotated[Count, AfterValidator(_one_or_two)] | None = None,
    sensitivities: bool = False,
    data: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    plot: PlotFile = None,
    plot_trade: str | None = None,
) -> TradePrices | BookRisks:
    """Price each trade by each method, with its risks, on `date` or else at its start.

    `by="book"` gives each book's DV01 ladder, hedge ticket and vegas instead; "strike" its risks by expiry and strike;
    and "meeting" its ladder by COPOM meeting. `shift` gives its P&L in parallel moves of rates: "-100bp:100bp:25bp",
    or a list. `vol_shift` crosses those with shares of the quoted vol: "-20%:20%:10%". `meetings` gives the P&L in
    each combination of COPOM's next one or two decisions. `sensitivities` also shows those to the models' parameters.
    `set` overrides settings: {"market.paths": 1000}. The chart is of the first trade or book, or of `plot_trade`.
    """
    scenario = as_scenario(scenario, set)
    is_by_book = bool(by or shift or vol_shift or meetings)
    with working_on(scenario):
        desk = Desk(scenario, date, data, whole_books=is_by_book)
        books = price_books(desk, by, shift or (), vol_shift or (), meetings or 0) if is_by_book else []
        prices = [] if is_by_book else price_trades(desk)
    subject = "book" if is_by_book else "trade"
    names = list(dict.fromkeys([*(risk.book for risk in books), *(price.trade for price in prices)]))
    if plot_trade and plot_trade not in names:
        raise InputError(
            f"{option('plot_trade')}: no {subject} '{plot_trade}' was priced; {suggestion(plot_trade, names)}"
        )
    plotted = plot_trade or names[0]
    if plot and len(names) > 1 and not plot_trade:
        first = Notice(
            "The plot shows the first {subject}; choose another with {option}.",
            subject=subject,
            option=option("plot_trade"),
        )
        desk.warnings[first] = 1
    if is_by_book:
        return BookRisks(
            books=books,
            plotted=[risk for risk in books if risk.book == plotted],
            by=by,
            notices=desk.warnings,
            assumptions=desk.assumptions,
        ).delivered(plot)
    of_trade = [price for price in prices if price.trade == plotted]

    def draw() -> Charts:
        with working_on(scenario):
            return price_charts(desk, of_trade)

    return TradePrices(
        prices=prices,
        plotted=of_trade[0],
        shows_sensitivities=sensitivities,
        notices=desk.warnings,
        assumptions={key: desk.assumptions[key] for key in ("vols", "marks")},
        slow_charts=draw,
    ).delivered(plot)
