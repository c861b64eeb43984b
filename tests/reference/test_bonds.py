"""ANBIMA's prices of federal bonds and debentures, and the VaR of two simple books."""

import numpy as np
import pandas as pd
import pytest

import kit
import market_kit
import simulator
from simulator.conventions import Calendar
from simulator.conventions.bonds import ltn_pu, ntnf_pu, par_value
from simulator.conventions.calendar import days_as_known
from simulator.data import DataDirectory
from simulator.market.sources.cdi import IDI_2009, CdiHistory


def days_of(column):
    return pd.to_datetime(column).to_numpy().astype("datetime64[D]")


@pytest.fixture(scope="module")
def federal(shared_data):
    return pd.read_csv(shared_data / "bonds" / "federal.csv.gz").dropna(subset="pu")


@pytest.fixture(scope="module")
def debentures(shared_data):
    return pd.read_csv(shared_data / "bonds" / "debentures.csv")


def test_every_federal_pu(federal):
    dates, maturities, rates = days_of(federal.date), days_of(federal.maturity), federal.rate.to_numpy()
    coupons = (maturities.astype("datetime64[M]") - 6 * np.arange(24)[:, None]).astype("datetime64[D]")
    days = np.array([days_as_known(dates, np.maximum(each, dates)) for each in coupons])
    payments = (coupons > dates) * (48.80885 + 1000 * (coupons == maturities))
    found = np.where(
        federal.kind == "LTN", ltn_pu(rates, days_as_known(dates, maturities)), ntnf_pu(rates, days, payments)
    )
    assert len(found) == 21_807
    assert np.abs(found - federal.pu).max() < 1e-9


@pytest.mark.parametrize("day", ["2019-01-02", "2020-07-01", "2023-12-22", "2023-12-26", "2026-02-06"])
def test_federal_bonds_as_trades(shared_data, federal, day):
    rows = federal[federal.date == day]
    trades = [
        {"kind": row.kind.replace("-", "").lower(), "maturity": row.maturity, "yield": row.rate}
        for row in rows.itertuples()
    ]
    found = market_kit.prices(kit.history(shared_data, start=day, rounding="exchange", extrapolate=True), trades)
    assert [each["value"] for each in found] == pytest.approx(list(rows.pu), abs=1e-9)
    assert [each["yield"] for each in found] == pytest.approx(list(rows.rate), abs=1e-11)


def test_every_accrued_value_of_a_debenture(shared_data, debentures):
    cdi, calendar = (
        CdiHistory(DataDirectory(shared_data).table("cdi"), IDI_2009),
        Calendar.as_of(np.datetime64("2019-01-02")),
    )
    first, today = days_of(debentures.last_payment), days_of(debentures.date)
    accruals = (cdi.accrual(*pair) for pair in zip(first.tolist(), today.tolist(), strict=True))
    factors = [
        each.growth(percent, exchange_rounding=True).item()
        for each, percent in zip(accruals, debentures.percent, strict=True)
    ]
    days = calendar.days(first, days_of(debentures.next_payment.fillna(debentures.date)))
    spread = (1 + debentures.spread.fillna(0).to_numpy()) ** (days / 252)
    found = par_value(debentures.nominal.to_numpy(), np.array(factors), spread, calendar.days(first, today), days)
    assert len(found) == 5378
    assert np.abs(found - debentures.pu_par).max() < 1e-9


@pytest.mark.parametrize("with_coupons", [False, True])
def test_debentures_as_trades_discounted_on_their_own_terms(shared_data, debentures, with_coupons):
    rows = debentures[debentures.date == "2018-08-20"].dropna(subset="next_payment").fillna(0)
    trades = [
        {"kind": "percent_cdi_note", "start": row.last_payment, "notional": row.nominal, "maturity": row.next_payment,
         "percent": row.percent, "discount_percent": row.percent, "spread": row.spread, "discount_spread": row.spread}
        | ({"maturity": "2023-01-02", "coupons": [row.next_payment, "2021-03-01"]} if with_coupons else {})
        for row in rows.itertuples()
    ]  # fmt: skip
    found = market_kit.prices(kit.history(shared_data, rounding="exchange"), trades, day="2018-08-20")
    assert len(rows) > 10
    assert [each["value"] for each in found] == pytest.approx(list(rows.pu_par), abs=1e-8)


def test_marks_at_a_market_percent(shared_data):
    marks = pd.read_csv(shared_data / "bonds" / "debenture_marks.csv")
    trades = [
        {"kind": "percent_cdi_note", "start": row.last_payment, "maturity": row.maturity, "notional": row.nominal,
         "percent": row.percent, "discount_percent": row.market_percent, "coupons": "6m"}
        for row in marks.itertuples()
    ]  # fmt: skip
    found = market_kit.prices(kit.history(shared_data, rounding="exchange"), trades, day="2021-04-20")
    assert len(found) == 41
    assert np.abs(([each["value"] for each in found] - marks.pu) / marks.nominal).max() < 0.05 / 1000


def test_var_and_expected_shortfall(shared_data):
    zero = {"kind": "ltn", "maturity": "2027-01-04", "quantity": 100_000}
    note = kit.NOTE | {"maturity": "2027-01-04", "percent": "130%", "notional": 100_000_000}
    books = [zero | {"book": "zero"}, note | {"book": "note"}]
    found = simulator.daily(kit.scenario(kit.history(shared_data, start="2024-06-28"), books), date="2024-06-28")
    assert found.table[["var", "es"]].to_numpy().ravel() == pytest.approx(
        [491_061, 804_603, 213_464, 277_990], rel=1e-3
    )
    assert [each["to"] for each in found.json[0]["stress"]] == ["2008-10-22", "2017-05-18", "2020-03-12"]
