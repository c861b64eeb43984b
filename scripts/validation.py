"""Rerun every figure of ours on the pages of validation and of the studies, and report those that have drifted.

The data directory needs the DI1 and CDI history, B3's bulletins of 2026, and its BD files of 2015-09-25.
"""

import argparse
import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import copom_trades
import numpy as np
import pandas as pd

import simulator

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "docs" / "methods" / name for name in ("validation.md", "studies.md")]

Claim = tuple[str, list[str]]
"""Words that mark a row or paragraph of a section, and the figures that it should have, in order."""

SECTIONS: dict[str, Callable[[Path], Iterable[Claim]]] = {}
LINES = ["mtm", "carry", "hedge_futures", "hedge_options", "hedge_carry", "costs"]
FORWARD_METHODS = [
    "forward_variance",
    "variance_blend",
    "correlation",
    "swaption",
    "vol_blend",
    "monte_carlo",
    "decomposition",
]

ASSUNCAO_DATES = """
    2003-10-01 2003-10-08 2004-07-07 2005-05-12 2006-01-12 2006-08-02 2007-05-02 2008-07-01 2008-07-08 2008-08-01
    2009-06-01 2010-03-15 2010-06-01 2012-01-02 2012-01-09 2012-10-17 2012-10-23 2013-01-29 2013-02-05 2013-03-01
"""


def section(title: str) -> Callable:
    return lambda claims: SECTIONS.setdefault(title, claims)


def claim(words: str, values: Iterable[float], decimals: int) -> Claim:
    return words, [f"{value:z,.{decimals}f}".replace("-", "−") for value in np.ravel(list(values))]


def rms(errors: pd.Series) -> float:
    return float(np.sqrt((errors**2).mean()))


def outcomes(name: str, data: Path, **settings: object) -> pd.DataFrame:
    return simulator.run(name, data=data, set={key.replace("__", "."): each for key, each in settings.items()}).outcomes


@section("Hedges on real quotes")
def real_quotes(data: Path) -> Iterator[Claim]:
    result, keys = simulator.run("real_quotes", data=data), ["case", "method", "strategy", "trade"]
    ledger, errors = result.ledger, result.outcomes.set_index(keys).hedging_error.sort_index()
    present = ledger[LINES].sum(axis=1) * ledger.idi.iloc[0] / ledger.idi
    spreads = present.groupby([ledger[key] for key in keys], observed=True).agg(lambda days: days.iloc[1:].std())
    free, costly = result.outcomes.case.unique()
    for words, key in {
        "ATM, `delta` ": (free, "atm", "delta"),
        "ATM, `delta_vega` ": (free, "atm", "delta_vega"),
        "ATM, `delta_vega`, listed": (free, "atm", "delta_vega_listed"),
        "ATM, `delta_vega`, 2%": (costly, "atm", "delta_vega"),
        "ATM, `strip`": (free, "atm", "strip"),
        "`replication`, `delta` ": (free, "replication", "delta"),
        "`replication`, `delta_vega`": (free, "replication", "delta_vega"),
        "`replication`, `strip` ": (free, "replication", "strip"),
        "`replication`, `strip`, 2%": (costly, "replication", "strip"),
        "`replication`, `strip`, listed": (free, "replication", "strip_listed"),
    }.items():
        yield claim(words, zip(errors[key], spreads[key], strict=True), 0)

    def span(words: str, ratios: pd.Series, decimals: int = 1) -> Claim:
        return claim(words, [ratios.abs().min(), ratios.abs().max()], decimals)

    yield span("does not lock in", errors[free, "atm", "delta"] / errors[free, "atm", "delta_vega"])
    yield span("Rolled daily", errors[costly, "atm", "delta_vega"] / errors[free, "atm", "delta"], 0)
    yield span("were listed,", errors[free, "replication", "delta"] / errors[free, "replication", "strip_listed"])
    hedges = [{"kind": "delta"}, {"kind": "delta_vega"}]
    proxy = outcomes("real_quotes", data, market__vols="proxy", costs__vol_spread=0, strategies=hedges)
    proxy = proxy[proxy.method == "atm"].pivot(index="trade", columns="strategy", values="hedging_error")
    yield span("on proxy vols", proxy.delta / proxy.delta_vega, 0)
    first, later = (
        simulator.price("real_quotes", data=data, set={"market.start": day}).table.pivot(
            index="trade", columns="method", values="model_premium"
        )
        for day in ("2026-01-14", "2026-03-31")
    )
    yield span("smile is worth", 100 * (first.replication / first.atm - 1), 0)
    yield claim("smile is worth", [100 * (later.replication / later.atm - 1)["note[F27]"]], 0)


