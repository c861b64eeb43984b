"""Hedging at a cost, and with few contracts, beside an independent implementation's figures."""

from datetime import date
from itertools import pairwise

import numpy as np
from pytest import approx

import kit
from simulator import Risk
from simulator.data import DataDirectory
from simulator.engine.split import futures_against
from simulator.engine.strategy import STRATEGIES
from simulator.engine.tradable import tradable
from simulator.market import Context
from simulator.market.sources.history import History

HEDGES = [
    ({}, 61.1, 31.9),
    ({"every": 2}, 45.8, 39.0),
    ({"every": 5}, 32.2, 59.1),
    ({"risk_aversion": 0.3}, 35.9, 33.3),
    ({"risk_aversion": 0.1}, 30.9, 37.0),
    ({"risk_aversion": 0.01}, 21.8, 55.2),
]


def test_the_call_under_costs():
    market, strategies = kit.HULL_WHITE | {"paths": 20_000}, [{"kind": "delta"} | own for own, _, _ in HEDGES]
    sections = {"costs": {"rate_spread": "0.02%"}, "output": {"ledger_lanes": 0}}
    summary = kit.run(market, [kit.CALL | {"maturity": "1y"}], strategies=strategies, **sections).summary
    found = np.transpose([-summary.costs_pv_mean, summary.total_pv_sd])
    assert found == approx(np.array([figures for _, *figures in HEDGES]), rel=0.04)


def test_a_constant_tenor_hedged_with_january_contracts(shared_data):
    source, tenors = History(extrapolate=True).open(DataDirectory(shared_data)), np.array([[63, 126, 378]])
    rules = [STRATEGIES.find("delta")(contracts="F", split=split) for split in ("interpolation", "min_variance")]
    states, errors = list(source.states(date(2010, 1, 4), date(2024, 6, 28), Context())), []
    for today, tomorrow in pairwise(states):

        def surprise(maturity, today=today, tomorrow=tomorrow):
            return tomorrow.curve.discount(maturity) - today.curve.discount(maturity) * tomorrow.accrual.factor

        maturity = today.calendar.add(today.date, tenors)
        risk = Risk(maturity, 1e4 / today.curve.discount(maturity))  # so that errors are bp of its value
        bare = (risk.amount * surprise(maturity))[0]
        hedges = [futures_against(risk, today, tradable(each, today), each) for each in rules]
        errors.append([bare, *(bare + 1e5 * (size * surprise(future.maturity)).sum(axis=0) for future, size in hedges)])
    expected = [[0.84, 2.77, 15.13], [0.94, 1.34, 1.99], [0.39, 0.85, 1.89]]
    assert np.std(errors, axis=0) == approx(np.array(expected), rel=0.05)
