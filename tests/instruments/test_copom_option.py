from datetime import date

import pandas as pd
import pytest
from pytest import approx

import copom_kit
import kit
import simulator
from simulator import CopomOption, InputError, Order
from simulator.conventions.copom import point_value

BET = {"kind": "copom_option", "quantity": 10}
MARCH = {"meeting": "2026-03-18", "change": "-0.25%"}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return copom_kit.write(tmp_path_factory.mktemp("copom"))


def test_every_spelling_is_one_contract(data, tmp_path):
    sheet = tmp_path / "bets.csv"
    sheet.write_text(
        "produto;código;reunião;decisão;quantidade\n;CPMH26C099750;;;10\nOpção de Copom;;18/03/2026;-0,25%;10\n",
        "utf-8",
    )
    terms = [
        MARCH,
        MARCH | {"meeting": "2026-03-19", "change": "-25 bp"},
        {"ticker": "cpmh26c099750"},
        MARCH | {"ticker": "CPMH26C099750"},
    ]
    result = kit.run(
        copom_kit.market(data), [*(BET | each for each in terms), {"file": str(sheet)}], strategies=["unhedged"]
    )
    assert list(result.outcomes.premium) == approx([297.0] * 6) and list(result.outcomes.mtm) == approx([703.0] * 6)
    assert set(result.outcomes.end) == {pd.Timestamp("2026-03-19")}
    assert result.warnings == [
        "The data lacks the Selic target, so the CDI's change, rounded to 25 bp, "
        "is taken as the decision of 2026-03-18."
    ]


def test_the_target_wins_over_the_cdi(tmp_path):
    folder = copom_kit.write(tmp_path)
    (folder / "copom.csv").write_text("Vigência;Meta Selic\n29/01/2026;15,00\n19/03/2026;14,50\n", "utf-8")
    result = kit.run(copom_kit.market(folder), [BET | MARCH | {"change": ["-0.25%", "-0.5%"]}], strategies=["unhedged"])
    assert list(result.outcomes.premium + result.outcomes.mtm) == approx([0, 1000])
    assert ["the CDI changed by another amount" in each for each in result.warnings] == [True]


def test_a_ticker_follows_a_meeting_that_the_table_moves(tmp_path):
    folder = copom_kit.write(tmp_path)
    (folder / "copom.csv").write_text("effective_date\n2026-03-26\n")
    (price,) = simulator.price(kit.scenario(copom_kit.market(folder), [BET | {"ticker": "CPMH26C099750"}])).json
    assert price["terms"]["maturity"] == "2026-03-26" and (price["quote"], price["edge"]) == (29.7, approx(0))


def test_a_missing_premium_is_carried_with_a_warning_and_then_refused(tmp_path):
    folder = copom_kit.write(tmp_path)
    table = pd.read_csv(folder / "option_prices.csv")
    table[~table.date.between("2026-03-04", "2026-03-05")].to_csv(folder / "option_prices.csv", index=False)
    assert "On 2 of the sessions a Copom option" in " ".join(kit.run(copom_kit.market(folder), [BET | MARCH]).warnings)
    with pytest.raises(InputError, match="on 2026-03-05 there is no premium"):
        kit.run(copom_kit.market(folder, max_quote_age=1), [BET | MARCH])


def test_a_table_that_skips_or_adds_a_meeting_settles_on_the_right_one(tmp_path):
    folder = copom_kit.write(tmp_path)
    (folder / "copom.csv").write_text("effective_date,target_rate\n2025-12-11,0.1525\n2026-03-19,0.1475\n")
    outcome = kit.outcomes_of(copom_kit.market(folder), [BET | MARCH], strategies=["unhedged"])
    assert (outcome.premium + outcome.mtm).item() == approx(1000)
    (folder / "copom.csv").write_text("effective_date\n2026-03-05\n2026-03-19\n")
    (price,) = simulator.price(kit.scenario(copom_kit.market(folder), [BET | {"ticker": "CPMH26C099750"}])).json
    assert price["terms"]["maturity"] == "2026-03-19"


def test_a_strategy_can_buy_one_back(data):
    bought = kit.strategy(lambda book, state: [Order("bet", CopomOption(state.meetings[0], -0.0025), -10)])
    assert kit.outcomes_of(copom_kit.market(data), [BET | MARCH], strategies=[bought]).total.item() == approx(
        0, abs=1e-9
    )
    assert CopomOption([[date(2023, 8, 3)], [date(2026, 3, 19)]], 0.0).point.tolist() == [[100], [1]]


def test_the_point_fell_on_26_may_2025():
    assert [point_value(date(2025, 5, day)) for day in (23, 26)] == [100, 1]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (MARCH | {"change": "14.75%"}, "looks like the new level"),
        (MARCH | {"change": -0.25}, "ambiguous"),
        (MARCH | {"change": "-0.30%"}, "off the grid of 25 bp.*use -0.50% or -0.25%"),
        ({"ticker": "CPMH26C099875"}, "off the grid"),
        (MARCH | {"meeting": "2026-03-25"}, "no COPOM meeting ends on 2026-03-25; the nearest ends on 2026-03-18"),
        ({"ticker": "CPMK26C099750"}, "2026-05, and COPOM has none"),
        ({"ticker": "IDIF27C550000"}, "not a Copom option's"),
        (MARCH | {"ticker": "CPMJ26C099750"}, "the ticker's ends on 2026-04-29"),
        (MARCH | {"ticker": "CPMH26C099500"}, "the ticker says -0.50%"),
        ({"meeting": "2026-03-18"}, "change: this key is required"),
        (MARCH | {"price": 2970}, "pays R\\$ 100"),
    ],
)
def test_bad_terms(data, terms, message):
    with pytest.raises(InputError, match=message):
        kit.run(copom_kit.market(data), [BET | terms])


def test_a_paths_decision_typed_as_a_level_is_refused():
    with pytest.raises(InputError, match=r"14\.75% on 2026-09-16 is too large for a decision"):
        simulator.run("copom", set={"market.decisions": {"2026-09-16": "14.75%"}})
