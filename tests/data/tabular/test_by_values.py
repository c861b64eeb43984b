"""Files as people keep them: each gives the right table, or a refusal whose remedy does."""

import re
import shlex
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from simulator.cli import main
from simulator.conventions import Calendar, di1_maturity
from simulator.data import DataDirectory

DAYS = Calendar.latest().business_days(date(2022, 6, 13), date(2022, 6, 28)).tolist()
CDI = [0.1265] * 3 + [0.1315] * 7
DAILY = [round((1 + rate) ** (1 / 252) - 1, 8) for rate in CDI]
PRICES = [
    (
        day,
        code,
        rate,
        round(1e5 / (1 + rate / 100) ** (Calendar.as_of(day).days(day, di1_maturity(code, day)) / 252), 2),
    )
    for number, day in enumerate(DAYS[:3])
    for code, rate in (("F24", 13.287 + number / 8), ("N25", 12.614 - number / 4))
]


def series(header, cell, above="", below=""):
    """`cell` makes a row from its day, the annual percentage and the daily decimal."""
    rows = (cell(day, 100 * rate, daily) for day, rate, daily in zip(DAYS, CDI, DAILY, strict=True))
    return above + "\n".join([header, *rows]) + "\n" + below


def prices(header, cell, more=""):
    return "\n".join([header, *(cell(*row) for row in PRICES)]) + "\n" + more


def wide(header, cell, holiday="2022-06-16,,,\n"):
    rows = (
        f"{one[0]},{cell(*one[2:])},{cell(*other[2:])},5100.5"
        for one, other in zip(PRICES[::2], PRICES[1::2], strict=True)
    )
    return "\n".join([header, *rows]) + "\n" + holiday


def brazilian(text):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", text).replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path, capsys):
    def run(name, text, *flags):
        (tmp_path / name).write_text(text, encoding="utf-8")
        status = main(["data", "import", str(tmp_path / name), "--data", str(tmp_path / "data"), *flags])
        printed = capsys.readouterr()
        assert (status == 0 and "--dry-run" not in flags) == (tmp_path / "data").exists(), printed.err
        return status, printed.out + printed.err

    run.table = lambda name: DataDirectory(tmp_path / "data").table(name)
    return run


DECIMAL_A_DAY = series("Data,cdi", lambda d, a, x: f"{d},{x:.8f}")
PERCENT_A_DAY = series("Data,cdi", lambda d, a, x: f"{d},{100 * x:.6f}")
FACTORS = series("Data,CDI", lambda d, a, x: f"{d},{1 + x:.8f}")
PERCENT = series("Data,Taxa", lambda d, a, x: f"{d},{a:.2f}")
TWO_DAILY = brazilian(series("Data,CDI_Diario,Taxa", lambda d, a, x: f"{d},{100 * x:.6f},{x:.8f}"))
RATES = {
    "decimal a day": ("x.csv", DECIMAL_A_DAY),
    "percent a day": ("x.csv", PERCENT_A_DAY),
    "factor": ("x.csv", FACTORS),
    "two daily columns": ("x.csv", TWO_DAILY),
    "two daily columns, with the unit": ("x.csv", TWO_DAILY, "--unit", "percent-daily"),
    "clearing house": ("x.xls", brazilian(series(
        "Data,Nr Operações,Volume,Média,Fator Diário,Mínima,Máxima,Taxa SELIC",
        lambda d, a, x: f"{d},{d.day},2500000.00,{a:.2f},{1 + x:.8f},12.01,13.99,{a + 0.01:.2f}",
        "DI - Taxas - Over\n" + "(1) Uma nota sobre a Selic\n" * 55,
    )).replace(";", "\t")),
    "central bank's site": ("x.csv", brazilian(series(
        "Data,12 - Taxa de juros - CDI - % ad", lambda d, a, x: f"{d},{100 * x:.6f}", below="Fonte,Cetip\n"
    ))),
    "central bank's service": ("cdi.csv", brazilian(series("data,valor", lambda d, a, x: f"{d},{100 * x:.6f}"))),
    "annual beside daily": ("cdi.csv", series(
        "date,taxa anualizada,variação diária", lambda d, a, x: f"{d},{a:.4f},{100 * x:.8f}%"
    )),
    "vendor": ("x.csv", series("sName;dtDate;dLastPrice", lambda d, a, x: f"CDI;{d};{a:.2f}")),
    "several series": ("x.csv", series("Série,Data,Valor", lambda d, a, x: f"CDI,{d},{a:.2f}\nIPCA,{d},11.7")),
    "index beside the rate": ("cdi.csv", series(
        "Data,CDI acumulado,Taxa", lambda d, a, x: f"{d},{30 * 1.0005 ** DAYS.index(d):.6f},{a:.2f}"
    )),
    **{
        f"beside {title}": ("cdi.csv", series(f"Data,Taxa (% a.a.),{title}", lambda d, a, x: f"{d},{a:.2f},14.2"))
        for title in ("110% do CDI", "CDI acumulado 12 meses", "CDI 12m", "Swap DI x Pré 360", "DI 1 ano")
    },
    "heading": ("x.csv", "Taxa DI\n\n" + PERCENT),
    "name": ("Taxa DI.csv", PERCENT),
}  # fmt: skip


