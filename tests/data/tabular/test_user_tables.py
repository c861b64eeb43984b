import gzip
import io
import random
from datetime import date

import pytest
import xlsxwriter
from pandas.testing import assert_frame_equal

from simulator.data import DataDirectory, limits
from simulator.data.reading import Hints, InputFile
from simulator.data.schemas import SCHEMAS
from simulator.data.tabular.cells import market_cells
from simulator.data.tabular.reader import read_sheet
from simulator.data.tabular.sheet import Column, match_header
from simulator.data.tabular.user_tables import read_user_table
from simulator.errors import InputError

CDI = "date,rate\n2024-01-02,0.1165\n2024-01-15,0.1164\n"
CDI_PT = "Série histórica\n\nData;Taxa CDI (% a.a.)\n15/01/2024;11,64\n;\n02/01/2024;11,65\nFonte: B3\n"
RATES = "date,ticker,settlement_rate\n2023-02-02,F25,0.12972\n2023-02-15,F25,0.1301\n2023-02-15,F27,0.1335\n"
PUS = "date,ticker,settlement_pu\n2023-02-02,F25,79268.97\n2023-02-15,F25,79565\n2023-02-15,F27,61500.25\n"
WIDE = "Data;DI1F25;f27\n02/02/2023;12,972;\n15/02/2023;13,01;13,35\n"
IDI = "date,maturity,delta,vol\n2015-04-15,2016-01-04,0.25,0.0072\n"
RATE_VOLS = "date,expiry,maturity,delta,vol\n2014-12-15,2015-07-01,2016-01-04,0.5,0.12\n"


def read_all(content, name="mine.csv", **hints):
    content = content.encode() if isinstance(content, str) else content
    source = InputFile(name, content[:65536], len(content), lambda: io.BytesIO(content))
    return {table: SCHEMAS[table].check(raw) for table, raw in read_user_table(source, Hints(**hints)).tables}


def read(content, name="mine.csv", **hints):
    (frame,) = read_all(content, name, **hints).values()
    return frame


