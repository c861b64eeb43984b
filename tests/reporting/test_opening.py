"""What the page, the workbook and the terminal open with."""

import json
import re
import tomllib
from html import unescape
from pathlib import Path

import openpyxl
import pytest

import kit
import simulator
from kit import printed, report_page, write_report
from simulator.reporting.answer import answer
from simulator.reporting.cases import CaseNames
from simulator.reporting.caveats import caveats
from simulator.reporting.language import Language
from simulator.reporting.views import opening
from simulator.reporting.views.common import Pen
from simulator.reporting.views.gallery import Gallery

SHIPPED = sorted((Path(__file__).parents[2] / "scenarios").glob("*.toml"))
AMOUNT = r"R\$\xa0(-?[\d.,]*\d)"
# The words before an amount; then whose cell it must be, and in which column.
NAMES = {
    r"ranks first, it made a (mean )?total P&L of": ("best", "total_mean"),
    r"Under \w+ with \w+, it made a (mean )?total P&L of": ("best", "total_mean"),
    r"(lowest score:|Its score is)": ("best", "score"),
    r"worse by": ("pair", "score_difference"),
    r"interval runs from": ("pair", "low"),
    r"interval runs from \S+\s\S+ to": ("pair", "high"),
    r"of that runs from": ("best", "charge_95_low"),
    r"of that runs from \S+\s\S+ to": ("best", "charge_95_high"),
    r"Unhedged, the score is": ("unhedged", "score"),
    r"(mean hedging error(,| is)|Its hedging error is)": ("best", "hedging_error_mean"),
    r"hedging error leaves out": ("best", "inception_mean"),
    r"Its hedge cost": ("best", "costs_mean"),
    r"that hedge, the \w+ (must|can) [a-z ]+": ("best", "charge_mean"),
    r"(19 times in 20|this market's paths), the \w+ (must|can) [a-z ]+": ("best", "charge_95"),
    r"it made from a total P&L of": ("poorest", "total_mean"),
    r"\) to a total P&L of": ("richest", "total_mean"),
    r"best score runs from": ("safest", "score"),
    r"score runs from [^.]*\.\d+\xa0bp\) \([^)]*\) to": ("riskiest", "score"),
}


@pytest.fixture(scope="module")
def bought_cheaply():
    """A gain whose hedging error is a loss, since the error leaves out the gain at inception."""
    market = {
        "kind": "path",
        "rate": "13%",
        "start": "2026-03-02",
        "end": "2026-03-31",
        "decisions": {"2026-03-18": "0.5%"},
    }
    return kit.run(
        market, [{"kind": "di1_future", "maturity": "F28", "quantity": 1000, "price": "14%"}], strategies=["unhedged"]
    )._tables


def rows_named(run, trade):
    own = run.summary[run.summary.trade == trade].sort_values("rank", kind="stable")
    winners = own[own["rank"] == 1]
    best, second = own.iloc[0], own.iloc[min(1, len(own) - 1)]
    rows = {"best": best, "unhedged": own[(own.method == best.method) & (own.strategy == "unhedged")].head(1).squeeze()}
    for low, high, column in (("poorest", "richest", "total_mean"), ("safest", "riskiest", "score")):
        rows |= {low: winners.sort_values(column).iloc[0], high: winners.sort_values(column).iloc[-1]}
    pairs = run.extras["comparisons"]
    for key in ("case", "method", "strategy"):
        pairs = pairs[(pairs[key] == second[key]) & (pairs[f"versus_{key}"] == best[key])]
    return rows | {"pair": pairs[pairs.trade == trade].squeeze()}


@pytest.mark.parametrize("name", ["demo", "book", "sweep", "copom", "many", "one"])
def test_every_amount_in_the_sentences_is_the_cell_that_they_name(runs, bought_cheaply, name):
    run = bought_cheaply if name == "one" else runs(name)
    for english, portuguese in zip(*(answer(run, Language(code)).findings for code in ("en", "pt-BR")), strict=True):
        rows, amounts = rows_named(run, english.trade), list(re.finditer(AMOUNT, english.text))
        assert len(amounts) >= 3
        for amount in amounts:
            ((row, column),) = {
                cell for words, cell in NAMES.items() if re.search(f"{words} $", english.text[: amount.start()])
            }
            # A cost is said without its minus, and so is a charge that leaves room to spare.
            is_opposite = column == "costs_mean" or re.search(r" can [a-z ]+$", english.text[: amount.start()])
            expected = -rows[row][column] if is_opposite else rows[row][column]
            assert amount[1] == f"{expected:z,.{2 * ('.' in amount[1])}f}", (row, column)
        assert re.findall(AMOUNT, portuguese.text) == [each[1].translate(str.maketrans(",.", ".,")) for each in amounts]


