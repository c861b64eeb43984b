"""The manual's examples of extension."""

from pathlib import Path

import pytest

from kit import CALL, HULL_WHITE, run

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


def test_a_users_instrument_is_priced_fairly_and_hedged():
    digital = {"kind": f"{EXAMPLES}/digital.py:DigitalTrade", "maturity": "6m"}
    summary = run(HULL_WHITE | {"paths": 1024}, [digital], strategies=["unhedged", "delta"]).summary
    unhedged, hedged = summary.to_dict("records")
    assert hedged["hedging_error_sd"] < unhedged["hedging_error_sd"] / 3
    assert abs(hedged["hedging_error_mean"]) < 3 * hedged["hedging_error_se"]


def test_a_users_method_charges_vega_times_its_margin():
    result = run(HULL_WHITE, [CALL], ["market", {"kind": f"{EXAMPLES}/padded_vol.py:PaddedVol", "margin": "0.01%"}])
    market, padded = result.summary["premium_mean"]
    assert padded - market == pytest.approx(result.ledger["vega"][0] * 0.01, rel=1e-5)
