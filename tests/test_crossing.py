"""Random scenarios that cross markets, trades, methods, strategies and costs. A new feature joins these lists."""

import random

import numpy as np
import pandas as pd
import pytest

import kit
import market_kit
from simulator import InputError

START = {"start": "2026-03-02"}
RANDOM = {"paths": 6, "seed": 3}
SHORT_RATE = START | RANDOM | {"r0": "12%", "alpha": 0.4, "theta": "11%"}
REAL = {"curve": "2026-03-02"}
MARKETS = [
    kit.HULL_WHITE | RANDOM | START,
    SHORT_RATE | {"kind": "vasicek", "sigma": "2%"},
    kit.HULL_WHITE | RANDOM | START | {"meeting_share": "40%"},
    SHORT_RATE | {"kind": "cir", "sigma": "6%"},
    {"kind": "stochastic_vol", "rate": "12%", "alpha": 0.3, "sigma": "2%", "paths": 3},
    SHORT_RATE | {"kind": "two_scale", "sigma": "2%", "slow_spread": 0.5},
    START | {"kind": "path", "rate": "14%", "vols": "0.2%", "decisions": {"2026-03-04": "-0.5%"}},
    START | {"kind": "history"},
    START | {"kind": "history", "vols": "quoted"},
    START | {"kind": "history", "vols": "quoted", "rounding": "exchange"},
    REAL | RANDOM | {"kind": "hjm"},
    REAL | RANDOM | {"kind": "hjm", "tenors": [21, 126, 504], "spline": True},
    REAL | RANDOM | {"kind": "bootstrap", "window": ["2024-01-02", "2025-12-30"]},
]
MARKET_OPTIONS = [
    {},
    {},
    {"shocks": [{"date": "2d", "parallel": "1%", "vol": 2}]},
    {"vol_scale": 1.5, "delta_convention": "discounted"},
]
TRADES = [
    *(trade | {"maturity": "F27"} for trade in kit.EVERY_INSTRUMENT),
    kit.NOTE | {"maturity": "4d", "percent": "60%", "spread": "1%"},
    kit.NOTE | {"maturity": "N27", "start": "2026-03-04"},
    kit.CALL | {"maturity": "5d", "type": "put", "strike": "25d"},
    {"kind": "ltn", "maturity": "2027-01-01", "yield": "13%"},
    {"kind": "ntnf", "maturity": "F29", "discount_spread": "0.2%"},
    {"kind": "fixed_note", "maturity": "F27", "fixed_rate": "12%", "coupons": ["2026-03-05", "2026-07-01"]},
    kit.NOTE | {"maturity": "2027-03-04", "coupons": "6m", "amortisation": {"2026-03-06": 0.5, "2027-03-04": 0.5}},
    kit.EVERY_INSTRUMENT[4] | {"fixing": "3d"},
    kit.CALL | {"maturity": "K26"},
    kit.CALL | {"maturity": "quarter after 1m", "end": "3d"},
    {"kind": "copom_option", "ticker": "CPMH26C100000"},
]
METHODS = [
    "market",
    kit.VASICEK,
    kit.CONTINUOUS,
    market_kit.IMPLIED | {"alpha": 0.3},
    {"kind": "cir", "alpha": 0.4, "theta": "11%", "sigma": "6%"},
    {"kind": "cir", "alpha": 0.4, "theta": "11%", "sigma": "6%", "solver": "tree", "steps": 20},
    "replication",
    "swaption",
    "copom",
]
STRATEGIES = [
    "unhedged",
    "delta",
    {"kind": "delta", "every": 2, "contracts": ["F", "N"]},
    {"kind": "delta", "contracts": "F", "split": "min_variance"},
    {"kind": "delta_vega", "risk_aversion": 0.01},
    "delta_vega",
    {"kind": "delta_vega", "expiries": "listed", "roll_band": "25%", "straddle": True},
    {"kind": "delta_vega", "strikes": "listed"},
    {"kind": "strip", "strikes": 5},
    {"kind": "strip", "strikes": "listed"},
]
COSTS = [{}, {"per_contract": 1, "rate_spread": "0.005%", "vol_spread": "2%"}]
GAINS = [line for line in kit.LINES if line not in ("costs", "hedge_carry")]


def can_price(method, trades, market):
    kinds = {trade["kind"] for trade in trades}
    if method == "copom":
        return market["kind"] == "history" and not kinds & {
            "percent_cdi_note",
            "percent_cdi_swap",
            "forward_rate_option",
        }
    is_gaussian = method == "swaption" or (isinstance(method, dict) and method["kind"] == "vasicek")
    return is_gaussian or "forward_rate_option" not in kinds


