import pytest

import kit
from simulator.errors import InputError
from simulator.scenario.file import parse_setting
from simulator.scenario.scenario import Scenario

TEXT = """name = "convexão"
[market]
kind = "history"
[[trades]]
kind = "percent_cdi_note"
maturity = "1y"
percent = "130%"
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "note.toml"
    path.write_text(TEXT, encoding="utf-8")
    return path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(file, encoding):
    clean = Scenario.load(file).resolved()
    file.write_text(TEXT, encoding=encoding, newline="\r\n")
    assert Scenario.load(file).resolved() == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"130%"', "130%", "line 7.*straight quotes"),
        ('"130%"', "“130%”", "curly quote"),
        ("[[trades]]", "[trades]", "double brackets"),
        ("[market]", "format = 2\n[market]", "upgrade"),
        ('"130%"', '"130%"\nnotional = 100.000', "trades.0.notional: .*100000"),
        ('"130%"', "[]", "trades.0.percent: its lists"),
    ],
)
def test_a_mistyped_file_names_the_cause(file, old, new, message):
    file.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"note.toml: .*{message}"):
        Scenario.load(file)


def test_lists_multiply_into_named_trades():
    note = kit.NOTE | {"id": "n", "maturity": ["1y", "2y"], "percent": ["130%", "200%"]}
    trades = Scenario.from_dict(kit.scenario(kit.HULL_WHITE, [note])).trades
    assert [(trade.id, trade.maturity, trade.percent) for trade in trades] == [
        ("n[1y,130%]", "1y", 1.3),
        ("n[1y,200%]", "1y", 2.0),
        ("n[2y,130%]", "2y", 1.3),
        ("n[2y,200%]", "2y", 2.0),
    ]


def test_default_ids_are_numbered_and_given_ones_must_differ():
    scenario = Scenario.from_dict(kit.scenario(kit.HULL_WHITE, [kit.NOTE], strategies=["delta", "delta"]))
    assert [strategy.id for strategy in scenario.strategies] == ["delta", "delta#2"]
    with pytest.raises(InputError, match="two have the id 'a'"):
        Scenario.from_dict(kit.scenario(kit.HULL_WHITE, [kit.NOTE | {"id": "a"}, kit.CALL | {"id": "a"}]))


def test_a_default_strategy_can_be_set_without_changing_the_default(file):
    assert Scenario.load(file, {"strategies.0.every": 5}).strategies[0].every == 5
    assert Scenario.load(file).strategies[0].every == 1


def test_the_resolved_scenario_loads_as_itself():
    resolved = Scenario.load("demo").resolved()
    assert Scenario.from_dict(resolved).resolved() == resolved


@pytest.mark.parametrize(
    ("text", "value"),
    [("1000", 1000), ("12,5%", "12,5%"), ('["1,5y"]', ["1,5y"]), ("[130%, 200%]", ["130%", "200%"])],
)
def test_a_setting_is_toml_or_plain_text(text, value):
    assert parse_setting(f"key={text}") == ("key", value)


def test_a_decimal_comma_in_an_unquoted_list_is_refused():
    with pytest.raises(InputError, match="decimal points"):
        parse_setting("trades.0.fixed_rate=[0,5%,1%]")
