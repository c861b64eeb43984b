"""The names that users script against. Add to these lists freely; a name in them is never removed or renamed."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import simulator
from kit import CALL, HULL_WHITE, NOTE, run
from simulator.cli import main
from simulator.data.schemas import SCHEMAS
from simulator.engine import STRATEGIES, Costs
from simulator.instruments import TRADES
from simulator.market import MARKETS
from simulator.pricing import METHODS
from simulator.scenario.scenario import Output

ROOT = Path(__file__).parents[1]
FLAGS = {
    "run": "--out --threads --scheduler --resume --data --set",
    "price": "--date --by --shift --meetings --plot --json --data --set",
    "smile": "--date --maturity --plot --json --data",
    "daily": "--date --out --json --data --set",
    "copom": "--date --from --to --plot --json --data",
    "optimise": "--out --json --data --set",
    "check": "--data --set",
    "scenarios": "",
    "report": "",
    "compare": "",
    **{f"estimate {model}": "--from --to --plot --json --data" for model in ("vasicek", "cir", "hjm", "variogram")},
    **{
        f"fit {model}": "--date --min-volume --plot --json --data"
        for model in ("vasicek", "cir", "vasicek_sv", "cir_sv")
    },
    "forecast": "--date --to --plot --json --data",
    **{f"data {verb}": "--data" for verb in ("import", "status")},
    "data fetch": "--data --di1",
}
DATA_TABLES = {
    "di1_settlements": "date ticker maturity settlement_pu settlement_rate volume open_interest",
    "cdi": "date rate",
    "selic": "date rate",
    "idi_vols": "date maturity delta vol",
    "di1_option_vols": "date expiry maturity delta vol",
    "option_prices": "date ticker premium",
    "copom": "effective_date decision_date target_rate",
}
SHORT_RATE_MARKET = "r0 alpha theta sigma paths seed idi"
SHORT_RATE_METHOD = "alpha theta sigma estimate since window rate_basis"
# Of each section: its registry, the fields of all its kinds, and those of each kind.
FIELDS = {
    "market": (MARKETS, "start end data vol_scale delta_convention shocks quotes quote_ageing short_end", {
        "history": "vols proxy_decay rounding max_gap extrapolate idi",
        "hull_white": "rate curve alpha sigma meeting_share paths seed idi",
        "vasicek": SHORT_RATE_MARKET,
        "cir": SHORT_RATE_MARKET,
        "hjm": "curve window paths seed gamma",
        "bootstrap": "curve window paths seed",
        "path": "curve vols decisions",
    }),
    "trades": (TRADES, "id start end quantity price book maturity", {
        "percent_cdi_note": "percent notional spread discount_percent",
        "percent_cdi_swap": "percent notional spread fixed_rate",
        "di1_future": "",
        "idi_option": "type strike ticker",
        "forward_rate_option": "fixing type strike",
        "di1_option": "fixing type strike",
    }),
    "methods": (METHODS, "id mark", {
        "market": "vol",
        "copom": "quotes",
        "vasicek": f"{SHORT_RATE_METHOD} daily",
        "cir": f"{SHORT_RATE_METHOD} solver",
        "hjm": "window basis factors tenors paths gamma calibrate",
    }),
    "strategies": (STRATEGIES, "every band whole_contracts contracts min_volume risk_aversion split", {
        "unhedged": "", "delta": "", "strip": "", "delta_vega": "roll_band straddle expiries",
    }),
}  # fmt: skip
LINES = "mtm carry hedge_futures hedge_options hedge_carry costs total"
COLUMNS = {
    "outcomes": f"""lane start end matured priced_by maturity strike fixed_rate premium inception {LINES} total_pv
        hedging_error model_premium realised_premium premium_error""",
    "summary": "lanes rank charge_mean charge_95 hedging_error_mean hedging_error_sd",
    "ledger": f"""lane date value {LINES} rate idi vol dv01 gamma vega explain_theta explain_delta explain_gamma
        explain_vega explain_costs explain_residual explain_cross explain_higher""",
    "holdings": "lane date instrument quantity price",
    "positions": "lane member value mtm carry",
}
PRICE_KEYS = "trade method date value vol model_premium deltas vegas greeks"
FIT_KEYS = "date parameters mean_abs_error max_abs_error points"


def missing(names, present):
    return set(names.split()) - set(present)


def fields(table):
    return [field.alias or name for name, field in table.model_fields.items()]


@pytest.fixture(scope="module")
def manual():
    """Every word that the manual sets as code."""
    text = "\n".join(path.read_text("utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"(?s)```.*?```|`[^`]+`", text))))


@pytest.fixture
def printed(capsys):
    def command(line, *more):
        assert main([*line.split(), *map(str, more), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return command


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    market = HULL_WHITE | {"paths": 4, "end": "2d"}
    result = run(market, [NOTE, CALL | {"book": "desk"}, NOTE | {"book": "desk"}])
    assert all(isinstance(table, pd.DataFrame) for table in (result.summary, result.outcomes, result.ledger))
    return result.save(tmp_path_factory.mktemp("interface") / "run")


def test_every_public_name_is_in_the_manual(manual):
    assert not missing(" ".join(simulator.__all__), manual)


@pytest.mark.parametrize("command", FLAGS)
def test_commands_and_flags(command, capsys, manual):
    with pytest.raises(SystemExit) as stop:
        main([*command.split(), "--help"])
    assert stop.value.code == 0
    assert not missing(FLAGS[command], re.findall(r"--[\w-]+", capsys.readouterr().out))
    assert not missing(f"{command} {FLAGS[command]}", manual)


def test_data_tables(manual):
    assert set(DATA_TABLES) <= set(SCHEMAS) & manual
    assert not missing(" ".join(DATA_TABLES.values()), manual)


@pytest.mark.parametrize("section", FIELDS)
def test_kinds_and_their_fields(section):
    registry, of_all, kinds = FIELDS[section]
    for kind, own in kinds.items():
        assert not missing(f"{of_all} {own}", fields(registry.find(kind))), kind


def test_costs_and_output_fields():
    assert not missing("per_contract rate_spread vol_spread", fields(Costs))
    assert not missing("format ledger_lanes report language", fields(Output))


@pytest.mark.parametrize("table", COLUMNS)
def test_a_runs_columns(saved, table, manual):
    names = f"case trade method strategy {COLUMNS[table]}"
    frame = pd.read_csv(saved / f"{table}.csv")
    assert not missing(names, frame.columns)
    assert set(frame["case"]) == {"base"}
    assert not missing(names, manual)


def test_a_runs_other_files(saved):
    assert not missing("report.html report.xlsx", [file.name for file in saved.iterdir()])
    info = json.loads((saved / "run.json").read_text("utf-8"))
    assert not missing("format versions cpu scenario data warnings timing", info)


def test_price_keys(printed, manual):
    assert not missing(PRICE_KEYS, printed("price demo")[0])
    assert not missing(f"{PRICE_KEYS} dv01 contracts", manual)


def test_estimate_and_fit_keys(printed, invented_history, manual):
    period = ("--from", "2013-01-02", "--to", "2015-12-30", "--data", invented_history)
    assert not missing("tenor alpha theta sigma", printed("estimate vasicek", *period)["fits"][0])
    assert 0.5 < printed("estimate hjm", *period)["shares"][0] < 1
    (fit,) = printed("fit vasicek --date 2015-01-02 --data", invented_history)
    assert not missing(FIT_KEYS, fit)
    assert not missing("maturity market model", fit["points"][0])
    assert not missing(f"{FIT_KEYS} fits tenor shares market model", manual)
