"""B3's daily bulletin and consolidated trades, written here, and a user's own table of premiums."""

import zipfile
from datetime import date

import pytest

from simulator.conventions import Calendar
from simulator.data import DataDirectory
from simulator.data.ingest.importer import import_files
from simulator.data.reading import Hints
from simulator.errors import InputError

NAME = "ConsolidatedTradesDerivatives_2026-03-02.csv"
HEADER = (
    "Instrumento financeiro;Código ISIN;Preço médio;Ajuste;Ajuste de referência;"
    "Preço de referência;Quantidade de contratos"
)
ROWS = [
    "DI1F27;BR1;13,3;90114,7;13,304;-;1.234.567",
    "DOLJ26;BR2;5200,5;5210,25;-;-;300",
    "IDIF27C550000;BR3;160,5;-;-;165,78;12.000",
    "IDIF27P544000;BR4;-;-;-;12,01;-",
    "D13F27C001275;BR5;-;-;-;410,2;-",
    "CPMH26C099500;BR6;-;-;-;71;-",
]
PREMIUMS = {"IDIF27C550000": 165.78, "IDIF27P544000": 12.01, "D13F27C001275": 410.2, "CPMH26C099500": 71.0}


def bulletin(rows=ROWS, header=HEADER, prose="Resume o pregão.\r\n\r\n"):
    return "\ufeff" + prose + "".join(f"{line}\r\n" for line in (header, *rows))


def english():
    header = (
        "Ticker symbol;ISIN;Trade average price;Adjusted quote;Adjusted quote tax;Reference price;"
        "Financial instrument quantity"
    )
    return bulletin([row.translate(str.maketrans(",.", ".,")) for row in ROWS], header)


def with_previous_settlement():
    def insert(line, cell):
        return ";".join([*line.split(";")[:4], cell, *line.split(";")[4:]])

    rows, header = [insert(row, "90000,1") for row in ROWS], insert(HEADER, "Ajuste do dia anterior")
    return bulletin(rows, header, "Resume o pregão.\r\nGlossário: https://example.com/1\r\n\r\n")


def consolidated():
    header = "RptDt;TckrSymb;ISIN;TradAvrgPric;AdjstdQt;AdjstdQtTax;RefPric;FinInstrmQty"
    rows = ["2026-03-02;" + row.replace(".", "").replace("-", "") for row in ROWS]
    return bulletin(rows, header, "Status do Arquivo: Final\r\n")


@pytest.fixture
def load(tmp_path):
    def run(files, **hints):
        for name, text in files.items():
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        batch, _ = import_files([tmp_path / name for name in files], tmp_path / "data", Hints(**hints))
        return DataDirectory(tmp_path / "data"), "\n".join(batch.notes)

    return run


def premiums(data):
    table = data.table("option_prices")
    assert set(table.date.dt.date) == {date(2026, 3, 2)}
    return dict(zip(table.ticker, table.premium, strict=True))


@pytest.mark.parametrize(
    "text",
    [bulletin(), bulletin()[1:].encode("cp1252"), english(), with_previous_settlement(), consolidated()],
    ids=["Portuguese", "Windows", "English", "later layout", "consolidated trades"],
)
def test_each_layout_gives_the_same_tables(load, text):
    data, notes = load({NAME: text})
    assert (premiums(data), notes) == (PREMIUMS, "")
    future = data.table("di1_settlements")[["settlement_pu", "settlement_rate", "volume"]]
    assert future.to_numpy().tolist() == [[90114.7, 0.13304, 1_234_567]]


@pytest.mark.parametrize("name", ["b3 20260302.csv", "Negócios consolidados-02-03-2026 (1).csv", "03-02-2026.csv"])
def test_the_name_gives_the_date_and_the_pus_settle_its_order(load, name):
    assert premiums(load({name: bulletin()})[0]) == PREMIUMS


def test_a_name_without_a_date_needs_the_flag(load):
    with pytest.raises(InputError, match="--date YYYY-MM-DD"):
        load({"today.csv": bulletin()})
    assert premiums(load({"today.csv": bulletin()}, date=date(2026, 3, 2))[0]) == PREMIUMS


def test_a_name_with_the_day_of_the_download_is_refused(load):
    with pytest.raises(InputError, match="PUs do not match its rates on 2026-03-03"):
        load({"b3_2026-03-03.csv": bulletin()})


def test_early_and_empty_files_in_a_zip_are_notes(load, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr(NAME, bulletin())
        archive.writestr(NAME.replace("03-02", "03-01"), "")
        archive.writestr(NAME.replace("03-02", "02-28"), bulletin(["Nenhum resultado"]))
        archive.writestr(f"early/{NAME}", bulletin([ROWS[0], "IDIF27C550000;BR3;-;-;-;-;-"]))
    data, notes = load({"all.zip": (tmp_path / "all.zip").read_bytes()})
    assert premiums(data) == PREMIUMS
    assert "before their IDI premiums were out: 1, namely" in notes
    assert "on a holiday or before the close: 2, namely" in notes


def test_a_missing_column_and_an_unknown_ticker_are_counted_and_named(load):
    data, notes = load({NAME: bulletin(header=HEADER.replace("Preço de referência", "Outro"))})
    assert "without the column Preço de referência: 1, namely" in notes
    assert data.has("di1_settlements")
    assert not data.has("option_prices")
    data, notes = load({NAME: bulletin([*ROWS, "IDIF27X550000;BR7;-;-;-;3,5;-"])})
    assert premiums(data) == PREMIUMS
    assert f"{NAME}, line 10 (IDIF27X550000)" in notes


def test_a_premium_under_its_intrinsic_value_is_named_by_an_index_chained_from_2026(load):
    days = Calendar.latest().business_days(date(2026, 1, 2), date(2026, 3, 2))
    cdi = "date,rate\n" + "".join(f"{day},0.149\n" for day in days)
    intrinsic = 483_031.7588 * 1.149 ** (len(days) / 252) - 540_000 * 0.901147
    rows = [
        f"IDIF27C54000{n};BR;-;-;-;{intrinsic - n * 0.901147 - short:.2f};-" for n, short in enumerate([0.06, 0.09])
    ]
    _, notes = load({"cdi.csv": cdi, NAME: bulletin([ROWS[0], *(row.replace(".", ",") for row in rows)])})
    assert notes.endswith("under their intrinsic value: 1, namely IDIF27C540001 on 2026-03-02")


def test_a_users_own_table(load):
    rows = "".join(
        f"02/03/2026;{ticker.lower()};{premium:.2f}\n".replace(".", ",") for ticker, premium in PREMIUMS.items()
    )
    data, notes = load({"mesa.csv": f"Data;Código;Prêmio\n{rows}02/03/2026;PETRC300;1,20\n"}, date_order="dmy")
    assert premiums(data) == PREMIUMS
    assert "PETRC300" in notes