def test_a_gain_is_called_a_gain_everywhere(bought_cheaply, tmp_path):
    total, error = bought_cheaply.outcomes[["total", "hedging_error"]].iloc[0]
    assert 1e6 > total > 1_000 > -1_000 > error
    assert (
        answer(bought_cheaply, Language())
        .findings[0]
        .text.startswith(f"Under market with unhedged, it made a total P&L of R$\xa0{total:,.0f}.")
    )
    heading, row = (
        line.split() for line in printed(bought_cheaply).splitlines() if "Strategy" in line or "unhedged" in line
    )
    assert heading[3:8] == ["P&L", "Carry", "MTM", "Hedge", "Costs"] and row[3] == f"{total:,.0f}"
    note, headings, cells = (
        openpyxl.load_workbook(write_report(bought_cheaply, tmp_path).with_suffix(".xlsx")).worksheets[0].values
    )
    shown = dict(zip(headings, cells, strict=True))
    assert (shown["Total P&L, mean"], shown["Hedging error, mean"]) == pytest.approx((total, error))
    assert "less what was booked at inception" in note[0]


@pytest.mark.parametrize(
    ("methods", "sections", "expected"),
    [
        ([kit.VASICEK], {}, {"own model and", "pays nothing"}),
        ([kit.VASICEK], {"costs": {"vol_spread": "0.001%"}}, {"own model and"}),
        ([kit.VASICEK | {"sigma": "2.01%"}], {}, {"pays nothing"}),
        (
            [kit.VASICEK | {"sigma": "3%"}],
            {"sweep": {"methods.0.sigma": ["3%", "2%"]}},
            {"own model and", "pays nothing"},
        ),
        ([kit.VASICEK], {"sweep": {"market.sigma": ["3%", "4%"], "costs.vol_spread": ["1%", "2%"]}}, set()),
        ([{"kind": "vasicek", "estimate": "implied"}], {}, {"reads quoted vols", "pays nothing"}),
        (["market"], {}, set()),
    ],
)
def test_a_winner_with_an_advantage_is_pointed_out(methods, sections, expected):
    run = kit.run(
        kit.HULL_WHITE, [kit.NOTE | {"maturity": "1m"}], methods, ["unhedged", "delta_vega"], **sections
    )._tables
    found = " ".join(caveats(run))
    assert {words for words in ("own model and", "pays nothing", "reads quoted vols") if words in found} == expected


def test_cases_are_named_in_words():
    info = {"scenario": {"strategies": [{"id": "a"}, {"id": "b"}]}}
    case = "strategies.1.my_limit=2.5; market.decisions={2026-09-16: -0.50%}; strategies.0.whole_contracts=true"
    assert (
        CaseNames(info, Language())(case)
        == "my limit of b: 2.5; COPOM decision: 2026-09-16 -0.50%; whole contracts of a: yes"
    )
    assert CaseNames(info, Language("pt-BR"))(case, without="strategies.1.my_limit=2.5") == (
        "decisão do COPOM: 16/09/2026 -0,50%; contratos inteiros de a: sim"
    )


def test_the_demo_keeps_the_names_and_places_that_scripts_set():
    demo = simulator.Scenario.load("demo").resolved()
    names = [
        [each["id"] for each in demo[key]][:size] for key, size in (("trades", 2), ("methods", 2), ("strategies", 3))
    ]
    assert names == [["note", "call"], ["market", "vasicek"], ["unhedged", "delta", "delta_vega"]]


ENGLISH = re.compile(r"\b(the|and|of|is|are|with|from|than|each|which|on|by|not|it|its|to)\b", re.IGNORECASE)

ALIKE = ("convexity_", "forward_p", "forward_s", "hjm_", "shock_", "copom_")  # their pages add few sentences