@section("Short options and COPOM")
def copom(data: Path) -> Iterator[Claim]:
    trades = copom_trades.trades(data)
    yield claim("Against real trades", [len(trades)], 0)
    yield claim("Against real trades", [trades.traded.mean()], 1)
    yield claim("Mean absolute error", copom_trades.errors(trades), 1)
    own, marked = outcomes("copom_2026", data), outcomes("copom_2026", data, methods__0__mark="market")
    rows = {f"| `{name}`": own[own.method == name] for name in ("copom", "market", "vasicek")}
    for words, lanes in (rows | {"deltas at the": marked[marked.method == "copom"]}).items():
        yield claim(words, [*lanes.groupby("trade", observed=True).hedging_error.agg(rms), rms(lanes.hedging_error)], 0)


@section("Convexity of percent-of-CDI notes: Yam (2010)")
def convexity(data: Path) -> Iterator[Claim]:
    fits = simulator.estimate("vasicek", "2003-01-02", "2010-06-30", rate_basis="annual", data=data).table
    one_year = fits.set_index("tenor").loc[1]
    yield claim("**Estimates.**", [one_year["alpha"]], 3)
    yield claim("**Estimates.**", one_year[["theta", "sigma"]], 4)

    percents = {f"trades__{number}__percent": "200%" for number in range(3)}
    lanes = outcomes("convexity_delta", data, **percents).query("method == 'vasicek_mle'")
    # Outcomes are shares of the note's value, and the study's figures shares of the notional.
    realised = 1e4 * lanes.realised_premium * lanes.premium / (1 + lanes.model_premium) / lanes.notional
    for trade, own in realised.groupby(lanes.trade, observed=True):
        yield claim(f"| {str(trade)[:3]} years", [own.mean()], 1)
    by_year = own.groupby(lanes.start.dt.year).mean()
    yield claim("do not match", [by_year.min(), by_year.max()], 1)

    notes = outcomes("convexity_vega", data)
    errors = notes.groupby(["method", "strategy"], observed=True).premium_error
    yield claim("**The vega hedge.**", 1e4 * errors.std()["vasicek"], 2)
    jumpy = outcomes("convexity_vega", data, market__proxy_decay=0.94).query("method == 'vasicek'")
    yield claim("are proxies", 1e4 * jumpy.groupby("strategy", observed=True).premium_error.agg(rms), 2)
    for words, name, settings in (
        ("| none", "shock_jump", {"market__shocks": []}),
        ("| +300", "shock_jump", {}),
        ("| vols double", "shock_vol", {}),
    ):
        yield claim(
            words, outcomes(name, data, **settings).groupby("strategy", observed=True).hedging_error.agg(rms), 1
        )


@section("Options on a forward rate: Honório (2016)")
def forward_rate(data: Path) -> Iterator[Claim]:
    def means(name: str, **settings: object) -> pd.DataFrame:
        lanes = outcomes(name, data, **settings)
        period = lanes.trade.astype(str).str.partition("[")[0]
        return lanes.total.groupby([period, lanes.method], observed=True).mean().unstack()[FORWARD_METHODS]

    periods = means("forward_periods")
    for period in ("2015", "2016", "2014"):
        yield claim(f"| {period}, ours", periods.loc[period], 0)
    smile = outcomes("forward_smile", data).groupby("method", observed=True)
    yield claim("| Real smile", smile.total.mean()[FORWARD_METHODS], 0)
    truth = outcomes("forward_truth", data, trades__0__strike="atm").groupby("method", observed=True)
    yield claim("| Known truth", truth.hedging_error.agg(rms)[FORWARD_METHODS], 0)


@section("Three-factor HJM: Nojima and Pinto")
def hjm(data: Path) -> Iterator[Claim]:
    for tenors in ([21, 42, 126, 252, 504], None):
        shares = simulator.estimate("hjm", "2005-01-03", "2008-12-30", data=data, tenors=tenors).table.share
        yield claim("shares of variance", 100 * shares, 1)
    shortfalls = []
    for name, day, quotes in (
        ("hjm_idi_calls", "2012-01-06", [124.44, 66.46, 29.54]),
        ("hjm_rate_puts", "2012-04-19", [125.36, 168.81, 227.19]),
    ):
        prices = simulator.price(name, date=day, data=data, set={"methods.0.paths": 16384}).table
        shortfalls.extend(100 * (1 - prices.query("method == 'hjm'")["value"] / quotes))
    yield claim("prices are low", [min(shortfalls), max(shortfalls)], 0)


