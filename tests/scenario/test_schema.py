import json
import tomllib

import pytest
from jsonschema import Draft7Validator

import kit
from simulator.cli import main
from simulator.engine import STRATEGIES
from simulator.instruments import TRADES
from simulator.market import MARKETS
from simulator.pricing import METHODS
from simulator.scenario.file import shipped_scenarios
from simulator.scenario.scenario import Scenario
from simulator.scenario.schema import scenario_schema

VALIDATOR = Draft7Validator(scenario_schema())
BASE = kit.scenario(kit.HULL_WHITE, [kit.NOTE])


def faults(table):
    """An editor hands TOML's dates to the schema as text."""
    return [error.message for error in VALIDATOR.iter_errors(json.loads(json.dumps(table, default=str)))]


def test_the_command_prints_a_valid_schema(capsys):
    assert main(["schema"]) == 0
    printed = json.loads(capsys.readouterr().out)
    Draft7Validator.check_schema(printed)
    assert printed == VALIDATOR.schema


@pytest.mark.parametrize("name", shipped_scenarios())
def test_every_shipped_scenario_validates(name):
    assert faults(tomllib.loads(shipped_scenarios()[name].read_text(encoding="utf-8"))) == []


@pytest.mark.parametrize(
    "change",
    [
        {"trades": [kit.NOTE | {"percent": ["130%", 2.0], "id": 2015, "notional": "1500,50"}]},
        {"trades": [kit.NOTE | {"start": {"from": "2015-01-02", "to": "2015-06-01", "every": 5}}]},
        {"trades": [{"kind": "idi_option", "ticker": "IDIF16C197000"}]},
        {"strategies": [{"kind": "delta", "contracts": "FJNV"}]},
        {"market": kit.HULL_WHITE | {"quotes": [{"maturity": "1y", "vols": "0.2%"}]}},
        {"sweep": {"strategies.0.every": [1, 5], "market": {"seed": [1, 2]}}},
        {"trades": [{"kind": "percent_cdi_note", "maturity": "1y"}], "sweep": {"trades.0.percent": [1.1, 1.2]}},
    ],
)
def test_it_accepts_what_the_loader_accepts(change):
    Scenario.from_dict(BASE | change)
    assert faults(BASE | change) == []


def test_it_accepts_files_of_trades_and_users_classes():
    trades = [{"file": "a.csv", "book": "x", "decimal": "comma"}, {"file": "b.csv", "kind": "my.py:Digital", "pay": 1}]
    assert faults(BASE | {"trades": trades, "strategies": [{"kind": "dir/my.py:Collar", "width": 2}]}) == []


@pytest.mark.parametrize(
    "change",
    [
        {"nmae": "x"},
        {"costs": {"per_contrat": 1}},
        {"costs": {"per_contract": "cheap"}},
        {"output": {"language": "pt"}},
        {"market": kit.HULL_WHITE | {"shocks": [{"date": "5d", "paralel": "1%"}]}},
        {"trades": [kit.CALL | {"type": ["call", "putt"]}]},
        {"trades": [kit.NOTE | {"percent": []}]},
        {"trades": [{"kind": "percent_cdi_note", "maturity": "1y"}]},
        {"trades": [{"file": "a.csv", "shet": "x"}]},
        {"strategies": [{"kind": "detla"}]},
        {"strategies": [{"kind": "my.py"}]},
        {"strategies": [{"kind": "delta", "every": [1, 5]}]},
        {"sweep": {"strategy.0.every": [1]}},
        {"sweep": {"market.seed": 1}},
    ],
)
def test_a_typo_does_not_validate(change):
    assert faults(BASE | change)


def test_every_registered_kind_has_its_keys_checked():
    for section, registry in {
        "market": MARKETS,
        "trades": TRADES,
        "methods": METHODS,
        "strategies": STRATEGIES,
    }.items():
        for kind in registry.names():
            table = {"kind": kind, "tpyo": 1}
            assert any("tpyo" in fault for fault in faults(BASE | {section: table if section == "market" else [table]}))
