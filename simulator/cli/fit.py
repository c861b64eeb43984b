"""dihedge fit"""

import argparse
from typing import Any

from simulator.cli.options import Commands, add_command, add_data, add_json, add_plot, day
from simulator.cli.output import number, print_json, print_table, print_warnings, progress_bar
from simulator.errors import InputError


def register(commands: Commands) -> None:
    parser = add_command(commands, "fit", fit, "fit a short-rate model to a day's DI1 curve")
    parser.add_argument(
        "model", choices=("vasicek", "cir", "vasicek_sv", "cir_sv"), help="_sv corrects for stochastic volatility"
    )
    parser.add_argument("--date", type=day, nargs="+", action="extend", metavar="DAY", help="the sessions to fit")
    parser.add_argument("--from", dest="first", type=day, metavar="DAY", help="the first day of a range")
    parser.add_argument("--to", dest="last", type=day, metavar="DAY", help="the last day of a range")
    parser.add_argument("--every", type=int, metavar="N", help="fit every Nth session of the range (1)")
    parser.add_argument(
        "--min-volume", type=int, default=0, metavar="N", help="leave out DI1s that traded fewer contracts (0)"
    )
    add_data(parser)
    add_plot(parser)
    add_json(parser)


def fit(options: argparse.Namespace) -> None:
    if options.date and (options.first or options.last or options.every is not None):
        raise InputError("--date does not go with --from, --to or --every; give either the days or a range")
    if not (options.date or (options.first and options.last)):
        raise InputError("there is no day to fit; give --date DAY, or both --from DAY and --to DAY")
    from simulator.reporting.figures import save_figure
    from simulator.studies.fit import CurveFitter, fit_charts

    fitter = CurveFitter(options.data, options.min_volume)
    days = options.date or fitter.sessions(options.first, options.last, 1 if options.every is None else options.every)
    with progress_bar("Fitting") as advance:
        fits = fitter.fit_all(options.model, days, advance)
    title = f"{options.model} fitted to the DI1 curve"
    if options.plot:
        save_figure(fit_charts(fits), options.plot, title)
    if options.json:
        print_json(fits)
    else:
        header = ["date", "DI1s", *fits[0]["parameters"], "mean error bp", "largest bp", "richest", "cheapest"]
        print_table([*header, "at a bound"], map(_fit_row, fits), title=title)
        if len(fits) == 1:
            print()
            header = ["contract", "days", "volume", "market", "model", "market − model bp", "PU is"]
            print_table(header, map(_point_row, fits[0]["points"]))
    print_warnings(fitter.warnings)


def _fit_row(fit: dict[str, Any]) -> list[str]:
    ranked = sorted(fit["points"], key=lambda point: point["spread"])
    return [
        fit["date"],
        str(len(ranked)),
        *(number(value, ".5f") for value in fit["parameters"].values()),
        *(number(1e4 * fit[key]) for key in ("mean_abs_error", "max_abs_error")),
        ranked[0]["ticker"] if ranked[0]["verdict"] == "rich" else "",
        ranked[-1]["ticker"] if ranked[-1]["verdict"] == "cheap" else "",
        ", ".join(fit["at_bounds"]),
    ]


def _point_row(point: dict[str, Any]) -> list[str]:
    rates = [number(point[key], ".3%") for key in ("market", "model")]
    spread = number(1e4 * point["spread"])
    return [point["ticker"], str(point["days"]), number(point["volume"], ",.0f"), *rates, spread, point["verdict"]]
