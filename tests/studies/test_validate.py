import json
import shutil

import numpy as np
import pandas as pd
import pytest

import simulator
from kit import HULL_WHITE, NOTE, scenario
from simulator.cli import main
from simulator.conventions import Calendar
from simulator.errors import InputError

FROM_HISTORY = {"kind": "stochastic_vol", "curve": "2020-02-03", "paths": 200}
PERIOD = {"start": "2015-01-01", "end": "2015-04-30", "horizon": ["21d", "42d"]}


def validate(market, data, **settings):
    return simulator.validate(scenario(market, [NOTE]), data=data, **PERIOD | settings)


@pytest.mark.parametrize(
    "market",
    [FROM_HISTORY, {"kind": "bootstrap", "curve": "2020-02-03", "paths": 100, "window": ["2018-02-01", "2020-02-03"]}],
)
def test_later_data_changes_no_band(invented_history, tmp_path, market):
    altered = shutil.copytree(invented_history, tmp_path / "data")
    (file,) = altered.glob("di1_settlements*")
    table = pd.read_parquet(file) if file.suffix == ".parquet" else pd.read_csv(file)
    later = pd.to_datetime(table["date"]) > "2015-03-02"
    for name in table.columns.intersection(["settlement_pu", "settlement_rate"]):
        table[name] *= np.where(later, 0.9999 if name == "settlement_pu" else 1.01, 1)
    table.to_parquet(file) if file.suffix == ".parquet" else table.to_csv(file, index=False)
    before, after = (validate(market, data).bands for data in (invented_history, altered))
    early, band = before["date"] <= "2015-03-02", ["low", "median", "high"]
    pd.testing.assert_frame_equal(before[early][band], after[early][band], check_exact=True)
    assert not before[early]["real"].equals(after[early]["real"]) and not before[band].equals(after[band])


def test_a_gaussian_band_and_the_real_move_are_those_of_plain_arithmetic(invented_history):
    bands = validate(HULL_WHITE | {"alpha": 0, "paths": 1024}, invented_history).bands
    row = bands.query("horizon == 42 and measure == 'move'").iloc[0]
    deviation = 0.02 / 252**1.5 * np.sqrt(np.sum(np.arange(42) ** 2))
    assert [row.low, row.high] == pytest.approx([-1.645 * deviation, 1.645 * deviation], rel=0.1)
    # The surprises add up to what a bond of that maturity earned over the CDI, up to the eve of its maturity.
    day = row.date.date()
    eve = Calendar.as_of(day).add(day, 41)
    bond = {"kind": "ltn", "maturity": "42d", "start": day, "end": eve}
    outcome = simulator.run(
        scenario({"kind": "history"}, [bond], strategies=["unhedged"]), data=invented_history
    ).outcomes.iloc[0]
    assert row.real == pytest.approx(np.log1p(outcome.total_pv / outcome.premium), abs=1e-9)


@pytest.mark.parametrize(
    ("sigma", "end", "words"),
    [
        ("0.01%", "2016-06-30", "tails cannot be believed"),
        ("25%", "2016-06-30", "its lower cannot"),
        ("25%", "2015-03-31", "tails cannot be believed"),
    ],
)
def test_the_first_sentence_judges_the_tails(invented_history, sigma, end, words):
    readout = validate(HULL_WHITE | {"sigma": sigma, "paths": 100}, invented_history, end=end, horizon=["15d"])
    assert words in next(readout.document("terminal").blocks()).text
    assert readout.table[["inside", "above", "below"]].iloc[0].tolist() == (
        [0, 1, 0] if sigma == "0.01%" else [0, 0, 1]
    )


def test_the_command_prints_json_and_draws(invented_history, tmp_path, capsys):
    flags = ["--from", "2015-01-01", "--to", "2015-02-28", "--horizon", "1m", "--data", str(invented_history)]
    sweep = ["--set", "market.paths=100", "--set", 'sweep={"market.sigma"=["1%","2%"]}']
    assert main(["validate", "demo", *flags, *sweep, "--json", "--plot", str(tmp_path / "bands.png")]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [(row["case"], row["horizon"], row["starts"]) for row in printed["coverage"][::2]] == [
        ("market.sigma=1%", 21, 2),
        ("market.sigma=2%", 21, 2),
    ]
    sds = [row["market"] for row in printed["habits"] if row["name"] == "daily_sd"]
    assert sds[1] / sds[0] == pytest.approx(2, rel=0.01) and (tmp_path / "bands.png").exists()


@pytest.mark.parametrize(
    ("market", "settings", "message"),
    [
        ({"kind": "history"}, {}, "no random paths"),
        (FROM_HISTORY, {"start": "2001-03-01"}, "on 2001-03-01: .* need 252 sessions"),
        (FROM_HISTORY, {"start": "2026-08-01", "end": None}, "no month from 2026-08-01"),
        (FROM_HISTORY, {"horizon": ["30y"]}, "give tenors from"),
        (FROM_HISTORY | {"paths": 10}, {}, "too few"),
    ],
)
def test_refusals(invented_history, market, settings, message):
    with pytest.raises(InputError, match=message):
        validate(market, invented_history, **settings)


@pytest.mark.parametrize(
    ("days", "inside", "above"),
    [
        (126, 0.70, 0.06),
        pytest.param(252, 0.86, 0.04, marks=pytest.mark.thorough),
        pytest.param(504, 0.86, 0.02, marks=pytest.mark.thorough),
    ],
)
def test_the_coverage_of_real_history_is_the_references(shared_data, days, inside, above):
    row = validate(
        FROM_HISTORY | {"paths": 1024}, shared_data, start="2006-01-01", end=None, horizon=[days]
    ).table.iloc[0]
    assert (row.inside, row.above) == pytest.approx((inside, above), abs=0.08)


def test_it_speaks_the_scenarios_language(invented_history):
    readout = validate(FROM_HISTORY, invented_history, set={"output.language": "pt-BR"})
    assert "a variância real ficou acima" in repr(readout) and " the " not in repr(readout)
    assert set(readout.table["measure"]) == {"variance", "move"}