@pytest.mark.parametrize("case", RATES.values(), ids=RATES)
def test_the_cdi_is_found_by_its_values(load, case):
    status, said = load(*case)
    assert status == 0, said
    assert (list(load.table("cdi").date.dt.date), list(load.table("cdi").rate)) == (DAYS, CDI)


@pytest.mark.parametrize("base", [1, 21.5, 45, 100, 4600])
@pytest.mark.parametrize("flags", [[], ["--unit", "percent"], ["--unit", "decimal"], ["--series", "12"]])
def test_an_index_is_no_rate_under_any_flag(load, base, flags):
    levels = dict(zip(DAYS, base * np.cumprod(np.add(1, DAILY)), strict=True))
    status, said = load("cdi.csv", series("Date,CDI", lambda d, a, x: f"{d},{levels[d]:.6f}"), *flags)
    assert status == 2
    assert "accumulated index" in said


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("DI_F27.csv", PERCENT),
        ("x.csv", "Futuro de DI - DI1F27\n" + PERCENT),
        ("selic_meta.csv", PERCENT),
        ("x.csv", PERCENT.replace("Taxa", "CDI acumulado")),
        ("x.csv", PERCENT.replace("Taxa", "Selic meta")),
        ("x.csv", series("Data,CDI diário", lambda d, a, x: f"{d},{a / 100:.4f}")),
        ("x.csv", "Data,CDI\n2025-06-02,0.0110\n2025-07-01,0.0128\n2025-08-01,0.0116\n"),
        ("x.csv", "Data,Vencimento,Ativo,Taxa\n2025-08-13,F27,DAP,9.50\n"),
        ("x.csv", "Data,Contrato,Preço\n2025-08-13,DI1F26,0.9469458\n"),
    ],
    ids=range(9),
)
def test_what_only_resembles_a_rate_is_refused(load, name, text):
    assert load(name, text)[0] == 2


def test_a_rate_that_creeps_up_is_no_index(load):
    assert load("cdi.csv", "Data,CDI\n2003-01-13,24.83\n2003-01-14,24.84\n2003-01-15,24.85\n2003-01-16,24.86\n")[0] == 0


@pytest.mark.parametrize(
    "case",
    [
        (DECIMAL_A_DAY, "--unit", "decimal"),
        (DECIMAL_A_DAY, "--series", "12"),
        (DECIMAL_A_DAY.replace("Data,cdi", "date,rate"), "--table", "cdi"),
        (PERCENT_A_DAY, "--unit", "decimal"),
        (PERCENT_A_DAY, "--series", "4389"),
        (FACTORS, "--unit", "percent"),
        (PERCENT,),
        (PERCENT, "--series", "12"),
    ],
    ids=range(8),
)
def test_a_refusals_remedy_gives_the_right_table(load, case):
    status, said = load("x.csv", *case)
    assert status == 2
    assert load("x.csv", case[0], *shlex.split(re.search(r"`dihedge data import FILE (.*?)`", said)[1]))[0] == 0
    assert list(load.table("cdi").rate) == CDI


def test_the_real_history_imports(shared_data, tmp_path):
    names = ("cdi", "selic", "di1_settlements")
    assert (
        main(["data", "import", *(str(DataDirectory(shared_data).file_of(n)) for n in names), "--data", str(tmp_path)])
        == 0
    )
    pd.testing.assert_frame_equal(DataDirectory(tmp_path).table("cdi"), DataDirectory(shared_data).table("cdi"))