@section("Stochastic volatility: Assunção (2013)")
def curve_fits(data: Path) -> Iterator[Claim]:
    fits = [
        simulator.fit(model, ASSUNCAO_DATES.split(), min_volume=500, data=data).json
        for model in ("vasicek", "vasicek_sv", "cir", "cir_sv")
    ]
    yield claim("20 dates", [1e4 * np.mean([day["mean_abs_error"] for day in days]) for days in fits], 1)
    yield claim("no evidence", [sum(day["max_abs_correction"] > 0.1 for day in fits[1])], 0)


def blocks(page: str, title: str) -> list[str]:
    """A section's rows, items and paragraphs, each on one line."""
    text = page.partition(f"\n## {title}\n")[2].partition("\n## ")[0]
    return [" ".join(block.split()) for block in re.split(r"\n\n|\n(?=[|-])", text)]


@section("Which market to believe")
def markets_against_history(data: Path) -> Iterator[Claim]:
    window = {"window": ["2021-08-09", "2026-08-07"]}
    markets = {
        "`hull_white`": {"kind": "hull_white", "alpha": 0.3, "sigma": "2%"},
        "`hjm`": {"kind": "hjm"} | window,
        "`bootstrap`": {"kind": "bootstrap"} | window,
        "`stochastic_vol`, vol frozen": {"kind": "stochastic_vol", "vol_of_vol": 0, "burst": 0, "vol_days": 10**6},
        "`stochastic_vol` |": {"kind": "stochastic_vol"},
    }
    for words, market in markets.items():
        scenario = {"market": market | {"curve": "2026-08-07"}, "trades": [{"kind": "di1_future", "maturity": "1y"}]}
        rows = simulator.validate(scenario, start="2006-01-01", data=data).table.set_index("measure")
        shares = np.column_stack([rows.loc["variance", ["inside", "above"]], rows.loc["move", "inside"]])
        yield claim(f"| {words}", 100 * shares, 0)


@section("Hedges while the vol moves")
def hedges_while_vol_moves(data: Path) -> Iterator[Claim]:
    scenario = {
        "market": {"kind": "stochastic_vol", "rate": "12%", "alpha": 0.3, "sigma": "2%", "paths": 2048, "seed": 1},
        "trades": [{"kind": "percent_cdi_note", "maturity": "1y", "percent": "200%", "notional": 100_000_000}],
        "methods": [{"kind": "vasicek", "estimate": "implied", "alpha": 0.3}, {"kind": "replication"}],
        "strategies": [
            {"kind": "delta"},
            {"kind": "delta_vega"},
            {"kind": "delta_vega", "id": "band", "roll_band": "25%"},
            {"kind": "strip"},
        ],
        "output": {"ledger_lanes": 0},
    }
    costs = {"per_contract": 0.5, "rate_spread": "0.0025%", "vol_spread": "2%"}
    free, costed = (
        simulator.run(scenario | {"costs": stated}).summary.set_index(["method", "strategy"])["score"]
        for stated in ({}, costs)
    )
    for method, strategy in free.index:
        hedge = "`delta_vega`, `roll_band`" if strategy == "band" else f"`{strategy}`"
        yield claim(
            f"| {'ATM' if method == 'vasicek' else '`replication`'}, {hedge} |",
            [free[method, strategy], costed[method, strategy]],
            0,
        )


def holds(found: Claim, within: list[str]) -> bool:
    words, figures = found
    block = next((block for block in within if words in block), "")
    written = iter(re.findall(r"−?\d+(?:,\d{3})*(?:\.\d+)?", block))
    return bool(block) and all(figure in written for figure in figures)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, metavar="DIR")
    parser.add_argument("--only", metavar="WORD", default="", help="the sections whose title has this, and no tests")
    options, page, drifted = parser.parse_args(), "".join(path.read_text("utf-8") for path in PAGES), 0
    warnings.simplefilter("ignore", simulator.DihedgeWarning)  # the pages give the same caveats
    for title, claims in SECTIONS.items():
        if options.only.lower() in title.lower():
            found = list(claims(options.data))
            gone = [each for each in found if not holds(each, blocks(page, title))]
            print(
                f"{title}: {sum(len(figures) for _, figures in found)} figures, {len(gone)} lines drifted", flush=True
            )
            for words, figures in gone:
                print(f"  at '{words}', now: {' | '.join(figures)}")
            drifted += len(gone)
    if not options.only:  # the bounds that the page states are those of the tests that it names
        tests = dict.fromkeys(re.findall(r"`(tests/[\w/]+\.py)`", page))
        drifted += subprocess.call([sys.executable, "-m", "pytest", "-q", "-m", "", *tests], cwd=ROOT)
    return int(drifted > 0)


if __name__ == "__main__":
    sys.exit(main())
