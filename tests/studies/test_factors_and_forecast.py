import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from simulator.cli import main
from simulator.conventions import Calendar, sessions

DAYS = sessions(date(2018, 1, 2), date(2019, 3, 29)).tolist()
VOL = 0.2


def write(folder, days=DAYS):
    """A flat curve whose continuous rate goes up and down by VOL a year, in proportion to itself."""
    rate, rows = 0.1, []
    for at, day in enumerate(days):
        rate *= 1 + (-1) ** at * VOL / 252**0.5
        for maturity in (date(2019, 2, 1), date(2020, 1, 2), date(2023, 7, 3)):
            if day < maturity:
                rows.append(
                    (day, maturity, round(1e5 * np.exp(-rate * Calendar.as_of(day).days(day, maturity) / 252), 2))
                )
    folder.mkdir(exist_ok=True)
    table = pd.DataFrame(rows, columns=["date", "maturity", "settlement_pu"])
    table.to_csv(folder / "di1_settlements.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return write(tmp_path_factory.mktemp("flat"))


def forecast(data, *more):
    return main(["forecast", "--date", "2019-01-02", "--to", "2019-02-01", "--data", str(data), *more])


def test_estimate_finds_the_planted_vol(data, tmp_path, capsys):
    command, plot = (
        ["estimate", "hjm", "--from", "2018-01-02", "--to", "2019-03-29", "--data", str(data)],
        tmp_path / "a.svg",
    )
    assert main([*command, "--json", "--plot", str(plot)]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["loadings"][0] == pytest.approx([VOL] * 48, rel=0.01)
    assert sum(found["shares"]) == pytest.approx(1) and "Shares by window" in plot.read_text()
    assert main([*command, "--json", "--cap", "5%"]) == 0  # half the rate, so twice the loading
    assert json.loads(capsys.readouterr().out)["loadings"][0] == pytest.approx([2 * VOL] * 48, rel=0.02)
    assert main([*command, "--basis", "forward", "--factors", "1"]) == 0
    assert "100.0%" in capsys.readouterr().out


@pytest.mark.parametrize("gamma", [1, 2])
def test_the_spread_is_that_of_a_lognormal_rate(data, tmp_path, capsys, gamma):
    assert forecast(data, "--json", "--gamma", str(gamma), "--plot", str(tmp_path / "a.svg")) == 0
    found = json.loads(capsys.readouterr().out)
    assert [each["ticker"] for each in found["contracts"]] == ["DI1F20", "DI1N23"]
    settled = pd.read_csv(data / "di1_settlements.csv").query("date == '2019-02-01'")["settlement_pu"]
    assert [each["actual"]["pu"] for each in found["contracts"]] == settled.tolist()
    near = found["contracts"][0]
    sd = -np.log(near["forward_pu"] / 1e5) * gamma * VOL * (found["days"] / 252) ** 0.5
    assert near["pu"]["sd"] == pytest.approx(sd * near["forward_pu"], rel=0.04)
    assert near["pu"]["mean"] == pytest.approx(near["forward_pu"], rel=1e-4)
    assert "Actual" in (tmp_path / "a.svg").read_text()


def test_later_data_does_not_change_a_forecast(data, tmp_path, capsys):
    found = []
    for folder in (data, write(tmp_path / "cut", DAYS[: DAYS.index(date(2019, 1, 2)) + 1])):
        assert forecast(folder, "--json", "--paths", "200") == 0
        found.append(json.loads(capsys.readouterr().out)["contracts"])
    assert [each["pu"] for each in found[0]] == [each["pu"] for each in found[1]]
    assert [each["actual"] for each in found[1]] == [None, None]


def test_a_window_that_looks_ahead_is_flagged(data, capsys):
    assert forecast(data, "--window", "2018-01-02", "2019-03-01", "--paths", "200") == 0
    printed = capsys.readouterr()
    assert "Look-ahead:" in printed.err and "Percentile" in printed.out


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--to 2019-01-02", "not after"),
        ("--to 2019-02-02", "next one, 2019-02-04"),
        ("--to 2023-07-03", "no DI1 listed"),
        ("--date 2019-01-05", "nearest sessions"),
        ("--date 2018-01-02", "need 126 daily moves"),
        ("--window 2010-01-04 2012-01-04", "the data runs from"),
        ("--window 2019-01-02 2018-01-02", "is empty"),
        ("--paths 1001", "even number"),
        ("--gamma nan", "--gamma"),
        ("--cap 0", "above zero"),
        ("--seed -1", "--seed"),
        ("--factors 0", "1 to 48"),
    ],
)
def test_refusals(data, capsys, more, message):
    assert forecast(data, *more.split()) == 2
    assert message in capsys.readouterr().err