SETTLEMENTS = {
    "terminal": wide(",ODF24 Comdty,ODN25 Comdty,UC1 Curncy\nDates,PX_LAST,PX_LAST,PX_LAST", lambda r, pu: f"{r:.3f}"),
    "underscores": wide("Date,DI_F24,DI_N25,DAP_K25", lambda r, pu: pu),
    "month names": wide("Data,DI jan/24,DI1 Jul/2025,WDO1", lambda r, pu: f"{r:.3f}"),
    "a volume among them": wide("Data,PU DI1F24,PU DI1N25,Volume DI1F24", lambda r, pu: pu),
    **{
        title: wide(f"Data,DI1F24,DI1N25,{title}", lambda r, pu: f"{r:.3f}")
        for title in ("FRA DI F28 x F30", "DI x IPCA K27", "DI1F24 OI", "DI1F24 Var", "DI1N25 (% a.d.)")
    },
    "a comment": prices("Data,Contrato,PU,Obs", lambda d, c, r, pu: f"{d},DI1{c},{pu},{'DI' if c == 'F24' else 'ok'}"),
    "products in words": prices(
        "Data,Ativo,Vencimento,PU", lambda d, c, r, pu: f"{d},Futuro de DI,{c},{pu}", "2022-06-13,DI x IPCA,K25,83000\n"
    ),
    "ticker and month code": prices(
        "Instrumento,Vencimento,PrecoAjusteAtual,Data_Referencia", lambda d, c, r, pu: f"DI1{c},{c},{pu},{d}",
        "DAPK25,K25,83000.00,2022-06-13\n",
    ),
    "product and month code": prices(
        "refdate,commodity,Vencimento,price", lambda d, c, r, pu: f"{d},DI1,{c},{pu}", "2022-06-13,DAP,K25,83000.00\n"
    ),
    "a PU under any title": brazilian(
        prices("Data,Contrato,Taxa,Valor final", lambda d, c, r, pu: f"{d},DI1{c},{r:.2f},{pu}")
    ),
    "a price that is a rate": prices("Date,Security,Price", lambda d, c, r, pu: f"{d},OD{c} Comdty,{r:.3f}"),
}  # fmt: skip


@pytest.mark.parametrize("text", SETTLEMENTS.values(), ids=SETTLEMENTS)
def test_di1_prices_are_found_by_their_values(load, text):
    status, said = load("x.csv", text)
    assert status == 0, said
    found = load.table("di1_settlements")
    assert list(zip(found.ticker, found.settlement_pu, strict=True)) == [(f"DI1{c}", pu) for _, c, _, pu in PRICES]


@pytest.mark.parametrize(
    ("title", "cell", "message"),
    [
        ("Volume", lambda pu: "9485394807.50", "Volume 9485394807.50 looks like money"),
        ("PU", lambda pu: pu - 90, "is a rate of 13.3.*remove the column"),
    ],
)
def test_a_column_that_does_not_fit_is_named_and_can_go(load, title, cell, message):
    text = prices(f"Date,Ticker,Rate,{title}", lambda d, c, r, pu: f"{d},DI1{c},{r:.3f},{cell(pu)}")
    assert re.search(message, load("x.csv", text)[1])
    assert load("x.csv", re.sub(r",[^,]*\n", "\n", text))[0] == 0
    assert list(load.table("di1_settlements").settlement_pu) == [pu for *_, pu in PRICES]


def test_the_columns_that_are_missing_are_the_ones_named(load):
    text, flags = ",last\n2024-01-02,13.287\n", ["--table", "di1_settlements", "--date", "2022-06-13"]
    assert "no column ticker or maturity, and none settlement_pu or settlement_rate" in load("x.csv", text, *flags)[1]
    assert load("x.csv", text.replace(",last", "maturity,taxa"), *flags)[0] == 0
    assert load.table("di1_settlements").settlement_pu.item() == PRICES[0][3]


def test_a_delta_is_at_the_money_only_where_the_column_is_absent(load):
    text = "date,maturity,delta,vol\n2015-03-02,2016-01-04,#N/A,0.0061\n2015-03-02,2016-01-04,0.75,0.0052\n"
    assert "line 2: delta is empty" in load("idi_vols.csv", text)[1]


def test_a_dry_run_tells_what_would_be_read_and_stores_nothing(load):
    status, said = load(*RATES["clearing house"], "--dry-run")
    assert status == 0
    for line in ("rate from Média", "left out: Nr Operações, Volume, Fator", "rate 12.650% to 13.150%", "10 added"):
        assert line in said


def test_a_pattern_passes_over_empty_files_and_documents(tmp_path, capsys):
    (tmp_path / "day1_cdi.csv").write_text(PERCENT + PERCENT.partition("\n")[2] * 3000)
    (tmp_path / "day2.csv").touch()
    (tmp_path / "day3.md").write_text("# Notes\n")
    zipfile.ZipFile(tmp_path / "day4.zip", "w").close()
    data = ["--data", str(tmp_path / "stored")]
    assert main(["data", "import", str(tmp_path / "day*"), *data]) == 0
    said = "".join(capsys.readouterr())
    assert all(
        each in said for each in ("10 added", "without a session: 2, namely", "documents and pictures left out: 1")
    )
    assert [main(["data", "import", str(tmp_path / name), *data]) for name in ("day4.zip", "night*")] == [2, 2]
