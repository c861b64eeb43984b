"""An invented run with the shapes and types of a real one, for testing what comes after the engine."""

from itertools import product

import numpy as np
import pandas as pd

from simulator.analysis import analyse
from simulator.results.tables import FORMAT, KEYS, LINES, RunTables

UNHEDGED_SHARE = {"unhedged": 1.0, "delta": 0.12, "delta_vega": 0.05}
NOTIONAL = 1_000_000.0
QUANTILES = (5, 25, 50, 75, 95)


def fake_run(
    trades=("note[200%]", "call"),
    methods=("market", "vasicek"),
    strategies=tuple(UNHEDGED_SHARE),
    cases=("base",),
    lanes=50,
    sessions=20,
    sampling="paths",
    warnings=(),
):
    rng = np.random.default_rng(1)
    names = dict(zip(KEYS, (cases, trades, methods, strategies), strict=True))
    first = np.arange(lanes) * 5 if sampling == "starts" else np.zeros(lanes, int)
    days = np.busday_offset("2015-01-02", np.arange(first[-1] + sessions)).astype("datetime64[s]")
    moves = rng.normal(0, 900, (sessions, lanes))
    parts = {"outcomes": [], "ledger": [], "holdings": [], "bands": []}
    for key in product(*names.values()):
        key = dict(zip(KEYS, key, strict=True))
        daily = _daily_lines(rng, moves, key["strategy"], bias=8.0 * methods.index(key["method"]))
        total = daily["total"].sum(axis=0)
        terms = {"lane": np.arange(lanes), "start": days[first], "end": days[first + sessions - 1], "matured": True}
        terms |= {"priced_by": key["method"], "marked_by": key["method"], "maturity": terms["end"], "strike": np.nan}
        terms |= {"notional": NOTIONAL, "sessions": sessions, "premium": 1_120_000.0, "inception": 0.0}
        sums = {line: values.sum(axis=0) for line, values in daily.items()}
        present = {"total_pv": total / 1.1, "hedging_error": total / 1.1, "costs_pv": sums["costs"] / 1.1}
        parts["outcomes"].append(key | terms | sums | present | {"at_stake": 700.0})
        kept = key | {"lane": 0, "date": days[:sessions]}
        parts["ledger"].append(kept | {line: values[:, 0] for line, values in daily.items()} | {"sigma": 0.012})
        parts["holdings"].append(kept | {"instrument": "DI1F16", "quantity": -moves[:, 0] / 70, "price": 88_651.5})
        means = {line: values.cumsum(axis=0).mean(axis=1) for line, values in daily.items()}
        spread = zip(QUANTILES, np.percentile(daily["total"].cumsum(axis=0), QUANTILES, axis=1), strict=True)
        parts["bands"].append(key | {"session": np.arange(sessions)} | means | {f"total_q{q:02}": v for q, v in spread})
    types = {name: pd.CategoricalDtype(list(values)) for name, values in names.items()}
    outcomes, ledger, holdings, bands = (
        pd.concat(map(pd.DataFrame, rows), ignore_index=True).astype(types) for rows in parts.values()
    )
    positions = outcomes[[*KEYS, "lane", "priced_by", "mtm", "carry"]].rename(columns={"priced_by": "member"}).head(0)
    info = {
        "format": FORMAT,
        "name": "invented",
        "versions": {"dihedge": "0.1.0", "numpy": np.__version__},
        "cpu": "x86_64",
        "scenario": {"trades": [{"id": trade} for trade in trades]},
        "data": {"cdi.csv": "0" * 64},
        "warnings": list(warnings),
        "warning_templates": [{"template": warning, "values": {}} for warning in warnings],
        "timing": {"seconds": 1.5},
        "sampling": sampling,
        "assumptions": {"vols": ["model"]},
    }
    summary, comparisons = analyse(outcomes, sampling)
    extras = {"bands": bands, "comparisons": comparisons}
    return RunTables(outcomes, summary.assign(no_vega=False), ledger, holdings, positions, info, extras)


def fake_study(periods=("2015",), strikes=("25d", "50d", "75d"), methods=("swaption", "monte_carlo"), **settings):
    """Forward-rate options. Method number m's vol is m basis points above the first's for each session left."""
    trades = {f"{period}[{strike}]": strike for period in periods for strike in strikes}
    run = fake_run(trades=tuple(trades), methods=methods, **settings)
    run.info["scenario"] = {
        "trades": [{"kind": "forward_rate_option", "id": name, "strike": strike} for name, strike in trades.items()],
        "methods": [{"kind": method, "id": method} for method in methods],
    }
    run.summary["strike_mean"] = 108_000.0 - 500 * (run.summary["trade"].cat.codes.astype(int) % len(strikes))
    ledger = run.ledger
    left = ledger.groupby(list(KEYS), observed=True).cumcount(ascending=False)
    method, trade = (ledger[name].cat.codes.astype(int) for name in ("method", "trade"))
    ledger["rate"] = np.where(left > 0, 0.12, np.nan)
    ledger["vol"] = (0.01 + 1e-4 * method * left).where(left > 0)
    ledger["value"] = ledger.groupby(list(KEYS), observed=True)["mtm"].cumsum()
    ledger["delta"], ledger["dv01"] = ledger["value"] / 7e4, ledger["value"] / -900
    ledger["vega"], ledger["gamma"] = (1.0 + trade) * left, 1e-4 * (1 + method) * left
    return run


def _daily_lines(rng, moves, strategy, bias):
    left = UNHEDGED_SHARE.get(strategy, 0.3)
    hedged, ones = float(left < 1), np.ones_like(moves)
    futures = hedged * (left * rng.normal(0, 900, moves.shape) - moves)
    options = (strategy == "delta_vega") * rng.normal(-20, 15, moves.shape)
    lines = [moves + 480 + bias, -480 * ones, futures, options, 0.0004 * futures.cumsum(axis=0), -2 * hedged * ones]
    return dict(zip(LINES, [*lines, sum(lines)], strict=True))
