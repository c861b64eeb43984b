"""Prices, states and invented data directories for tests of markets, instruments and methods."""

from collections import Counter
from datetime import date

import numpy as np
import pandas as pd

import kit
import simulator
from simulator.conventions import Calendar, sessions
from simulator.market import Context
from simulator.scenario.case import data_directory, open_source
from simulator.scenario.scenario import as_scenario

IMPLIED = {"kind": "vasicek", "estimate": "implied"}
CONTINUOUS_IMPLIED = IMPLIED | {"daily": False}


def prices(market, trades, methods=("market",), day=None):
    return simulator.price(kit.scenario(market, trades, methods), date=day).json


def price(market, trade, method="market", day=None):
    (only,) = prices(market, [trade], [method], day)
    return only


def source(market):
    scenario = as_scenario(kit.scenario(market, [kit.NOTE]))
    return open_source(scenario, data_directory(scenario, None), Counter())[1]


def state(market, day):
    day = date.fromisoformat(day)
    return next(source(market).states(day, day, Context()))


def invented_data(folder, without=()):
    """The sessions of 2019 up to June, with three contracts whose rates wander, and a CDI of 6.40%."""
    days = sessions(date(2019, 1, 2), date(2019, 7, 1)).tolist()
    maturities = [date(2019, 6, 3), date(2020, 1, 2), date(2021, 1, 4)]
    moves = np.random.default_rng(1).normal(0, 3e-4, (len(days), 3)).cumsum(axis=0)
    rows = [
        (day, maturity, round(1e5 / (1 + rate) ** (Calendar.as_of(day).days(day, maturity) / 252), 2))
        for day, rates in zip(days, moves + np.array([0.065, 0.07, 0.08]), strict=True)
        for maturity, rate in zip(maturities, rates, strict=True)
        if day < maturity and str(day) not in without
    ]
    table = pd.DataFrame(rows, columns=["date", "maturity", "settlement_pu"])
    table.to_csv(folder / "di1_settlements.csv", index=False)
    banking = Calendar.latest().business_days(date(2018, 1, 2), date(2019, 7, 1))
    pd.DataFrame({"date": banking, "rate": 0.064}).to_csv(folder / "cdi.csv", index=False)
    return kit.history(folder, idi={"date": "2019-01-02", "value": 100_000})
