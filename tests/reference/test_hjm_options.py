"""The two option cases of Nojima and Pinto, from the shipped scenarios."""

import tomllib
from pathlib import Path

import pytest

import kit
import market_kit

SCENARIOS = Path(__file__).parents[2] / "scenarios"
CASES = [
    ("hjm_idi_calls", [141.59, 78.96, 37.04], [1.14, 1.12, 1.11], "2012-01-06", [124.44, 66.46, 29.54], 0.08),
    kit.thorough(
        "hjm_rate_puts", [89.43, 125.51, 173.85], [1.25, 1.19, 1.12], "2012-04-19", [125.36, 168.81, 227.19], 0.10
    ),
]


@pytest.mark.parametrize(("name", "quotes", "gammas", "later", "later_quotes", "tolerance"), CASES)
def test_calibration_by_strike(shared_data, name, quotes, gammas, later, later_quotes, tolerance):
    scenario = tomllib.loads((SCENARIOS / f"{name}.toml").read_text())
    arguments = (
        kit.history(shared_data),
        scenario["trades"],
        [scenario["methods"][0] | {"paths": 16_384, "window": ["2010-01-04", "2012-01-04"]}],
    )
    first = market_kit.prices(*arguments)
    assert [price["value"] for price in first] == pytest.approx(quotes, abs=1e-4)
    for price, gamma in zip(first, gammas, strict=True):
        error = price["standard_error"] / price["greeks"]["d_hjm_gamma"]
        assert price["parameters"]["hjm_gamma"] == pytest.approx(gamma, abs=3 * error + 0.005)
    assert [price["value"] for price in market_kit.prices(*arguments, later)] == pytest.approx(
        later_quotes, rel=tolerance
    )
