import json
import tomllib
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import kit
import simulator
from simulator import InputError
from simulator.analysis.objectives import Objective
from simulator.cli import main

COSTS = {"rate_spread": "0.02%"}
CALL = kit.CALL | {"maturity": "1m"}
SMALL = kit.scenario(kit.HULL_WHITE | {"paths": 400}, [CALL], costs=COSTS)
EVERY = {"sweep": {"strategies.0.every": [1, 2, 10]}}
STARTS = {"start": {"from": "2023-01-02", "to": "2023-08-31", "every": 2}}


def test_the_call_under_costs_beats_every_fixed_rule_on_fresh_paths():
    found = simulator.optimise(
        kit.scenario(kit.HULL_WHITE | {"paths": 4096}, [kit.CALL | {"maturity": "1y"}], costs=COSTS)
    )
    (choice,), tried = found.json, found.tables["candidates"]
    assert choice["test"]["cost"] + choice["test"]["sd"] < 70 and list(choice["settings"]) == [
        "strategies.0.risk_aversion"
    ]
    best = [(tried.cost + tried.sd)[tried.hedge.str.contains(key)].min() for key in ("every", "band")]
    assert best == approx([85, 80], rel=0.03)
    assert choice["gain"]["verdict"] == "gain" and choice["baseline"]["cost"] == approx(61.1, rel=0.04)


def test_the_figures_are_those_of_runs_of_the_pasted_table_and_of_the_settings():
    (choice,) = simulator.optimise(SMALL).json
    pasted = simulator.run(
        SMALL | {"strategies": SMALL["strategies"] + tomllib.loads(choice["toml"])["strategies"]},
        set={"market.seed": 8},
    )
    training = simulator.run(SMALL, set=choice["settings"])
    for side, row in zip(
        ("baseline", "test", "train"), [*pasted.summary.itertuples(), *training.summary.itertuples()], strict=True
    ):
        figures = [choice[side][key] for key in ("objective", "mean", "sd", "cost")]
        assert figures == approx(
            [row.total_pv_sd - row.total_pv_mean, row.total_pv_mean, row.total_pv_sd, -row.costs_pv_mean]
        )


def test_other_test_paths_change_no_choice():
    (one,), (other,) = (simulator.optimise(SMALL | {"optimise": {"test_seed": seed}}).json for seed in (100, 200))
    assert (one["settings"], one["train"]) == (other["settings"], other["train"]) and one["test"]["sd"] != other[
        "test"
    ]["sd"]


def test_on_history_no_training_trade_meets_a_test_one_and_the_test_period_changes_no_choice(
    invented_history, tmp_path
):
    table = pd.read_csv(invented_history / "di1_settlements.csv.gz").query("'2022-10' < date < '2023-11'")
    (tmp_path / "cdi.csv").write_bytes((invented_history / "cdi.csv").read_bytes())
    scenario = kit.scenario(kit.history(tmp_path, vols="0.05%"), [CALL | STARTS], costs=COSTS)

    def choice(moved_after):
        noise = np.random.default_rng(0).normal(1, 1e-4, len(table)) ** (table.date > moved_after)
        table.assign(settlement_pu=table.settlement_pu * noise).to_parquet(tmp_path / "di1_settlements.parquet")
        return simulator.optimise(scenario, threads=1).json[0]

    one = choice("2030")
    train, test, lanes = one["train"], one["test"], simulator.run(scenario).outcomes
    chose, tested = lanes[lanes.start <= train["to"]], lanes[lanes.start >= test["from"]]
    assert chose.end.max() < tested.start.min() and (len(chose), len(tested)) == (train["lanes"], test["lanes"])
    assert one["baseline"]["mean"] == approx(tested.total_pv.mean()) and abs(len(chose) - len(tested)) <= 2
    other = choice(train["end"])
    assert (other["settings"], other["train"]) == (one["settings"], train) and other["test"]["sd"] != test["sd"]


def test_a_sweep_is_searched_for_each_trade_and_cost_apart():
    sweep = {"sweep": EVERY["sweep"] | {"costs.rate_spread": ["0%", "0.0001%", "0.5%"]}}
    found = simulator.optimise(SMALL | sweep | {"trades": [CALL, CALL | {"type": "put"}]})
    assert [each["settings"]["strategies.0.every"] for each in found.json] == [1, 1, 10, 10]
    assert [each["gain"]["verdict"] for each in found.json] == ["none", "none", "gain", "gain"]
    assert found.warnings == ["With costs.rate_spread=0% there are no costs, so there is nothing to choose."]


def test_a_sweep_of_the_hedges_vol_finds_the_true_one():
    methods = [kit.VASICEK | {"sigma": "9%", "mark": "market"}, "market"]
    scenario = kit.scenario(SMALL["market"], [CALL], methods, costs={"per_contract": 0.01})
    choice, _ = simulator.optimise(scenario | {"sweep": {"methods.0.sigma": ["0.5%", "2%", "8%"]}}).json
    assert choice["settings"] == {"methods.0.sigma": "2%"} and choice["gain"]["low"] > 0


