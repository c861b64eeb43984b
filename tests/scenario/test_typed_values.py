"""Numbers that are valid, and yet cannot be what was meant."""

import shutil

import pandas as pd
import pytest

import kit
import simulator
from simulator import InputError

PATH = {"kind": "path", "rate": "14%", "start": "2026-08-10"}
CIR = {"kind": "cir", "r0": 0.1, "alpha": 0.3, "theta": 0.1, "paths": 4}
CALL = kit.CALL | {"maturity": "F27"}
FIELDS = {
    "quote": (0.334, 0.02, lambda x: kit.scenario(PATH | {"quotes": [{"maturity": "F27", "vols": [x]}]}, [CALL])),
    "3 months": (0.088, 0.02, lambda x: kit.scenario(PATH | {"quotes": [{"maturity": "3m", "vols": x}]}, [kit.CALL])),
    "flat vol": (0.334, 0.02, lambda x: kit.scenario(PATH | {"vols": x}, [CALL])),
    "method's vol": (0.334, 0.02, lambda x: kit.scenario(PATH, [CALL], [{"kind": "market", "vol": x}])),
    "spread": (0.85, 0.025, lambda x: kit.scenario(PATH, [kit.NOTE | {"spread": x}])),
    "market's sigma": (0.95, 0.05, lambda x: kit.scenario(kit.HULL_WHITE | {"sigma": x}, [CALL])),
    "method's sigma": (0.95, 0.05, lambda x: kit.scenario(PATH, [CALL], [kit.VASICEK | {"sigma": x}])),
    "CIR's sigma": (0.95, 0.4, lambda x: kit.scenario(CIR | {"sigma": x}, [CALL])),
    "shock": (0.5, 0.03, lambda x: kit.scenario(PATH | {"shocks": [{"date": "1d", "parallel": x}]}, [kit.NOTE])),
    "cost": (0.05, 0.0005, lambda x: kit.scenario(PATH, [kit.NOTE], costs={"rate_spread": {"1y": x}})),
}  # fmt: skip


@pytest.mark.parametrize(("absurd", "believable", "scenario"), FIELDS.values(), ids=FIELDS)
def test_an_absurd_bare_number_needs_its_sign(absurd, believable, scenario):
    with pytest.raises(InputError, match=f'write "{absurd}%", or "{100 * absurd:g}%"'):
        simulator.price(scenario(absurd))
    assert simulator.price(scenario(believable)).json == simulator.price(scenario(f"{100 * believable:g}%")).json
    meant = simulator.Scenario.from_dict(scenario(f"{100 * absurd:g}%"))
    assert simulator.price(meant.resolved()).json == simulator.price(meant).json


def test_a_multiple_of_the_vol_is_a_plain_number():
    def vol(scale):
        return simulator.price(kit.scenario(kit.HULL_WHITE | {"vol_scale": scale}, [CALL])).table.vol[0]

    assert vol(5) == vol("500%") == pytest.approx(5 * vol(1))
    with pytest.raises(InputError, match='"50%", or "5000%" for 50 times'):
        vol(50)


@pytest.mark.parametrize(("typed", "warns"), [("13.9%", False), ("1.39%", True), ("31.9%", True)])
def test_a_mistyped_curve_point_warns(typed, warns):
    market = {"kind": "path", "curve": {"6m": "14.2%", "1y": "14.1%", "2y": typed, "3y": "13.8%"}, "end": "2d"}
    for function in (simulator.price, simulator.run):
        assert ["absurd forward" in each for each in function(kit.scenario(market, [kit.NOTE])).warnings] == [
            True
        ] * warns


def test_an_absurd_forward_in_the_data_is_refused_wherever_it_is_used(invented_history, tmp_path):
    table = pd.read_csv(invented_history / "di1_settlements.csv.gz").query("date >= '2025-06'")
    table.loc[(table.date == "2026-03-10") & (table.ticker == "DI1F28"), "settlement_pu"] = 97_700
    table.to_csv(tmp_path / "di1_settlements.csv", index=False)
    shutil.copy(invented_history / "cdi.csv", tmp_path)
    scenario = kit.scenario(kit.history(tmp_path, start="2026-03-09", end="2026-03-11"), [kit.NOTE])
    path = kit.scenario({"kind": "path", "curve": "2026-03-10", "data": str(tmp_path)}, [kit.NOTE])
    for use in (
        lambda: simulator.run(scenario),
        lambda: simulator.price(scenario, date="2026-03-10"),
        lambda: simulator.price(path),
        lambda: simulator.fit("vasicek", "2026-03-10", data=tmp_path),
        lambda: simulator.estimate("vasicek", "2025-06-02", "2026-07-01", data=tmp_path),
    ):
        with pytest.raises(InputError, match="the DI1 prices of 2026-03-10 give a forward rate of"):
            use()
    assert simulator.price(scenario).warnings == []


def test_a_stored_cdi_in_the_wrong_unit_is_refused(invented_history, tmp_path):
    shutil.copy(invented_history / "di1_settlements.csv.gz", tmp_path)
    pd.read_csv(invented_history / "cdi.csv").assign(rate=0.00045).to_csv(tmp_path / "cdi.csv", index=False)
    with pytest.raises(InputError, match="the table takes annual decimals"):
        simulator.price(kit.scenario(kit.history(tmp_path, start="2026-03-09"), [kit.CALL]))


def test_a_decision_too_large_to_be_likely_is_refused():
    market = PATH | {"decisions": {"2026-08-11": "8%"}, "end": "3d"}
    with pytest.raises(InputError, match="not the new level"):
        kit.run(market, [kit.NOTE])
