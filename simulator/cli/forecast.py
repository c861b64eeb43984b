"""dihedge forecast"""

import argparse
from typing import Any

from simulator.cli.estimate import add_factors
from simulator.cli.options import Commands, add_command, add_data, add_json, add_plot, day
from simulator.cli.output import number, print_json, print_table, print_warnings

_QUANTILES_SHOWN = ("0.05", "0.5", "0.95")


def register(commands: Commands) -> None:
    parser = add_command(commands, "forecast", forecast, "simulate future DI1 prices with the HJM model")
    parser.add_argument("--date", type=day, required=True, metavar="DAY", help="the session whose curve is the start")
    parser.add_argument("--to", type=day, required=True, metavar="DAY", help="the day whose prices are forecast")
    parser.add_argument(
        "--window",
        type=day,
        nargs=2,
        metavar=("FROM", "TO"),
        help="the history that gives the factors (the two years up to --date)",
    )
    add_factors(parser)
    parser.add_argument("--gamma", type=float, default=1.0, metavar="X", help="multiply every vol by this (1)")
    parser.add_argument("--paths", type=int, default=10_000, metavar="N", help="an even number of paths (10000)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the seed of the random numbers (0)")
    add_data(parser)
    add_plot(parser)
    add_json(parser)


def forecast(options: argparse.Namespace) -> None:
    from simulator.errors import worded
    from simulator.reporting.figures import save_figure
    from simulator.studies.forecast import Forecast

    names = ("window", "basis", "factors", "cap", "gamma", "paths", "seed")
    settings = {name: getattr(options, name) for name in names}
    made = Forecast(options.date, options.to, options.data, **settings)
    summary = made.summary()
    title = f"DI1 on {options.to}, as seen from {options.date}"
    if options.plot:
        save_figure([[chart] for chart in made.charts()], options.plot, title)
    if options.json:
        print_json(summary)
    else:
        header = ["contract", "days", "mean PU", "s.e.", "5%", "median", "95%"]
        if any(contract["actual"] for contract in summary["contracts"]):
            header += ["actual", "error", "percentile"]
        title += f": {options.paths:,} paths, factors of {' to '.join(summary['window'])}"
        print_table(header, (_row(each)[: len(header)] for each in summary["contracts"]), title=title)
    print_warnings(worded(made.warnings))


def _row(contract: dict[str, Any]) -> list[str]:
    pu, actual = contract["pu"], contract["actual"] or {}
    prices = [pu["mean"], pu["standard_error"], *(pu["quantiles"][level] for level in _QUANTILES_SHOWN)]
    return [
        contract["ticker"],
        str(contract["days"]),
        *map(number, [*prices, actual.get("pu")]),
        number(actual.get("error"), ".2%"),
        number(actual.get("percentile"), ".1%"),
    ]
