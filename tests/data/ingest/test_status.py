import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from simulator.cli import build_parser
from simulator.conventions import Calendar, exchange_pu, sessions
from simulator.data import DataDirectory
from simulator.data.ingest.status import data_status
from simulator.errors import InputError

DAYS = sessions(date(2015, 3, 2), date(2015, 4, 1)).tolist()
MATURITIES = [date(2016, 1, 4), date(2017, 1, 2), date(2018, 1, 2), date(2019, 1, 2), date(2020, 1, 2)]


def rising_rates():
    return np.tile(0.12 + 0.001 * np.arange(len(DAYS))[:, None], len(MATURITIES))


def settlements(rates):
    rows = [
        (day, maturity, exchange_pu(rates[i, j], Calendar.as_of(day).days(day, maturity)), rates[i, j])
        for i, day in enumerate(DAYS)
        for j, maturity in enumerate(MATURITIES)
    ]
    return pd.DataFrame(rows, columns=["date", "maturity", "settlement_pu", "settlement_rate"])


def findings(path, table):
    table.to_csv(path / "di1_settlements.csv", index=False, float_format="%.5f")
    status = data_status(DataDirectory(path))
    assert not status.unreadable
    return [(found.kind, found.first, found.last, found.ticker, found.size) for found in status.findings]


def run(*arguments):
    options = build_parser().parse_args(["data", "status", *map(str, arguments)])
    options.command(options)


def test_clean_data_and_a_single_row_have_no_findings(tmp_path):
    assert findings(tmp_path, settlements(rising_rates())) == []
    assert findings(tmp_path, settlements(rising_rates())[:1]) == []


def test_a_move_across_a_gap_is_not_a_market_move(tmp_path):
    table = settlements(rising_rates())
    assert findings(tmp_path, table[~table["date"].isin(DAYS[3:18])]) == [("gap", DAYS[3], DAYS[17], None, 15)]


def test_a_spike(tmp_path):
    rates = rising_rates()
    rates[5, 1] += 0.008
    assert findings(tmp_path, settlements(rates)) == [("outlier", DAYS[5], DAYS[5], "DI1F17", pytest.approx(80, 1e-3))]


def test_a_stale_contract_and_a_copied_day(tmp_path):
    rates = rising_rates()
    rates[3:9, 2] = rates[2, 2]
    rates[15] = rates[14]
    assert findings(tmp_path, settlements(rates)) == [
        ("stale", DAYS[3], DAYS[8], "DI1F18", 6),
        ("stale", DAYS[15], DAYS[15], None, 1),
    ]


def test_a_pu_one_cent_off(tmp_path):
    table = settlements(rising_rates())
    table.loc[0, "settlement_pu"] += 0.01
    assert findings(tmp_path, table) == [("pu_mismatch", DAYS[0], DAYS[0], "DI1F16", 0.01)]


def test_the_cdi_must_cover_the_prices(tmp_path):
    pd.DataFrame({"date": DAYS[:10], "rate": 0.12}).to_csv(tmp_path / "cdi.csv", index=False)
    assert findings(tmp_path, settlements(rising_rates())) == [("gap", DAYS[10], DAYS[-2], None, len(DAYS) - 11)]


def test_an_unreadable_table_does_not_hide_the_others(tmp_path, capsys):
    (tmp_path / "cdi.csv").write_text("date,rate\n2015-03-02,0.12\n")
    (tmp_path / "selic.csv").write_text("date,rate\n2015-03-02,oops\n")
    with pytest.raises(InputError, match=r"selic\.csv"):
        run("--data", tmp_path, "--json")
    printed = json.loads(capsys.readouterr().out)
    assert printed["tables"] == [{"table": "cdi", "rows": 1, "dates": 1, "first": "2015-03-02", "last": "2015-03-02"}]
    assert list(printed["unreadable"]) == ["selic"]


def test_no_data_says_how_to_get_some(capsys):
    run()
    assert "dihedge data import" in capsys.readouterr().out


def test_the_real_history(shared_data, capsys):
    run("--data", shared_data, "--json")
    found = pd.DataFrame(json.loads(capsys.readouterr().out)["findings"])
    kinds = dict(list(found.groupby("kind")))
    assert kinds["gap"][["first", "last"]].to_numpy().tolist() == [
        ["2007-01-24", "2007-01-24"],
        ["2024-08-12", "2025-01-24"],
        ["2025-01-28", "2025-01-31"],
        ["2025-02-04", "2025-06-09"],
    ]
    moves = kinds["curve_move"].query("first >= '2005'")
    assert list(moves["first"]) == ["2008-10-22", "2017-05-18", "2020-03-12", "2020-03-18", "2020-04-24"]
    assert list(moves["size"]) == pytest.approx([150, 160, 126, 117, 105], abs=0.5)
    spikes = kinds["outlier"].query("table == 'di1_settlements'")
    assert spikes["first"].between("2001-07", "2004-02").all()
    known = {(ticker, f"2002-{day}") for ticker in ("DI1F06", "DI1J06") for day in ("09-19", "09-20", "10-03")}
    known |= {("DI1V06", "2002-07-29"), ("DI1V06", "2002-10-01"), ("DI1J03", "2002-06-14")}
    assert known <= set(zip(spikes["ticker"], spikes["first"], strict=True))
    assert kinds["outlier"].query("table == 'cdi'")["first"].between("2008-11-19", "2008-11-25").sum() == 4
    run("--data", shared_data)
    assert len(capsys.readouterr().out.splitlines()) < 45
