import json

import pytest

from simulator.cli import main

DAYS = ["2024-03-04", "2024-03-05", "2024-03-06", "2024-03-07", "2024-03-08"]
RATES = {"N24": 0.104, "F25": 0.107, "N25": 0.109, "F26": 0.114, "N26": 0.1115, "F27": 0.112, "F28": 0.113}


@pytest.fixture
def fit(tmp_path, capsys):
    rows = [f"{day},DI1{name},{rate},{10 if name == 'F28' else 900}\n" for day in DAYS for name, rate in RATES.items()]
    (tmp_path / "di1_settlements.csv").write_text("date,ticker,settlement_rate,volume\n" + "".join(rows))
    (tmp_path / "cdi.csv").write_text("date,rate\n" + "".join(f"{day},0.1\n" for day in ["2024-03-01", *DAYS]))

    def run(line, *more):
        return main(["fit", *line.split(), *more, "--data", str(tmp_path)]), capsys.readouterr()

    return run


def test_a_rate_above_its_neighbours_is_cheap_and_a_thin_contract_is_left_out(fit):
    (found,) = json.loads(fit("vasicek --date 2024-03-05 --min-volume 900 --json")[1].out)
    points = found["points"]
    assert [point["market"] for point in points] == pytest.approx(list(RATES.values())[:-1], abs=1e-6)
    errors = [abs(point["market"] - point["model"]) for point in points]
    assert (found["mean_abs_error"], found["max_abs_error"]) == pytest.approx((sum(errors) / 6, errors[3]))
    assert points[3]["verdict"] == "cheap"


def test_an_unknown_volume_fails_the_filter_with_a_warning(fit, tmp_path):
    table = tmp_path / "di1_settlements.csv"
    table.write_text(table.read_text().replace(",10\n", ",\n"))
    _, printed = fit("vasicek --date 2024-03-05 --min-volume 1 --json")
    assert len(json.loads(printed.out)[0]["points"]) == 6
    assert "volume is unknown" in printed.err
    assert json.loads(fit("vasicek --date 2024-03-05 --json")[1].out)[0]["points"][-1]["volume"] is None


def test_a_range_steps_by_sessions(fit):
    fits = json.loads(fit("vasicek --from 2024-03-04 --to 2024-03-08 --every 2 --json")[1].out)
    assert [each["date"] for each in fits] == DAYS[::2]


@pytest.mark.parametrize("days", [DAYS[:1], DAYS])
def test_table_and_plot(fit, tmp_path, days):
    status, printed = fit(f"vasicek --date {' '.join(days)} --plot", str(tmp_path / "fit.png"))
    assert status == 0
    assert all(text in printed.out for text in [*days, "DI1F26"])
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--from 2024-03-04", "no day to fit"),
        ("--date 2024-03-04 --every 2", "either the days or a range"),
        ("--date 2024-03-09", "no DI1 prices"),
        ("--from 2024-03-08 --to 2024-03-04", "is before"),
        ("--from 2024-03-04 --to 2024-03-08 --every 0", "--every 0"),
        ("--date 2024-03-04 --min-volume 901", "lower --min-volume"),
        ("--date 2024-03-04 --min-volume -1", "negative"),
    ],
)
def test_bad_input(fit, line, message):
    status, printed = fit("cir " + line)
    assert (status, printed.out) == (2, "")
    assert message in printed.err