def can_hedge(strategy, trades, market):
    if isinstance(strategy, str):
        return True
    if strategy["kind"] == "strip" and any(trade["kind"].endswith("option") for trade in trades):
        return False
    return strategy.get("strikes") != "listed" or market.get("vols") == "quoted"


def crossing(seed, data):
    """A function that runs one random scenario, with every quantity multiplied."""
    choose = random.Random(seed)
    market = choose.choice(MARKETS) | choose.choice(MARKET_OPTIONS) | {"end": "6d", "data": str(data)}
    kinds = [trade for trade in TRADES if trade["kind"] != "copom_option" or market["kind"] == "history"]
    trades = [trade | choose.choice([{}, {"book": "b"}]) for trade in choose.sample(kinds, 2)]
    methods = [method for method in METHODS if can_price(method, trades, market)]
    rest = [choose.choice(methods)], choose.sample([each for each in STRATEGIES if can_hedge(each, trades, market)], 2)
    costs = choose.choice(COSTS)

    def run(multiple, threads=1):
        sized = [trade | {"quantity": multiple * size} for trade, size in zip(trades, (3, -1), strict=True)]
        # The aversion is per R$.
        hedges = [
            each | {"risk_aversion": 0.01 / abs(multiple)} if "risk_aversion" in each else each for each in rest[1]
        ]
        return kit.run(market, sized, rest[0], hedges, costs=costs, threads=threads)

    run.strategies = [each if isinstance(each, str) else each["kind"] for each in rest[1]]
    return run


@pytest.fixture(scope="module")
def data(invented_history, tmp_path_factory):
    """Only what these runs need, which is quicker to read."""
    folder = tmp_path_factory.mktemp("crossing")
    for name, read in (
        ("di1_settlements.csv.gz", pd.read_csv),
        ("cdi.csv", pd.read_csv),
        ("option_prices.parquet", pd.read_parquet),
    ):
        table = read(invented_history / name)
        table = table if name == "cdi.csv" else table[table.date.between("2024", "2026-03-13")]
        table.to_parquet(folder / f"{name.partition('.')[0]}.parquet")
    return folder


def runs_soundly(seed, data):
    """Whether the scenario ran. It may be refused instead, with a remedy."""
    run = crossing(seed, data)
    try:
        long = run(1)
    except InputError as error:
        assert "; " in str(error) and "not finite" not in str(error) and "NaN" not in str(error), seed
        return False
    outcomes, ledger = long.outcomes, long.ledger
    assert np.isfinite(outcomes[[*kit.LINES, "total", "hedging_error"]]).all(axis=None), seed
    assert np.isfinite(ledger[["value", *kit.LINES]]).all(axis=None), seed
    daily = ledger.groupby(["trade", "strategy", "lane"], observed=True)[kit.LINES].sum()
    assert np.allclose(daily, outcomes[kit.LINES], rtol=1e-9, atol=1e-6), seed
    short, tripled = run(-1).outcomes, run(3, threads=2).outcomes
    assert np.allclose(outcomes[GAINS] + short[GAINS], 0, atol=1e-5), seed
    assert np.allclose(outcomes.costs, short.costs, rtol=1e-9) and (outcomes.costs <= 0).all(), seed
    assert np.allclose(3 * outcomes[kit.LINES], tripled[kit.LINES], rtol=1e-7, atol=1e-5), seed
    if len(long.equity):
        assert np.isclose(long.equity["pnl"].sum(), outcomes["total"].sum(), atol=1e-5), seed
    if seed % 4 == 0:
        pd.testing.assert_frame_equal(outcomes, run(1, threads=2).outcomes, check_exact=True)
    return True


@pytest.mark.parametrize("first", [*map(kit.thorough, (0, 12, 24)), 36, 48])  # only the last two have a strip
def test_a_scenario_is_sound_or_is_refused(data, first):
    assert sum(runs_soundly(seed, data) for seed in range(first, first + 12)) >= 10


@pytest.mark.parametrize(("kind", "name"), [("strip", "Strip"), ("delta_vega", "DeltaVega"), ("delta", "Delta")])
def test_a_crash_of_one_of_our_strategies_is_no_refusal(data, monkeypatch, kind, name):
    crash = eval("lambda *_: 1 / 0", {"__name__": "simulator"})
    monkeypatch.setattr(f"dihedge_strategies.{kind}.{name}.rebalance", crash)
    seed = next(seed for seed in range(36, 60) if kind in crossing(seed, data).strategies)
    with pytest.raises(ZeroDivisionError):
        runs_soundly(seed, data)
