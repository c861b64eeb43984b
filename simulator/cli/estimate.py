"""dihedge estimate"""

import argparse
from itertools import accumulate
from typing import Any

from simulator.cli.options import Commands, add_command, add_data, add_json, add_plot, day, rate
from simulator.cli.output import number, print_json, print_table, print_warnings

_MODELS = {"vasicek": "Vasicek", "cir": "CIR"}
_FORMATS = {"alpha": ".4f", "theta": ".2%", "sigma": ".3%"}


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "estimate", help="fit a model to past curves", description="Fit a model to past curves."
    )
    models = parser.add_subparsers(title="models", metavar="MODEL", required=True)
    for model, name in _MODELS.items():
        own = add_command(models, model, short_rate, f"fit {name} at each tenor, by maximum likelihood")
        own.set_defaults(model=model)
        add_period(own)
        own.add_argument(
            "--rate-basis", choices=("continuous", "annual"), default="continuous", help="the rates that are fitted"
        )
        own.add_argument(
            "--vols", choices=("proxy", "quoted"), default="proxy", help="the vols behind the plot's implied σ"
        )
    own = add_command(models, "hjm", hjm, "find the factors of the curve's moves, by principal components")
    add_period(own)
    add_factors(own)
    own = add_command(models, "variogram", variogram, "find the time scale of a rate's vol")
    add_period(own)
    add_arguments(own)


def add_period(parser: argparse.ArgumentParser) -> None:
    """The arguments that every model takes."""
    parser.add_argument("--from", dest="first", type=day, required=True, metavar="DAY", help="the first session")
    parser.add_argument("--to", dest="last", type=day, required=True, metavar="DAY", help="the last session")
    add_data(parser)
    add_plot(parser)
    add_json(parser)


def short_rate(options: argparse.Namespace) -> None:
    from simulator.errors import worded
    from simulator.reporting.figures import save_figure
    from simulator.studies.short_rate import ShortRateEstimate

    estimate = ShortRateEstimate(options.model, options.first, options.last, options.data, options.rate_basis)
    summary = estimate.summary()
    title = f"{_MODELS[options.model]}, {summary['from']} to {summary['to']}"
    if options.plot:
        save_figure([[chart] for chart in estimate.charts(options.vols)], options.plot, title)
    if options.json:
        print_json(summary)
    else:
        header = ["tenor", "α", "s.e.", "θ", "s.e.", "σ", "s.e."]
        title += f": {summary['sessions']:,} sessions of {options.rate_basis} rates"
        print_table(header, map(_row, summary["fits"]), title=title)
    print_warnings(worded(estimate.warnings))


def _row(fit: dict[str, Any]) -> list[str]:
    cells = [number(part[name], style) for name, style in _FORMATS.items() for part in (fit, fit["standard_errors"])]
    return [f"{fit['tenor']:g}y", *cells]


_DAYS_SHOWN = (21, 63, 126, 252, 378, 504, 756, 1008)


def add_factors(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--basis", choices=("zero", "forward"), default="zero", help="the rates whose moves give the factors"
    )
    parser.add_argument("--factors", type=int, default=3, metavar="N", help="how many factors to keep (3)")
    parser.add_argument("--cap", type=rate, metavar="RATE", help="the continuous rate above which vols stop growing")


def hjm(options: argparse.Namespace) -> None:
    from simulator.errors import worded
    from simulator.reporting.figures import save_figure
    from simulator.studies.factors import HjmEstimate

    estimate = HjmEstimate(options.first, options.last, options.data, options.basis, options.factors, options.cap)
    summary = estimate.summary()
    title = f"HJM, {summary['from']} to {summary['to']}: {summary['sessions']:,} sessions of {options.basis} rates"
    if options.plot:
        save_figure(estimate.charts(), options.plot, title)
    if options.json:
        print_json(summary)
    else:
        _print_tables(summary, title)
    print_warnings(worded(estimate.warnings))


def _print_tables(summary: dict[str, Any], title: str) -> None:
    shares = summary["shares"][: len(summary["loadings"])]
    names = [str(each + 1) for each in range(len(shares))]
    rows = zip(names, _percents(shares), _percents(list(accumulate(shares))), strict=True)
    print_table(["factor", "share", "cumulative"], rows, title=title)

    print()
    columns = summary["zero_loadings"] + summary["loadings"]
    print_table(
        ["days", *(f"{basis} {name}" for basis in ("zero", "forward") for name in names)],
        (
            [str(days), *_percents([column[at] for column in columns])]
            for at, days in enumerate(summary["tenor_days"])
            if days in _DAYS_SHOWN
        ),
        title="Loadings: annual vol, as a share of the rate",
    )
    if summary["windows"]:
        print()
        print_table(
            ["from", "to", "sessions", "1 (coupling)", "2", "3"],
            ([own["from"], own["to"], str(own["sessions"]), *_percents(own["shares"])] for own in summary["windows"]),
            names=2,
            title="Shares by two-year window",
        )


def _percents(values: list[float]) -> list[str]:
    return [number(value, ".1%") for value in values]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--series", type=str.lower, default="selic", help="selic (default), cdi, or a tenor such as 1y")
    parser.add_argument("--first-lag", type=int, default=3, metavar="N", help="the first lag fitted (3)")
    parser.add_argument("--last-lag", type=int, default=50, metavar="N", help="the last lag fitted (50)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the seed of the shuffled control (0)")


def variogram(options: argparse.Namespace) -> None:
    from simulator.errors import worded
    from simulator.reporting.figures import save_figure
    from simulator.studies.variogram import VariogramEstimate

    lags = range(options.first_lag, options.last_lag + 1)
    estimate = VariogramEstimate(options.first, options.last, options.data, options.series, lags, options.seed)
    summary = estimate.summary()
    title = f"{options.series}, {summary['from']} to {summary['to']}: {summary['share_of_zeros']:.0%} of moves are zero"
    if options.plot:
        save_figure(estimate.chart(), options.plot, title)
    if options.json:
        print_json(summary)
    else:
        rows = [
            [name, *(number(fit[key], ".3f") for key in ("time_scale", "vol_of_vol", "noise"))]
            for name, fit in (("observed", summary), ("shuffled", summary["shuffled"]))
        ]
        print_table(["moves", "ℓ, days", "ν", "ψ"], rows, title=title)
    print_warnings(worded(estimate.warnings))
