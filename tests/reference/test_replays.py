"""Hedges on real history, against an independent plain implementation. Figures match to their last digit."""

import numpy as np
import pytest
from pytest import approx

import kit
import market_kit

VASICEK = {"kind": "vasicek", "alpha": 0.5, "sigma": "2%", "daily": False}
COLUMNS = ["premium", "mtm", "carry", "hedge_futures", "hedge_carry", "total", "total_pv"]
NOTES = [
    ("2008-01-02", "2010-01-04", "200%", "market", None, 16.1556, 10.4866,
     [1_271_582.07, 252_994.09, -298_558.59, 45_172.33, 2_038.71, 1_646.54, 1_333.45]),
    ("2008-01-02", "2010-01-04", "200%", VASICEK, None, 16.1643, 10.4674,
     [1_272_266.23, 252_309.93, -298_719.23, 45_170.26, 2_037.77, 798.73, 646.86]),
    ("2015-04-07", "2017-01-02", "65%", "market", None, -4.0201, -0.7639,
     [927_968.03, 230_458.75, -235_577.75, 3_868.01, 1_162.11, -88.89, -70.89]),
    ("2023-07-03", "2025-01-02", "130%", VASICEK, "2024-06-28", 3.6549, 0.2402,
     [1_046_779.13, 125_378.18, -121_791.75, -3_417.11, -202.29, -32.98, -29.54]),
]  # fmt: skip
# The notes of Yam (2010), with the premium in bp that a delta hedge realised.
STUDY = [
    ("2007-01-02", "2008-01-02", 0.094), ("2007-01-02", "2008-04-01", 0.307), ("2007-01-02", "2008-07-01", 0.843),
    ("2007-01-02", "2008-10-01", 1.911), ("2007-01-02", "2009-01-02", 3.481), ("2007-04-02", "2009-04-01", 5.893),
    ("2007-07-02", "2009-07-01", 8.323), ("2007-10-01", "2009-10-01", 6.658), ("2008-01-02", "2010-01-04", 10.487),
    ("2008-04-01", "2010-04-01", 15.209),
]  # fmt: skip
STUDY_NOTES = [kit.NOTE | {"id": f"to {end}", "start": start, "maturity": end} for start, end, _ in STUDY]


@pytest.mark.parametrize(("start", "maturity", "percent", "method", "end", "contracts", "realised", "lines"), NOTES)
def test_delta_hedged_note(shared_data, start, maturity, percent, method, end, contracts, realised, lines):
    market = kit.history(shared_data) | ({"end": end} if end else {})
    result = kit.run(market, [kit.NOTE | {"start": start, "maturity": maturity, "percent": percent}], [method])
    outcome = result.outcomes.iloc[0]
    assert outcome[COLUMNS].tolist() == approx(lines, abs=0.01)
    assert outcome.realised_premium * 1e4 == approx(realised, abs=1e-4)
    assert outcome.matured == (end is None)
    assert result.holdings.quantity.iloc[0] == approx(contracts, abs=1e-4)


def test_delta_hedged_call(shared_data):
    call = kit.CALL | {"start": "2012-01-04", "maturity": "2012-07-02", "strike": 141_200}
    result = kit.run(kit.history(shared_data, vols="0.18%"), [call])
    lines = [78.9584, -78.9584, -3.5576, 85.7488, 3.3893, 6.6221, 6.3366]
    assert result.outcomes.iloc[0][COLUMNS].tolist() == approx(lines, abs=1e-4)
    assert result.holdings.quantity.iloc[0] == approx(0.7776, abs=1e-4)


@pytest.mark.parametrize(
    ("day", "tenor", "vol"),
    [("2008-10-23", "252d", 0.01019), ("2015-04-07", "58d", 0.000523), ("2015-04-07", "186d", 0.00374)],
)
def test_proxy_vols(shared_data, day, tenor, vol):
    price = market_kit.price(kit.history(shared_data), kit.CALL | {"start": day, "maturity": tenor})
    assert price["vol"] == approx(vol, rel=0.01)


def test_realised_premiums_of_the_study(shared_data):
    outcomes = kit.outcomes_of(kit.history(shared_data), STUDY_NOTES)
    assert (outcomes.realised_premium * 1e4).tolist() == approx([premium for *_, premium in STUDY], abs=1e-3)


@pytest.mark.parametrize(("decay", "delta", "delta_vega"), [(0.94, 5.21, 6.86), (0.99, 4.27, 1.38)])
def test_delta_against_delta_vega(shared_data, decay, delta, delta_vega):
    market = kit.history(shared_data, proxy_decay=decay)
    outcomes = kit.outcomes_of(market, STUDY_NOTES, [market_kit.IMPLIED], ["delta", "delta_vega"])
    errors = np.sqrt((outcomes.premium_error**2).groupby(outcomes.strategy).mean()) * 1e4
    assert errors.to_dict() == approx({"delta": delta, "delta_vega": delta_vega}, rel=0.03)


def test_the_explain_of_2008_leaves_little(shared_data):
    note = kit.NOTE | {"start": "2008-01-02", "maturity": "F10", "end": "2008-12-30", "notional": 1e8}
    ledger = kit.run(
        kit.history(shared_data),
        [note],
        [{"kind": "vasicek", "estimate": "implied", "daily": False}],
        ["delta", "delta_vega"],
    ).ledger
    sizes = ledger[["total", "explain_residual"]].abs().groupby(ledger.strategy, observed=True).sum()
    assert (sizes.explain_residual > 0).all() and (sizes.explain_residual < 0.001 * sizes.total).all()
