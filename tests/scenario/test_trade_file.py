import hashlib
import random
import tomllib
from datetime import date

import openpyxl
import pytest

from simulator import Scenario
from simulator.cli import main
from simulator.errors import InputError
from simulator.scenario.trade_file import trades_from_file

CLEAN = """id,kind,start,maturity,percent,spread,notional,type,strike,quantity
a,percent_cdi_note,2019-01-15,2020-03-02,110.5%,,1500000.25,,,-1
b,percent_cdi_swap,2019-02-01,F21,100%,1.25%,2000000,,,1
c,idi_option,2019-02-01,6m,,,,put,25d,1200
"""
BRAZILIAN = """Carteira da tesouraria

Operação;Produto;Data de início;Vencimento;% CDI;CDI +;Nocional (R$);Tipo;Preço de exercício;Qtde
a;CDB;15/01/2019;02/03/2020;110,5;;R$ 1.500.000,25;;;-1
b;Swap;01/02/2019;F21;100;1,25%;2.000.000;-;;1
c;Opção de IDI;01/02/2019;6m;;;;Opção de venda;25d;1.200
Total;;;;;;3.500.000,25;;;
"""
NOTES = {"kind": "percent_cdi_note", "maturity": "1y"}


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        if content is not None:
            (tmp_path / "book.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return trades_from_file({"file": "book.csv"} | keys, "trades.0", tmp_path, {})[0]

    return read


def test_rows_become_trades_and_the_file_is_hashed(read, tmp_path):
    a, b, c = read(CLEAN)
    assert (a.id, a.start, a.maturity) == ("a", date(2019, 1, 15), date(2020, 3, 2))
    assert (a.percent, a.notional, a.quantity) == (1.105, 1500000.25, -1)
    assert (b.kind, b.maturity, b.spread) == ("percent_cdi_swap", "F21", 0.0125)
    assert (c.type, c.strike, c.quantity) == ("put", "25d", 1200)
    _, hashes, _ = trades_from_file({"file": "book.csv"}, "trades.0", tmp_path, {})
    assert hashes == {"book.csv": hashlib.sha256(CLEAN.encode()).hexdigest()}


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_a_brazilian_file_reads_like_a_clean_one(read, encoding):
    assert read(BRAZILIAN.encode(encoding)) == read(CLEAN)


def test_a_workbook_reads_like_a_csv(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (
        CLEAN.splitlines()[0].replace("percent", "% CDI").split(","),
        ["a", "nota", date(2019, 1, 15), date(2020, 3, 2), 1.105, None, 1500000.25, None, None, -1],
        ["b", "swap", date(2019, 2, 1), "F21", 1, 0.0125, 2e6, None, None, 1],
        ["c", "idi", date(2019, 2, 1), "6m", None, None, None, "Put", "25d", 1200],
    ):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read(None, file="book.xlsx") == read(CLEAN)


def test_defaults_reach_only_the_kinds_that_have_them(read):
    note, option, future = read("kind,ticker\nnote,\n,IDIF16C197000\n,DI1F27\n", percent="120%", maturity="1y")
    assert (note.id, note.percent, note.maturity) == ("book:2", 1.2, "1y")
    assert (option.id, option.maturity, option.type, option.strike) == ("book:3", "F16", "call", 197000)
    assert (future.kind, future.maturity) == ("di1_future", "DI1F27")


def test_spaces_between_thousands(read):
    assert read("percent;notional\n110%;1 234\xa0500 000,25", **NOTES)[0].notional == 1_234_500_000.25


def test_every_faulty_row_is_listed(read):
    rows = ["a,note,1y,abc,", "ok,note,1y,110%,", "c,bond,1y,110%,", "d,note,soon,110%,", "ok,note,1y,110%,25d"]
    with pytest.raises(InputError) as error:
        read("\n".join(["id,kind,maturity,percent,strike", *rows]))
    head, *lines = str(error.value).splitlines()
    assert "4 rows" in head
    assert [line.split(":")[0].strip() for line in lines] == ["line 2", "line 4", "line 5", "line 6"]
    assert "'abc'" in lines[0] and "empty" not in lines[0]
    assert "line 3 has the id" in lines[3] and "has no strike" in lines[3]


@pytest.mark.parametrize(
    ("text", "words", "key", "field", "value"),
    [
        ("percent;notional\n110%;100.000", 'decimal = "comma"', {"decimal": "comma"}, "notional", 1e5),
        ("percent,notional\n110%,100.000", 'decimal = "comma"', {"decimal": "point"}, "notional", 100),
        ("percent,start\n110%,01/02/2019", 'date_order = "dmy"', {"date_order": "mdy"}, "start", date(2019, 1, 2)),
        ("percent,spread\n110%,0.5", 'unit = "percent"', {"unit": "percent"}, "spread", 0.005),
        ("percent,spread (%)\n110%,0.05", 'unit = "percent"', {"unit": "decimal"}, "spread", 0.05),
        ("percent,Contraparte\n110%,X", "ignore = ", {"ignore": ["contraparte"]}, "percent", 1.1),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(read, text, words, key, field, value):
    with pytest.raises(InputError, match=words):
        read(text, **NOTES)
    assert getattr(read(text, **NOTES, **key)[0], field) == value


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("percent,Cupom\n110%,6m", {"ignore": ["Cupom"]}, "cannot be honoured"),
        ("percent,Amortização\n110%,SAC", {}, "amortisation 'SAC' is not known"),
        ("percent,C/V\n110%,-1", {}, "negative"),
        ("percent,notinal\n110%,5", {}, "did you mean 'notional'"),
        ("percent,Spread (% a.m.)\n110%,1%", {}, "annual"),
        ("id,percent,maturity\na,110%,1y\nTotal return,110%,2y", {}, "line 3: it starts like a total"),
        ("percent,kind\n110%,mine.py:Trade", {}, "unknown kind"),
        ("percent,notional\n110%,", {}, "notional is empty"),
        ("percent,spread\n110%,#N/D", {}, "a formula that failed"),
        ("id,percent\n", {}, "no trades"),
        ("percent\n110%", {"bok": "x"}, "did you mean 'book'"),
        (None, {}, "cannot be read"),
    ],
)
def test_refusals(read, text, keys, words):
    with pytest.raises(InputError, match=words):
        read(text, **NOTES, **keys)


SWAPS = "kind,maturity,percent,fixed_rate\nswap,F30,110%,14.5%\n"
CDBS = "kind,start,maturity,percent,quantity\nCDB,2025-07-01,F28,105%,-1\n"
OPTIONS = "kind,maturity,type,strike,quantity\n"


@pytest.mark.parametrize(
    ("text", "key", "default", "value"),
    [
        (SWAPS + "swap,F30,100%,", "fixed_rate", "14%", 0.14),
        (SWAPS + "swap,F30,,14%", "percent", "100%", 1),
        ("produto,vencimento,% CDI,taxa\nswap,F30,100%,14.5%\nswap,F29,100%,", "fixed_rate", "14%", 0.14),
        (OPTIONS + "idi,F27,,550000,1000", "type", "put", "put"),
        (OPTIONS + "idi,F27,put,-,1000", "strike", 550_000, 550_000),
        (CDBS + "CDB,,F28,105%,-1", "start", "2025-07-01", date(2025, 7, 1)),
        (CDBS + "CDB,2025-07-01,F28,105%,NA", "quantity", -1, -1),
        ("kind,maturity,taxa,quantity\nCDB pré,F28,14%,-1\nCDB,F28,105%,", "quantity", -1, -1),
        (CDBS + "swap,,F28,105%,1", "start", "2025-07-01", date(2025, 7, 1)),
        (CDBS + "swap,2025-07-01,F28,105%,", "quantity", -1, -1),
        ("kind,maturity,percent,quantity\nLTN,F29,,-100\nCDB,F29,110%,-", "quantity", -1, -1),
        ("kind,start,maturity,percent\nCDB,N/A,F28,105%", "start", "2025-07-01", date(2025, 7, 1)),
        ("ticker,quantity,price\nDI1F28,10,13.7%\nDI1F29,10,", "price", "13.5%", 0.135),
    ],
)
def test_a_blank_that_could_make_another_trade_needs_a_default(read, text, key, default, value):
    with pytest.raises(InputError, match=rf"line {len(text.splitlines())}: {key} is empty.*default beside `file`"):
        read(text)
    assert getattr(read(text, **{key: default})[-1], key) == value


def test_a_start_and_a_quantity_that_no_row_fills_take_their_defaults(read):
    (note,) = read("kind,start,maturity,percent,quantity\nCDB,,F28,105%,")
    assert (note.start, note.quantity) == (None, 1)


@pytest.mark.parametrize(("ids", "is_warned"), [("ab", False), ("bcd", False), ("s", False), ("bs", True)])
def test_ids_that_are_letters_are_no_sides(tmp_path, ids, is_warned):
    (tmp_path / "book.csv").write_text("id,percent\n" + "".join(f"{name},105%\n" for name in ids))
    _, _, notices = trades_from_file({"file": "book.csv"} | NOTES, "trades.0", tmp_path, {})
    assert bool(notices) == is_warned


def test_the_unit_covers_a_di1s_price_and_no_other(read):
    text = "kind;ticker;maturity;quantity;price\n;DI1N26;;-21;14,50\n;IDIF27C550000;;5;14,50\n"
    assert [trade.price for trade in read(text, unit="percent")] == [0.145, 14.5]
    with pytest.raises(InputError, match="looks like a PU"):
        read("ticker;quantity;price\nDI1N26;-21;96.230,69\n", unit="percent")


def test_a_cell_can_say_that_the_market_sets_it(read):
    assert [swap.fixed_rate for swap in read(SWAPS + "swap,F30,100%,par", fixed_rate="9%")] == [0.145, None]
    bonds = "produto,vencimento,quantidade,taxa\nLTN,2029-01-01,10,13.6%\nLTN,2028-01-01,10,"
    with pytest.raises(InputError, match="line 3: yield is empty, though line 2 has one; fill it in, write -"):
        read(bonds)
    assert [bond.model_dump(by_alias=True)["yield"] for bond in read(bonds + "-")] == [0.136, None]


def test_the_day_of_the_yields_reaches_only_bonds_that_have_one(read):
    bonds = read("kind,maturity,yield\nLTN,2029-01-01,13.6%\nLTN,2028-01-01,-", yield_date="2026-03-02")
    assert [bond.yield_date for bond in bonds] == [date(2026, 3, 2), None]


def test_a_plain_swap_receives_the_whole_cdi(read):
    (swap,) = read("produto;vencimento;taxa\nSwap DI x pré;F30;14,5%")
    assert (swap.percent, swap.fixed_rate) == (1, 0.145)


def test_a_blank_is_none_where_a_trade_may_have_none(read):
    trades = read(
        "kind,book,end,maturity,percent,spread,coupons,ticker,type,strike,quantity\n"
        "CDB,a,6m,2y,100%,2%,6m,,,,1\nCDB,,,2y,110%,,,,,,1\nidi,,,F27,,,,,put,25d,5\nidi,,,,,,,IDIF27C550000,,,5\n"
    )
    assert (trades[1].book, trades[1].end, trades[1].spread, trades[1].coupons) == (None, None, 0, None)
    assert (trades[3].maturity, trades[3].type, trades[3].strike) == ("F27", "call", 550_000)


@pytest.mark.parametrize("name", ["NA", "N/A", "null", "nan"])
def test_a_name_that_looks_like_a_blank_is_a_name(read, name):
    (trade,) = read(f"id,book,percent,spread\n{name},{name},110%,", **NOTES)
    assert (trade.id, trade.book) == (name, name)
    with pytest.raises(InputError, match="also writes for an empty cell"):
        read(f"book,percent,spread\n{name},110%,{name}", **NOTES)


@pytest.mark.parametrize(("kind", "title"), [("LTN", "taxa"), ("NTN-F", "yield"), ("CDB pré", "fixed_rate")])
def test_a_bare_rate_that_is_absurd_as_a_decimal_is_refused(read, kind, title):
    with pytest.raises(InputError, match=r"line 2: \w+ 0.95 is ambiguous"):
        read(f"kind,maturity,{title}\n{kind},2029-01-01,0.95")


def test_a_position_statement_names_years_and_issuers_and_ends_in_a_total(read):
    trades = read(
        "Produto;Indexador;Vencimento;Quantidade;Valor Atualizado\n"
        "Tesouro Prefixado 2029;prefixado;01/01/2029;10;7200.1\n"
        "Tesouro Prefixado com Juros Semestrais 2031;prefixado;01/01/2031;20;17294.03\n"
        "LCA - BANCO BETA S.A. - FILIAL;DI;15/07/2027;5;5000\n"
        ";;;;\n;;;;Total\n;;;;29494.13\n",
        ignore=["Valor Atualizado"],
        percent="110%",
    )
    assert [(trade.kind, trade.quantity) for trade in trades] == [("ltn", 10), ("ntnf", 20), ("percent_cdi_note", 5)]


@pytest.mark.parametrize(
    ("product", "fault"),
    [
        ("Tesouro Prefixado 2031", "does not mature on 2029-01-01"),
        ("CDB - BANCO BETA - PRÉ", "unknown kind"),
        ("Swap - Pré x DI", "unknown kind"),
        ("Tesouro IPCA+ 2029", "linked to inflation"),
        ("Tesouro IPCA+ 2029", "another index"),
    ],
)
def test_words_after_a_product_that_change_it_are_not_dropped(read, product, fault):
    with pytest.raises(InputError, match=fault):
        read(f"produto;vencimento\n{product};2029-01-01", percent="110%")


def test_a_damaged_file_is_read_or_refused(read):
    rng, refused = random.Random(6), 0
    pieces = ["", ",", ";", '"', "\n", "%", "-", ".", "0", "1e999", "nan", "é", "\0", "/", " ", "d", "\ue000"]
    for _ in range(400):
        text = rng.choice([CLEAN, BRAZILIAN])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randint(0, 4) :]
        try:
            assert read(text)
        except InputError as error:
            refused += 1
            assert "book.csv" in str(error)
    assert 100 < refused < 400


def test_the_printed_scenario_finds_its_trades_and_prefers_a_copy(tmp_path, capsys):
    main(["scenarios", "treasury"])
    printed = capsys.readouterr()
    assert "dihedge scenarios treasury.csv > treasury.csv" in printed.err
    assert len(Scenario.from_dict(tomllib.loads(printed.out), tmp_path).trades) == 9
    main(["scenarios", "treasury.csv"])
    (tmp_path / "treasury.csv").write_text("\n".join(capsys.readouterr().out.splitlines()[:3]))
    assert len(Scenario.from_dict(tomllib.loads(printed.out), tmp_path).trades) == 2
