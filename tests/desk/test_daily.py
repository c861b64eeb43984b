import json
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import chi2

import kit
import market_kit
import simulator
from simulator import InputError
from simulator.cli import main
from simulator.data import DataDirectory

DAY = "2026-03-16"
BOOK = [
    trade | {"book": "=desk", "id": f"<b>{number}"}
    for number, trade in enumerate([
        {"kind": "ntnf", "maturity": "F29", "yield": "13%", "quantity": 30_000},
        kit.NOTE | {"maturity": "2027-03-16", "coupons": "1m", "start": "2025-11-17", "notional": 2e7},
        {"kind": "fixed_note", "maturity": DAY, "fixed_rate": "12%", "start": "2026-01-05"},
        {"kind": "di1_future", "maturity": "F28", "quantity": -100},
        {"kind": "di1_future", "maturity": "F27", "quantity": 20, "start": DAY, "price": "13%"},
        kit.CALL | {"maturity": "F27", "quantity": -50},
        kit.NOTE | {"maturity": "2026-04-06", "percent": "100%"},
    ])
]  # fmt: skip


@pytest.fixture(scope="module")
def scenario(invented_history):
    strategy, costs = {"kind": "delta", "contracts": ["F"], "band": 120}, {"per_contract": 5}
    return kit.scenario(kit.history(invented_history, start="2026-03-09"), BOOK, [kit.VASICEK], [strategy], costs=costs)


@pytest.fixture(scope="module")
def sheet(scenario, tmp_path_factory):
    out = tmp_path_factory.mktemp("daily")
    return simulator.daily(scenario, date=DAY, out=out), out


def test_the_pnl_is_that_days_row_of_a_run(scenario, sheet):
    def run(end):
        return simulator.run(scenario, set={"market.end": end, "strategies": [{"kind": "unhedged"}]})

    (book,), row = sheet[0].json, run("2026-03-18").ledger.set_index("date").loc[DAY]
    for key in book["pnl"].keys() - {"margin"}:
        assert book["pnl"][key] == pytest.approx(row.get(f"explain_{key}", row.get(key)), abs=1e-6), key
    members = sheet[0].tables["members"].set_index("member")
    assert list(members[["mtm", "carry", "value"]].sum()) == pytest.approx([row.mtm, row.carry, book["value"]])
    assert book["pnl"]["margin"] == pytest.approx(members.mtm["<b>3"]) != 0
    assert book["pnl"]["inception"] == pytest.approx(members.mtm["<b>4"]) != 0


def test_booking_the_ticket_leaves_what_the_sheet_promised(scenario, sheet, tmp_path):
    (book,), ticket = sheet[0].json, pd.read_csv(sheet[1] / "ticket.csv")
    assert set(ticket.start) == {"2026-03-17"}  # the next session, when it can be done
    ticket.assign(start=DAY).to_csv(tmp_path / "done.csv", index=False)
    (after,) = simulator.daily(scenario | {"trades": [*BOOK, {"file": str(tmp_path / "done.csv")}]}, date=DAY).json
    left = {row["ticker"]: row["dv01"] for row in after["ladder"]}
    assert [left.get(row["ticker"], 0) for row in book["ladder"]] == pytest.approx(
        [row["dv01_after"] for row in book["ladder"]], abs=1e-6
    )
    assert (after["var"], after["stress"][0]["book"]) == pytest.approx((book["var_after"], book["stress"][0]["net"]))
    assert (ticket.quantity.abs() > 120).all() and any(
        0.5 < abs(row["exact_contracts"]) <= 120 for row in book["ladder"]
    )
    assert book["cost"] == 5 * ticket.quantity.abs().sum() > 0


def test_var_es_stress_and_back_test_against_plain_code(invented_history):
    table = DataDirectory(invented_history).table("di1_settlements").query("'2023' <= date <= @DAY")
    market = kit.history(invented_history, start=DAY)
    days = int(market_kit.state(market, DAY).curve.days("2028-01-03").item())

    def rate(own):
        logs = np.log(own.settlement_pu / 1e5)
        return np.exp(-np.interp(days, -252 * logs / np.log1p(own.settlement_rate), logs) * 252 / days) - 1

    rates = pd.Series({day: rate(own) for day, own in table.groupby("date")})

    def pnl(move):
        return 1e6 * ((1 + rates.iloc[-1] + move) ** (-days / 252) - (1 + rates.iloc[-1]) ** (-days / 252))

    risk = {"window": 200, "level": "95%", "stress": [{"from": "2024-01-02", "to": "2024-06-03"}]}
    ltn = {"kind": "ltn", "maturity": "2028-01-03", "quantity": 1000}
    (book,) = simulator.daily(kit.scenario(market, [ltn], risk=risk), date=DAY).json
    outcomes = pnl(rates.diff().to_numpy()[1:])
    tail = np.sort(outcomes[-200:])[:10]
    assert (book["var"], book["es"]) == pytest.approx((-tail[-1], -tail.mean()))
    assert book["stress"][0]["book"] == pytest.approx(pnl(rates["2024-06-03"] - rates["2024-01-02"]))
    count = sum(outcomes[-back] < np.sort(outcomes[-back - 200 : -back])[9] for back in range(1, 253))
    ratio = 2 * (count * np.log(count / 252 / 0.05) + (252 - count) * np.log((1 - count / 252) / 0.95))
    assert (book["back_test"]["exceptions"], book["back_test"]["p_value"]) == (count, pytest.approx(chi2.sf(ratio, 1)))