@pytest.mark.parametrize(
    ("mark", "sweep"),
    [
        ({}, {"methods.0.sigma": ["0.5%", "2%"]}),
        ({"mark": "market"}, {"methods.1.vol": ["0.1%", "0.2%"]}),
        ({"mark": "market"}, {"methods.0.mark": ["market", "vasicek"]}),
    ],
)
def test_a_sweep_of_the_price_is_refused(mark, sweep):
    scenario = kit.scenario(SMALL["market"], [CALL], [kit.VASICEK | mark, "market"], costs=COSTS, sweep=sweep)
    with pytest.raises(InputError, match="a better price would pass for a better hedge"):
        simulator.optimise(scenario)


def test_memory_does_not_grow_with_the_cases_and_each_scores_as_it_does_alone():
    def search(bands):
        settings = {"market.paths": 2000, "trades.0.maturity": "2d"}
        tracemalloc.start()
        try:
            readout = simulator.optimise(SMALL | {"sweep": {"strategies.0.band": bands}}, set=settings, threads=1)
            return readout.tables["candidates"], tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    bands = [number / 100 for number in range(160)]
    alone, _ = search(bands[-1:])
    _, few_bytes = search(bands[:40])
    together, many_bytes = search(bands)
    assert many_bytes < 1.5 * few_bytes
    assert len(together) == 160
    assert together.objective.iloc[-1] == alone.objective.iloc[0]


def test_a_vega_hedge_stops_rolling_daily_under_a_vol_spread():
    scenario = kit.scenario(
        SMALL["market"], [CALL | {"strike": "25d"}], ["market"], ["delta_vega"], costs={"vol_spread": "5%"}
    )
    (choice,) = simulator.optimise(scenario | {"optimise": {"objective": "expected_shortfall"}}).json
    assert (
        choice["test"]["cost"] < 0.7 * choice["baseline"]["cost"]
        and choice["test"]["objective"] > -choice["test"]["mean"]
    )


@pytest.mark.parametrize("kind", ["mean_sd", "expected_shortfall"])
def test_equal_hedges_show_a_gain_or_a_loss_one_time_in_twenty(kind):
    random, objective = np.random.default_rng(5), Objective(kind, 1.5)
    common = random.standard_normal((600, 2000))
    verdicts = [objective.gain(*(own + random.standard_normal((2, 2000))), 1).verdict for own in common]
    assert verdicts.count("none") / 600 == approx(0.95, abs=0.025)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs": {}}, "daily hedging is free"),
        ({"costs": {"rate_spread": {"1y": "0%"}}}, "daily hedging is free"),
        ({"market": {"kind": "path", "rate": "12%", "vols": "0.1%"}}, "one start leaves nothing to test"),
        ({"optimise": {"test_seed": 7}}, "the market's own"),
        ({"optimise": {"objective": "sd"}}, "optimise.objective"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        simulator.optimise(SMALL | changes)


def test_history_that_is_too_short_says_how_much_is_needed_and_that_is_enough(invented_history):
    def search(last, **sections):
        trade = CALL | {"start": STARTS["start"] | {"to": last}}
        return simulator.optimise(
            kit.scenario(kit.history(invented_history), [trade], costs=COSTS, **EVERY, **sections)
        )

    with pytest.raises(InputError, match=r"must span \d+ days, up to 2023") as refusal:
        search("2023-01-31")
    enough = str(refusal.value).partition("up to ")[2][:10]
    assert search(enough).json[0]["gain"]["verdict"] in ("untested", "none")
    with pytest.raises(InputError, match="give a day from 2023-02"):
        search("2023-08-31", optimise={"test_from": "2023-01-10"})


def test_the_command_writes_its_files_and_keeps_names_as_text(tmp_path, capsys):
    flags = ["--set=market.paths=200", "--set=trades.0.maturity=1m", "--set=trades.0.id==<b>", f"--out={tmp_path}"]
    assert main(["optimise", "rebalancing_band", *flags, "--set=output.language=pt-BR"]) == 0
    assert "[[strategies]]" in capsys.readouterr().out
    page = (tmp_path / "optimise.html").read_text("utf-8")
    assert "=&lt;b&gt;" in page and "<b>" not in page and 'class="plots"' in page and "Ganho sobre" in page
    assert "'=<b>" in (tmp_path / "candidates.csv").read_text("utf-8")
    assert tomllib.loads((tmp_path / "strategies.toml").read_text("utf-8"))["strategies"][0]["whole_contracts"]
    assert main(["optimise", "rebalancing_band", *flags, "--json"]) == 0
    assert {"trade", "method", "settings", "train", "test", "baseline"} <= set(json.loads(capsys.readouterr().out)[0])
