"""dihedge price"""

import argparse
import re
from collections import Counter
from typing import TYPE_CHECKING, Any

from simulator.cli.options import Commands, add_command, add_json, add_plot, add_scenario, day, load_scenario, shifts
from simulator.cli.output import number, print_json, print_table, print_warnings
from simulator.errors import InputError

if TYPE_CHECKING:
    from simulator.scenario.scenario import Scenario

_GREEKS = {
    "delta": ("delta DI1", ",.2f"),
    "dv01": ("DV01 R$", ",.2f"),
    "gamma": ("gamma R$", ",.4f"),
    "vega": ("vega R$", ",.2f"),
    "theta": ("theta R$", ",.2f"),
    "d_sigma": ("d_sigma", ",.2f"),
    "d_alpha": ("d_alpha", ",.2f"),
    "d_theta": ("d_theta", ",.2f"),
}


def register(commands: Commands) -> None:
    parser = add_command(commands, "price", price, "price each trade by each method, with its risks")
    add_scenario(parser)
    parser.add_argument("--date", type=day, metavar="DAY", help="the valuation date (default: each trade's start)")
    parser.add_argument("--by", choices=["book"], help="net each book: its DV01 ladder, hedge ticket and vega")
    parser.add_argument(
        "--shift", type=shifts, metavar="FROM:TO:STEP", help="P&L in a parallel move of rates: -100bp:100bp:25bp"
    )
    # Else argparse takes -100bp:100bp:25bp for an option. It has no public setting for this.
    parser._negative_number_matcher = re.compile(r"-[.,]?\d")
    add_plot(parser)
    parser.add_argument("--plot-trade", metavar="ID", help="the trade or book to draw (default: the first)")
    add_json(parser)


def price(options: argparse.Namespace) -> None:
    from simulator.errors import worded

    if options.plot_trade and not options.plot:
        raise InputError("--plot-trade chooses what --plot draws; add --plot FILE")
    warnings: Counter[str] = Counter()
    show = _books if options.by or options.shift else _trades
    show(options, load_scenario(options), warnings)
    print_warnings(worded(warnings))


def _trades(options: argparse.Namespace, scenario: "Scenario", warnings: Counter[str]) -> None:
    from simulator.desk.trades import price_trades

    prices = price_trades(scenario, options.date, options.data, warnings)
    if options.plot:
        _plot(options, scenario, prices, warnings)
    if options.json:
        print_json(prices)
    else:
        greeks = [name for name in _GREEKS if any(price["greeks"].get(name) is not None for price in prices)]
        header = ["trade", "method", "date", "value R$", "vol", "premium bp", *(_GREEKS[name][0] for name in greeks)]
        print_table(header, (_row(price, greeks) for price in prices), names=3)


def _books(options: argparse.Namespace, scenario: "Scenario", warnings: Counter[str]) -> None:
    from simulator.desk.books import price_books
    from simulator.desk.charts import book_charts

    risks = price_books(scenario, options.date, options.data, warnings, options.shift or ())
    if options.plot:
        from simulator.reporting.figures import save_figure

        own = _chosen("book", risks, options, warnings)
        save_figure(book_charts(own), options.plot, f"{own[0]['book']} on {own[0]['date']}")
    if options.json:
        print_json(risks)
        return
    for risk in risks:
        title = f"{risk['book']} by {risk['method']} on {risk['date']}"
        if options.by:
            _print_ladder(risk, title)
        if options.shift:
            rows = (
                [number(row["shift"] * 1e4, "g"), *(number(row[key]) for key in ("book", "hedge", "net"))]
                for row in risk["shifts"]
            )
            print_table(["shift bp", "book R$", "hedge R$", "net R$"], rows, 0, f"{title}: P&L in a parallel move")
            print()


def _print_ladder(risk: dict[str, Any], title: str) -> None:
    rows = [
        [
            row["ticker"],
            number(row["rate"], ".3%"),
            number(row["dv01"]),
            row["side"] or "",
            number(abs(row["contracts"]) or None, ",.0f"),
            number(row["dv01_after"]),
        ]
        for row in risk["ladder"]
    ]
    total = ["total", "", number(risk["dv01"]), "", "", number(sum(row["dv01_after"] for row in risk["ladder"]))]
    header = ["DI1", "rate", "DV01 R$", "side", "contracts", "DV01 after R$"]
    print_table(header, [*rows, total], title=f"{title}: value R$ {number(risk['value'])}")
    print()
    if vegas := risk["vegas"]:
        names = [name for name in vegas[0] if name != "maturity"]
        rows = [[row["maturity"], *(number(row[name]) for name in names)] for row in vegas]
        print_table(["maturity", *(f"{name} R$" for name in names)], rows)
        print()


def _plot(
    options: argparse.Namespace, scenario: "Scenario", prices: list[dict[str, Any]], warnings: Counter[str]
) -> None:
    from simulator.desk.charts import price_charts
    from simulator.reporting.figures import save_figure

    own = _chosen("trade", prices, options, warnings)
    charts = price_charts(scenario, own, options.date, options.data, warnings)
    save_figure(charts, options.plot, f"{own[0]['trade']} on {own[0]['date']}")


def _chosen(
    key: str, results: list[dict[str, Any]], options: argparse.Namespace, warnings: Counter[str]
) -> list[dict[str, Any]]:
    """The results of the one trade or book to draw."""
    from simulator.spec.base import suggestion

    names = list(dict.fromkeys(result[key] for result in results))
    name = options.plot_trade or names[0]
    if name not in names:
        raise InputError(f"--plot-trade: no {key} '{name}' was priced; {suggestion(name, names)}")
    if len(names) > 1 and not options.plot_trade:
        warnings[f"The plot shows the first {key}; choose another with --plot-trade ID."] = 1
    return [result for result in results if result[key] == name]


def _row(price: dict[str, Any], greeks: list[str]) -> list[str]:
    premium = price["model_premium"]
    return [
        price["trade"],
        price["method"],
        price["date"],
        number(price["value"]),
        number(price["vol"], ".4%"),
        number(None if premium is None else premium * 1e4, ".4f"),
        *(number(price["greeks"].get(name), _GREEKS[name][1]) for name in greeks),
    ]
