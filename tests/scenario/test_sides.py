"""Trade sheets that say who bought and who sold, and other ways in which desks write them."""

import pytest

import simulator
from simulator import InputError

NOTES = "kind;maturity;percent;quantity;{title}\nCDB;2y;110%;{0};{1}\nCDB;3y;110%;{2};{3}\n"
FUTURES = "ticker;quantidade;{title}\nDI1F28;{0};{1}\nDI1F29;{2};{3}\n"


@pytest.fixture
def read(tmp_path):
    def run(text, market=None, **keys):
        (tmp_path / "s.csv").write_text(text, encoding="utf-8")
        table = {"market": market or {"kind": "path", "rate": "14%"}, "trades": [{"file": "s.csv", **keys}]}
        return simulator.Scenario.from_dict(table, tmp_path)

    return run


def quantities(scenario):
    return [trade.quantity for trade in scenario.trades]


@pytest.mark.parametrize("title", ["Operação", "Posição", "Tipo", "Ativo", "Qualquer", ""])
@pytest.mark.parametrize(
    "words", ["Compra Venda", "C V", "buy SELL", "Ativo Passivo", "ativa passiva", "Long Short", "Dado Tomado"]
)
def test_a_side_column_signs_notes_whatever_its_title(read, title, words):
    long, short = words.split()
    text = NOTES.format(2, long, 3, short, title=title)
    scenario = read(text.replace("\n", ";\n").replace(f"{title};\n", f"{title};book\n", 1))
    assert quantities(scenario) == [2, -3]
    assert [trade.id for trade in scenario.trades] == ["s:2", "s:3"]


@pytest.mark.parametrize(
    "words", ["Compra;Venda", "tomado;dado", "Tomar;Dar", "T;D", "short;long", "Venda de PU;Compra de PU"]
)
def test_who_buys_the_rate_gains_when_it_rises(read, words):
    rises, falls = words.split(";")
    scenario = read(FUTURES.format(100, rises, 100, falls, title="Operação"))
    assert quantities(scenario) == [-100, 100]
    assert list(simulator.price(scenario).table.dv01 > 0) == [True, False]


def test_who_takes_a_swap_receives_the_cdi_and_an_option_cannot_be_taken(read):
    assert quantities(read("kind,maturity,percent,lado\nswap,1y,100%,tomado\n")) == [1]
    with pytest.raises(InputError, match="line 2: tomado and dado have no meaning for a idi_option"):
        read("kind,maturity,lado\nidi,1y,tomado\n")


@pytest.mark.parametrize(
    ("title", "word"), [("Ativo/Passivo", "Passivo"), ("C/V", "V"), ("A/P", "P"), ("Natureza", "P")]
)
def test_a_lone_sale_is_read_and_cannot_be_ignored(read, title, word):
    text = f"kind,maturity,percent,notional,{title}\nCDB,2y,110%,10000000,{word}\n"
    assert quantities(read(text)) == [-1]
    with pytest.raises(InputError, match="would lose a sale"):
        read(text, ignore=[title])


@pytest.mark.parametrize("ignore", [[], ["C/V"]])
def test_signs_that_match_the_sales_stand(read, ignore):
    assert quantities(read(NOTES.format(2, "C", -3, "V", title="C/V"), ignore=ignore)) == [2, -3]


@pytest.mark.parametrize(("buy", "sell"), [("buy", "sell"), ("C", "V"), ("Comprado", "Vendido"), ("B", "S")])
def test_a_purchase_of_di1_is_short_pu_whatever_the_other_rows(read, buy, sell):
    assert quantities(read(FUTURES.format(1000, buy, 10, sell, title="side"))) == [-1000, 10]
    assert quantities(read(FUTURES.format(1000, buy, 10, buy, title="side"))) == [-1000, -10]
    assert quantities(read(FUTURES.format(-1000, buy, 10, sell, title="side"))) == [-1000, 10]
    with pytest.raises(InputError, match=r"line 2: side disagrees .* title the column 'side \(PU\)'"):
        read(FUTURES.format(1000, buy, -10, sell, title="side"))
    assert quantities(read(FUTURES.format(1000, buy, -10, sell, title="side (PU)"))) == [1000, -10]


def test_a_signed_note_does_not_turn_a_purchase_of_di1(read):
    with pytest.raises(InputError, match="line 2: C/V disagrees"):
        read("kind;maturity;percent;quantity;C/V\nDI1;F29;;1000;C\nCDB;2y;110%;-1;V\n")


def test_an_s_alone_is_no_side_for_a_di1(read):
    with pytest.raises(InputError, match="line 2: S may be sell"):
        read(FUTURES.format(1, "S", 2, "S", title="side"))
    assert quantities(read(FUTURES.format(1, "S", 2, "S", title="B/S"))) == [1, 2]
    assert quantities(read(FUTURES.format(1, "S", 2, "L", title="side"))) == [-1, 2]
    assert quantities(read(NOTES.format(1, "S", 2, "S", title="side"))) == [-1, -2]