@pytest.mark.parametrize(
    "path",
    [kit.thorough(path) if path.stem.startswith(ALIKE) else path for path in SHIPPED],
    ids=lambda path: path.stem,
)
def test_no_english_remains_in_a_portuguese_report(path, request):
    written, settings = tomllib.loads(path.read_text("utf-8")), {"output.language": "pt-BR"}
    if "paths" in written["market"]:
        settings["market.paths"] = 24
    if "trades" not in written:
        settings["market.end"] = "4d"
    for number, trade in enumerate(written.get("trades", [])):
        settings[f"trades.{number}.end"] = "4d"
        if isinstance(trade.get("start"), dict):
            settings[f"trades.{number}.start"] = trade["start"] | {"every": 100}
    if path.stem == "forward_smile":  # the invented history has no premiums of 2015
        settings["market.vols"] = "proxy"
    data = None
    if path.stem.startswith("hjm_") and "calibrate" in written["methods"][0]:  # to real prices
        data, settings["methods.0.paths"] = request.getfixturevalue("shared_data"), 128
    elif written["market"]["kind"] in ("history", "hjm", "bootstrap"):
        data = request.getfixturevalue("bulletins" if path.stem == "copom_2026" else "invented_history")
    page = report_page(simulator.run(path, data=data, set=settings)._tables)
    texts = re.findall(
        r'"((?:[^"\\]|\\.)* (?:[^"\\]|\\.)*)"',
        "".join(
            json.dumps(json.loads(each), ensure_ascii=False, indent=0)
            for each in re.findall(r'application/json"[^>]*>(.*?)</script>', page)
        ),
    )
    texts += unescape(re.sub(r"(?s)<(script|style).*?</\1>|<pre>.*?</pre>|<[^>]*>", "\n", page)).splitlines()
    assert len(texts) > 200 and written["description"] not in unescape(page)
    assert [text for text in texts if ENGLISH.search(text)] == []


def test_a_flat_vol_never_moves_on_a_worst_day():
    market = {"kind": "path", "rate": "14%", "vols": "0.15%"}
    run = kit.run(market, [kit.CALL | {"maturity": "3d"}])._tables
    days = Gallery(run, Language()).worst_days(("base", "idi_option", "market", "delta"))
    assert run.ledger["vol"].min() == 0 and run.ledger["date"][run.ledger["vol"].idxmin()] in set(days["date"])
    assert days["vol_change"].abs().max() < 1e-12


def swept(sweep, trades=(kit.CALL | {"maturity": "1m"},), methods=("market",), strategies=("unhedged", "delta")):
    return kit.run(kit.HULL_WHITE, list(trades), list(methods), list(strategies), sweep=sweep)._tables


def test_the_unhedged_error_is_that_of_the_winners_case():
    run = swept({"methods.0.sigma": ["2%", "1.5%", "6%"]}, methods=[kit.VASICEK])
    best = run.summary.sort_values("rank").iloc[0]
    (bare,) = run.summary.score[(run.summary.case == best.case) & (run.summary.strategy == "unhedged")]
    said = re.search(f"Unhedged, the score is {AMOUNT}", answer(run, Language()).findings[0].text)[1]
    assert float(said.replace(",", "")) == pytest.approx(bare, abs=0.005 if "." in said else 0.5)


def test_a_winner_that_the_sweep_does_not_touch_is_named_without_a_case():
    run = swept({"strategies.0.every": [10, 15]}, strategies=[{"kind": "delta", "id": "slow"}, "delta"])
    assert "with delta, which ranks first" in answer(run, Language()).findings[0].text


def test_swept_tables_say_who_is_unhedged_and_who_sells():
    call = kit.CALL | {"maturity": "1m", "id": "call"}
    bare = {"kind": "unhedged", "id": "bare"}
    run = swept(
        {"strategies.0": [bare], "trades.0": [call | {"quantity": 5}]},
        [call | {"quantity": -5}],
        strategies=["delta"] * 2,
    )
    text = answer(run, Language()).findings[0].text
    assert "Unhedged, the score" in text and "the seller must" not in text


def test_a_swept_trade_is_named_by_its_table():
    trades = [kit.CALL | {"id": "ladder", "maturity": ["2d", "3d"]}, kit.NOTE | {"id": "note", "maturity": "2d"}]
    run = swept({"trades.1.notional": [1e8]}, trades)
    assert CaseNames(run.info, Language())(run.summary.case[0]) == "notional of note: 100000000"


def test_rounding_makes_no_worst_day_and_no_tail():
    run = kit.run(
        kit.HULL_WHITE, [kit.NOTE | {"maturity": "1m", "percent": "100%"}], output={"ledger_lanes": "all"}
    )._tables
    gallery, key = Gallery(run, Language()), tuple(run.summary.iloc[0][["case", "trade", "method", "strategy"]])
    assert run.outcomes.hedging_error.abs().max() < 1e-3
    assert gallery.worst_days(key).empty and not any(lane.is_tail for lane in gallery.kept_lanes(key))


def test_on_a_few_paths_the_opening_chart_shows_what_the_ranking_goes_by():
    result = kit.run(kit.HULL_WHITE | {"paths": 8}, [kit.CALL | {"maturity": "5d"}], ["market"], ["unhedged", "delta"])
    ranking = result.summary.sort_values("rank")
    chart = opening.outcomes(ranking, Pen(Language(), 0, result._tables.info))
    assert list(chart.series[0].y) == list(ranking["score"])