def workbook(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(number, 1, row)
    return file.getvalue()


SHEET = [["Minha planilha"], [], ["Data", "CDI"], [date(2024, 1, 2), 0.1165], [date(2024, 1, 15), "0,1164"]]
SAME = [
    ("cdi", CDI, CDI_PT),
    *[("cdi", CDI, CDI_PT.encode(encoding)) for encoding in ("latin-1", "utf-8-sig", "utf-16", "utf-16-le")],
    ("cdi", CDI, gzip.compress(CDI_PT.replace(";", "\t").encode())),
    ("cdi", CDI, "sep=;\nDATA;CDI;\n02/01/2024;11,65%;\nDATA;CDI;\n15/01/2024 00:00;11,64 %;\n"),
    ("cdi", CDI, 'Date,CDI\n1/2/2024,"11,65"\n1/15/2024,"11,64"\n'),
    ("cdi", CDI, "Dia;CDI\n02-jan-24;11.65\n15 de janeiro de 2024;11.64\n"),
    ("cdi", CDI, "Data;CDI (% a.d.)\n02/01/2024;0,043739\n15/01/2024;0,043704\n"),
    ("cdi", CDI, workbook(Capa=[["Mesa de juros"]], Dados=SHEET)),
    ("di1_settlements", RATES, WIDE),
    ("di1_settlements", RATES, "date,F25,F27\n2023-02-02,0.12972,\n2023-02-15,0.1301,0.1335\n"),
    ("di1_settlements", RATES, WIDE.replace("13,01;13,35", "13,010;13,350")),
    ("di1_settlements", PUS, "Data;F25;F27\n02/02/2023;79.268,97;-\n15/02/2023;79.565;R$ 61.500,25\n"),
    (
        "di1_settlements",
        PUS,
        "Vencimento;Preço de Ajuste;Data\nF25;79.268,97;02/02/2023\nF25;79.565;15/02/2023\nF27;61500,25;15/02/2023",
    ),
    ("idi_vols", IDI, "Data;Vencimento;Delta;Volatilidade\n15/04/2015;04/01/2016;25;0,72%\n"),
    ("di1_option_vols", RATE_VOLS, "Data;Expiração;Vencimento;Delta;Vol\n15/12/2014;01/07/2015;04/01/2016;50%;12,0\n"),
    ("copom", "effective_date\n2024-03-21\n", "Reuniões do Copom\nInício da vigência\n21/03/2024\n"),
]


@pytest.mark.parametrize(("table", "tidy", "saved"), SAME, ids=range(len(SAME)))
def test_a_saved_table_equals_the_tidy_one(table, tidy, saved, tmp_path):
    expected = read(tidy, table=table)
    assert list(read_all(saved)) == [table]
    assert_frame_equal(read(saved), expected, check_exact=True)
    content = saved.encode() if isinstance(saved, str) else saved
    (tmp_path / (table + (".xlsx" if content.startswith(b"PK") else ".csv"))).write_bytes(content)
    assert_frame_equal(DataDirectory(tmp_path).table(table), expected, check_exact=True)


@pytest.mark.parametrize("cells", ["96230,69;13,587", ";13,587", ";13.587"])
def test_thirteen_is_not_thirteen_thousand(cells):
    row = read(f"Data;Contrato;PU;Taxa\n2026-09-11;DI1F27;{cells}\n").iloc[0]
    assert (row["settlement_rate"], row["settlement_pu"]) == (0.13587, 96_230.69)


@pytest.mark.parametrize(
    ("text", "flag", "hints", "day", "rate"),
    [
        ("Data;CDI\n02/03/2015;12,6\n", "--date-order", {"date_order": "dmy"}, "2015-03-02", 0.126),
        ("Data;CDI\n03/04/2015;12,6\n", "--date-order", {"date_order": "mdy"}, "2015-03-04", 0.126),
        ("Data;CDI\n15/01/24;11,65\n", "--date-order", {"date_order": "dmy"}, "2024-01-15", 0.1165),
        ("Data;CDI (%)\n15/01/2024;0,1165\n", "--unit", {"unit": "decimal"}, "2024-01-15", 0.1165),
        ("Data;Taxa\n15/01/2024;11,65\n", "--table", {"table": "selic"}, "2024-01-15", 0.1165),
        ("Data;CDI\n15/01/2024;0,116512\n", "--unit", {"unit": "decimal"}, "2024-01-15", 0.116512),
        (workbook(A=SHEET[:4], B=SHEET), "--sheet", {"sheet": "a"}, "2024-01-02", 0.1165),
    ],
    ids=range(7),
)
def test_what_stays_ambiguous_names_its_flag(text, flag, hints, day, rate):
    with pytest.raises(InputError, match=flag):
        read(text)
    frame = read(text, **hints)
    assert (str(frame["date"][0].date()), frame["rate"][0]) == (day, rate)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Data;CDI\n15/01/2024;11,65\n16/01/2024;11.65\n17/01/2024;11,65\n", "line 3: .* decimal comma"),
        ("Data;CDI\n15/01/2024;11,65\n01/16/2024;11,65\n", "line 3: .* month first, unlike line 2"),
        ("Data;CDI\n15/01/2024;11,65\n16/01/2024;0,1165\n", "line 2: .* the unit of the other rows"),
        ("Data;CDI (% a.m.)\n15/01/2024;1,95\n", "a rate a month"),
        ("Data;CDI\n45306;11,65\n", "day number"),
        ("date,cdi,\n2024-01-15,0,1165\n", "line 2: has 3 fields"),
        (WIDE.replace("13,35", "x"), "line 3, column f27"),
        (workbook(A=[*SHEET, ["16/01/2024", 0.1165]]), "sheet A, row 6: .* swapped"),
        (workbook(A={0: ["Data"], 1_000_000: [None] * 99 + ["x"]}), "stray cells"),
        ("a;b\n1;2\n", "fits no table"),
    ],
    ids=range(10),
)
def test_faults_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_table_comes_from_titles_or_the_name():
    assert list(read_all(CDI, "cdi/Selic_2024.csv")) == ["selic"]
    both = read_all("Data;Selic;CDI\n15/01/2024;11,66;11,65\n")
    assert {name: frame["rate"][0] for name, frame in both.items()} == {"cdi": 0.1165, "selic": 0.1166}
    assert read("Contrato;Taxa\nF25;12,972\n", date=date(2023, 2, 2))["settlement_pu"][0] == 79_268.97


@pytest.mark.parametrize("content", [workbook(A=SHEET), gzip.compress(CDI.encode() * 500)], ids=["xlsx", "gzip"])
def test_unzipped_size_is_limited(content, monkeypatch):
    monkeypatch.setattr(limits, "LARGEST_TABLE", len(content) + 1)
    with pytest.raises(InputError, match="limit"):
        read(content)


def test_any_table_can_be_read_by_its_titles():
    columns = {"start": Column("date", ("início",)), "notional": Column("number", ("nocional",))}
    content = "Início;Nocional (R$)\n15/01/2024;1.000.000\n".encode()
    grid = read_sheet("book.csv", content, lambda header: len(match_header(header, columns)), Hints())
    raw = market_cells(grid, columns, Hints(), match_header(grid.header, columns)).raw
    assert (raw.dates("start").tolist(), raw.numbers("notional").tolist()) == ([date(2024, 1, 15)], [1e6])


def test_damaged_files_give_a_table_or_an_input_error():
    rng = random.Random(3)
    samples = [sample.encode() if isinstance(sample, str) else sample for _, *pair in SAME for sample in pair]
    samples.append(read(PUS).to_parquet())
    pieces = [*(bytes([byte]) for byte in b',;.%"\n\r\t-/ 09e\0\xff'), b"", b"1e999", b"F25", b"Data", b"\xee\x80\x80"]
    outcomes = set()
    for _ in range(500):
        content = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.choice((0, 1, 1, 5))] = rng.choice(pieces)
        try:
            outcomes.add(len(read(bytes(content), rng.choice(("mine.csv", "cdi.csv", "di1_settlements.csv")))) > 0)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