@pytest.mark.parametrize(
    "cells", [(-2, "C", 3, "V"), (-2, "C", -3, "V"), (-2, "V", 3, "V"), (2, "C", 3, ""), (2, "V", 3, "?")]
)
def test_any_other_mix_is_refused(read, cells):
    with pytest.raises(InputError, match=r"line [23]: C/V"):
        read(NOTES.format(*cells, title="C/V"))


def test_columns_that_only_look_like_sides(read):
    assert quantities(read(NOTES.format(-2, "Ativo", 3, "Ativo", title="Status"), ignore=["Status"])) == [-2, 3]
    assert quantities(read(NOTES.format(2, "A", 3, "B", title="Rating"), ignore=["Rating"])) == [2, 3]
    assert [trade.book for trade in read(NOTES.format(2, "Ativo", 3, "Passivo", title="Carteira")).trades] == [
        "Ativo",
        "Passivo",
    ]
    with pytest.raises(InputError, match="looks like a side") as error:
        read(NOTES.format(2, "1", 3, "-1", title="Sentido"))
    assert "ignore" not in str(error.value)


def test_a_brazilian_sheet_has_the_day_first_and_decimal_commas(read):
    scenario = read("ticker;início;quantidade;preço\nDI1F28;02/03/2026;100;13,855%\n")
    assert (str(scenario.trades[0].start), scenario.trades[0].price) == ("2026-03-02", 0.13855)
    assert "day first" in simulator.price(scenario).warnings[0]
    with pytest.raises(InputError, match="date_order"):
        read("ticker,start,quantity\nDI1F28,02/03/2026,100\n")


def test_a_pu_is_no_price_for_a_di1(read):
    with pytest.raises(InputError, match=r"88082\.22 looks like a PU"):
        read("Ativo,Quantidade,Preço\nDI1F27,10,88082.22\n")


def test_a_no_break_space_is_a_space(read):
    scenario = read("id,kind,maturity,strike\ncap\u00a0one 👩\u200d🔬,idi,1y,atm\n")
    assert scenario.trades[0].id == "cap one 👩\u200d🔬"


def test_a_matured_row_is_left_out(read, invented_history):
    market = {"kind": "history", "data": str(invented_history), "start": "2026-03-02", "end": "2026-03-04"}
    rows = "id,kind,start,maturity,percent\nold,CDB,2025-07-01,2026-01-02,110%\nlive,CDB,2025-07-01,2027-01-04,110%\n"
    scenario = read(rows, market)
    for found, table in (
        (run := simulator.run(scenario), run.outcomes),
        (priced := simulator.price(scenario), priced.table),
    ):
        assert list(table.trade) == ["live"]
        assert any("left out: 1 of them, such as 'old'" in each for each in found.warnings)


@pytest.mark.parametrize("ignored", [False, True])
@pytest.mark.parametrize("title", ["Operação", "Lado", "Sinal"])
@pytest.mark.parametrize(
    "words", ["Compra DI1;Venda DI1", "C - Compra;V - Venda", "Titular;Lançador", "Paga;Recebe", "1;-1"]
)
def test_a_side_that_cannot_be_read_is_never_an_id_or_ignored(read, title, words, ignored):
    long, short = words.split(";")
    with pytest.raises(InputError, match="looks like a side"):
        read(FUTURES.format(1, long, 1, short, title=title), ignore=[title] * ignored)


def test_ids_types_and_codes_are_no_sides(read):
    named = read(NOTES.format(1, "long", 1, "short", title="id"))
    assert [(trade.id, trade.quantity) for trade in named.trades] == [("long", 1), ("short", 1)]
    assert "signs no quantity" in named.notices[0]
    assert quantities(read(NOTES.format(1, "D", 1, "T", title="Liquidez"), ignore=["Liquidez"])) == [1, 1]
    with pytest.raises(InputError, match="title it side"):
        read(NOTES.format(1, "P", 1, "A", title="Porte"))
    for title in ("Tipo", "Tipo de opção"):
        with pytest.raises(InputError, match="type"):
            read(f"kind;maturity;{title}\nidi;F27;Compra\nidi;F28;Venda\n")


def test_a_title_may_say_what_is_bought(read):
    assert quantities(read("kind;maturity;percent;Ponta pré\nswap;2y;100%;Ativa\n")) == [-1]
    assert quantities(read(FUTURES.format(1, "Long", 1, "Short", title="Posição (taxa)"))) == [-1, 1]
    assert quantities(read(FUTURES.format(1, "C", 1, "V", title="C/V (PU)"))) == [1, -1]