def test_members_share_the_var_and_the_coming_payments_are_listed(sheet):
    (book,), members = sheet[0].json, sheet[0].tables["members"]
    assert list(members[["var", "es", "cs01"]].sum()) == pytest.approx([book["var"], book["es"], book["cs01"]])
    meeting, event = book["events"]
    assert (meeting["date"], meeting["event"]) == ("2026-03-18", "copom")
    assert (event["date"], event["event"], event["member"]) == ("2026-04-06", "maturity", "<b>6")
    assert 1.005e6 < event["amount"] < 1.02e6


def test_quoted_vols_move_with_the_curve(invented_history, tmp_path):
    """A straddle's stress, when the only move is of the vols."""
    for name in ("cdi.csv", "di1_settlements.csv.gz"):
        (tmp_path / name).write_bytes((invented_history / name).read_bytes())
    (tmp_path / "copom.csv").write_text("effective_date\n2026-03-26\n2026-04-30\n")

    def stress(before):
        rows = [("2026-03-13", before), (DAY, 0.004)]
        (tmp_path / "idi_vols.csv").write_text(
            "date,maturity,vol\n" + "".join(f"{d},2027-01-04,{v}\n" for d, v in rows)
        )
        market = kit.history(tmp_path, start=DAY, vols="quoted")
        scenario = kit.scenario(
            market, [kit.CALL | {"maturity": "F27", "type": ["call", "put"], "book": "b"}], risk={"stress": [DAY]}
        )
        return simulator.daily(scenario, date=DAY)

    still, doubled = stress(0.004), stress(0.002)
    assert doubled.json[0]["stress"][0]["book"] - still.json[0]["stress"][0]["book"] == pytest.approx(
        still.json[0]["value"], rel=0.03
    )
    assert [(each["date"], each["event"]) for each in still.json[0]["events"]] == [("2026-03-25", "copom")]


def test_the_files_keep_text_as_text(sheet):
    page, book = (sheet[1] / "daily.html").read_text("utf-8"), openpyxl.load_workbook(sheet[1] / "daily.xlsx")
    assert "<b>0" not in page and "&lt;b&gt;0" in page
    assert (book["P&L"]["A3"].value, book["P&L"]["A3"].data_type) == ("=desk", "s")
    assert book["P&L"]["D3"].value == pytest.approx(sheet[0].json[0]["pnl"]["total"])


def test_the_command_takes_the_last_session_in_either_language(invented_history, tmp_path, capsys):
    words = [
        "daily",
        "morning",
        "--data",
        str(invented_history),
        "--out",
        str(tmp_path),
        "--set",
        "market.start=2026-08-26",
    ]
    assert main([*words, "--json"]) == 0
    (book,) = json.loads(capsys.readouterr().out)
    assert book["date"] == "2026-08-31"
    assert main([*words, "--language", "pt-BR"]) == 0
    value = f"{book['value']:,.2f}".translate(str.maketrans(",.", ".,"))
    assert all(
        value in text and "A boleta" in text
        for text in (capsys.readouterr().out, (tmp_path / "daily.html").read_text("utf-8"))
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"risk.window": 9000}, "needs 9000 daily moves .* set risk.window to 6"),
        ({"risk.stress": [date(1999, 1, 15)]}, "risk.stress.0: there are no DI1 prices"),
        ({"market": kit.HULL_WHITE}, "needs real sessions"),
        ({"market.start": "2026-04-01"}, "is after 2026-03-16"),
    ],
    ids=range(4),
)
def test_refusals(scenario, settings, message):
    with pytest.raises(InputError, match=message):
        simulator.daily(scenario, date=DAY, set=settings)


def test_a_trade_that_ends_on_the_day_has_its_pnl_and_no_risk(invented_history):
    ltn, market = (
        {"kind": "ltn", "maturity": "2026-04-01", "quantity": 1e5},
        kit.history(invented_history, start="2026-03-09"),
    )
    trades = [ltn | {"end": DAY, "book": "a"}, ltn | {"book": "b"}, ltn | {"end": "2026-03-20", "book": "c"}]
    ending, kept, later = simulator.daily(kit.scenario(market, trades), date=DAY).json
    assert ending["pnl"] == kept["pnl"]
    assert (ending["value"], ending["dv01"], ending["var"], ending["ladder"]) == (0, 0, 0, [])
    assert [[each["event"] for each in book["events"]] for book in (kept, later)] == [["copom", "maturity"], ["copom"]]
    assert later["var"] == kept["var"]


def test_a_simulated_method_is_refused_with_a_remedy_that_works(invented_history):
    def sheet(gaussian):
        method = {"kind": "hjm", "paths": 200, "gaussian": gaussian}
        return simulator.daily(kit.scenario(kit.history(invented_history, start=DAY), [kit.NOTE], [method]), date=DAY)

    with pytest.raises(InputError, match="gaussian = true"):
        sheet(False)
    assert sheet(True).table["var"][0] > 0
