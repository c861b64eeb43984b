"""Implied moves, the tree's prices and the Copom options' payoffs, on the exchange's own figures."""

import runpy
import shutil
from collections import Counter
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import kit
import simulator
from simulator.conventions.copom import DECISION_DATES
from simulator.data import DataDirectory
from simulator.market import Context
from simulator.market.decisions import implied
from simulator.market.meetings import Meetings
from simulator.market.sources.history import History


@pytest.fixture(scope="module")
def data(shared_data, bulletins, tmp_path_factory):
    """The whole history and every Copom option, with the published calendar and no Selic target."""
    folder, own = tmp_path_factory.mktemp("copom"), DataDirectory(bulletins)
    shutil.copy(shared_data / "cdi.csv", folder)
    DataDirectory(shared_data).table("di1_settlements").to_parquet(folder / "di1_settlements.parquet")
    earlier = pd.read_csv(shared_data / "copom" / "options.csv.gz", parse_dates=["date"])
    tables = earlier.rename(columns={"price": "premium"})[["date", "ticker", "premium"]], own.table("option_prices")
    pd.concat(tables).astype({"ticker": str}).to_parquet(folder / "option_prices.parquet")
    return folder


@pytest.fixture(scope="module")
def source(data):
    return History().open(DataDirectory(data))


def test_the_published_calendar_is_the_central_banks(shared_data):
    table = pd.concat(pd.read_csv(shared_data / name) for name in ("copom.csv", "copom/calendar_2027.csv"))
    meetings = Meetings.published()
    known = np.setdiff1d(meetings.dates, meetings.guessed)
    assert list(map(str, known)) == sorted([*table.effective_date, "2026-12-10"])
    assert set(map(str, DECISION_DATES)) == set(table.decision_date.dropna()) ^ {"2002-10-14", "2026-12-09"}
    assert np.array_equal(Meetings.read(DataDirectory(shared_data)).is_scheduled, meetings.is_scheduled)


@pytest.mark.parametrize(
    ("day", "cdi", "days", "moves", "options"),
    [
        ("2021-03-16", 0.019, [2, 35, 64], [62.35, 76.78, 68.18], 62.9),
        ("2023-08-01", 0.1365, [2, 36, 65], [-38.52, -52.61, -68.31], -39.5),
        ("2026-03-02", 0.149, [13, 41, 74], [-41.11, -55.36, -55.14], -43.4),
    ],
)
def test_implied_moves(data, day, cdi, days, moves, options):
    table = simulator.copom(day, data=data).table
    assert list(table.days[:3]) == days
    assert list(1e4 * table.move[:3]) == approx(moves, abs=0.01)
    assert table.cdi[0] - table.move[0] == approx(cdi)
    assert 1e4 * table.options_mean[0] == approx(options, abs=0.05)


def test_every_session_since_2006_has_moves_and_those_of_2026_are_near_the_options(source):
    gaps = []
    for day in (day for day in source.settlements.days if day.year >= 2006):
        state = next(source.states(day, day, Context()))
        found = implied(state)
        assert len(found.moves) >= 5 and np.abs(found.moves).max() < 0.025, day
        quotes = [state.copom.quotes(each) for each in found.dates[:2].tolist()]
        if day.year == 2026 and all(quotes):
            gaps.append(np.abs([each.mean for each in quotes] - found.moves[:2]))
    assert list(np.median(gaps, axis=0) * 1e4) == approx([1, 5], abs=1)


def test_idi_calls_by_the_tree(data):
    tickers = ["IDIM26C509800", "IDIM26C510100", "IDIN26C515600", "IDIN26C515900"]
    methods = ["copom", {"kind": "copom", "id": "alone", "quotes": False}]
    scenario = kit.scenario(kit.history(data, start="2026-03-02"), [{"kind": "idi_option", "ticker": tickers}], methods)
    values = simulator.price(scenario).table.groupby("method").value.agg(list)
    assert values["copom"] == approx([310.27, 68.33, 107.53, 39.12], abs=0.011)
    assert values["alone"] == approx([311.83, 78.43, 123.48, 33.69], abs=0.011)


def test_against_real_trades(data):
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "copom_trades.py"))
    trades = script["trades"](data)
    assert (len(trades), trades.traded.mean()) == (229, approx(23.3, abs=0.05))
    assert list(script["errors"](trades)) == approx([4.5, 8.2, 9.4, 10.9, 14.9], rel=0.05)


@pytest.mark.parametrize("has_targets", [True, False])
def test_the_33_meetings_settle_on_the_right_strike(shared_data, data, tmp_path, has_targets):
    options, meetings = (pd.read_csv(shared_data / name) for name in ("copom/options.csv.gz", "copom.csv"))
    meetings["decided"] = (1e4 * meetings.target_rate.diff()).round()
    last = options.merge(meetings, left_on=["date", "expiry"], right_on=["decision_date", "effective_date"])
    last = last[last.change_bp % 25 == 0]
    shutil.copytree(data, tmp_path, dirs_exist_ok=True)
    if has_targets:
        shutil.copy(shared_data / "copom.csv", tmp_path)
    trades = [
        {"kind": "copom_option", "id": row.ticker, "ticker": row.ticker, "start": row.date} for row in last.itertuples()
    ]
    result = kit.run(kit.history(tmp_path), trades, strategies=["unhedged"], output={"ledger_lanes": 0})
    outcomes = result.outcomes.set_index("trade").loc[last.ticker]
    assert list(outcomes.premium) == approx(list(100 * last.price))
    assert list(outcomes.premium + outcomes.mtm) == approx(list(10_000 * (last.change_bp == last.decided)), abs=1e-6)
    assert Counter(last[last.change_bp == last.decided].expiry).total() == last.expiry.nunique() == 33
    assert sum("CDI's change" in warning for warning in result.warnings) == (not has_targets)


def test_an_unscheduled_meeting_is_unknown_until_it_happens(source):
    before, after = (next(source.states(day, day, Context())) for day in (date(2002, 10, 14), date(2002, 10, 15)))
    assert str(before.meetings[0]) == "2002-10-24" and str(after.meetings[0]) == "2002-10-15"
