"""A series is stored only when its file says what it is, and its values behave like it."""

import re
import shlex
from datetime import date

import numpy as np
import pandas as pd
import pytest

from simulator.cli import main
from simulator.conventions import Calendar
from simulator.data import DataDirectory
from simulator.data.ingest.importer import import_files
from simulator.data.reading import Hints
from simulator.data.tabular.user_tables import read_content
from simulator.errors import InputError

DAYS = Calendar.latest().business_days(date(2023, 7, 27), date(2023, 8, 10)).tolist()
RATES = [0.1365] * 5 + [0.1315] * 5
DAILY = [0.050788] * 5 + [0.049037] * 5
TARGETS = ["13.75"] * 5 + ["13.25"] * 5


def series(header, values, days=DAYS):
    return "\n".join([header, *(f"{day},{value}" for day, value in zip(days, values, strict=True))]) + "\n"


@pytest.fixture
def data(tmp_path):
    return DataDirectory(tmp_path / "data")


@pytest.fixture
def stored(tmp_path, data, capsys):
    """Import a file that must be read, and return what was printed."""

    def run(name, text, *flags, status=0):
        (tmp_path / name).write_text(text, encoding="utf-8")
        outcome = main(["data", "import", str(tmp_path / name), "--data", str(data.path), *flags])
        printed = "".join(capsys.readouterr())
        assert (outcome, data.path.exists()) == (status, status == 0), printed
        return printed

    return run


@pytest.fixture
def refused(stored):
    return lambda *arguments: stored(*arguments, status=2)


def advised_flags(message):
    return shlex.split(re.search(r"`dihedge data import FILE (.*?)`", message)[1])


EVERY_DAY = pd.date_range("2023-07-27", periods=10).date
DECISIONS = "Data,meta,selic\n2021-12-08,9.25,9.15\n2021-10-27,7.75,7.65\n2021-09-22,6.25,6.15\n"
NOT_OVERNIGHT = {
    "the target": (series("Date,Value", TARGETS), "Selic target"),
    "the target on every day": (series("Date,Value", ["13.75"] * 7 + ["13.25"] * 3, EVERY_DAY), "Selic target"),
    "the target as decimals": (series("date,rate", [0.1375] * 10), "Selic target"),
    "the target from SGS": (series("data,valor", TARGETS).replace(",", ";"), "Selic target"),
    "decisions": (DECISIONS, "list of COPOM's decisions"),
    "effective dates": ("Data,Selic\n2021-10-28,7.65\n2021-12-09,9.15\n", "list of COPOM's decisions"),
    "monthly means": ("Data,Taxa\n2023-06-01,13.65\n2023-07-01,13.65\n2023-08-01,13.21\n", "banking days apart"),
    "a future's rate": (series("Data,Taxa", [12.61, 12.64, 12.59, 12.66, 12.48] * 2), "changes nearly every day"),
    "index levels": ("date,series,value\n2014-12-11,2003,427600.79\n2014-12-11,2009,173625.37\n", "level of an"),
    "a bond": (series("Data,Título,Taxa", ["LTN,12.61"] * 10), "federal bonds"),
    "inflation": (series("Data,IPCA", [4.61] * 10), "another index"),
}


@pytest.mark.parametrize("flags", [[], ["--series", "selic"], ["--series", "1178"]])
@pytest.mark.parametrize("case", NOT_OVERNIGHT)
def test_no_name_or_flag_makes_an_overnight_rate_of_another_series(refused, case, flags):
    text, cause = NOT_OVERNIGHT[case]
    message = refused("selic.csv", text, *flags)
    assert cause in message
    assert "delete" not in message


@pytest.mark.parametrize("case", ["the target", "monthly means", "index levels"])
def test_nobody_is_asked_to_name_the_series_of_other_values(refused, case):
    text, cause = NOT_OVERNIGHT[case]
    assert cause in refused("download.csv", text)


def test_decisions_go_to_the_copom_table_as_advised(refused, stored, data):
    assert "title its dates decision_date" in refused("selic.csv", DECISIONS)
    stored("selic.csv", DECISIONS.replace("Data", "decision_date"))
    assert list(data.table("copom")["target_rate"]) == [0.0625, 0.0775, 0.0925]
    assert not data.has("selic")


def test_a_target_beside_the_cdi_is_left_out(stored, data):
    rows = [f"{100 * rate:.2f},{target}" for rate, target in zip(RATES, TARGETS, strict=True)]
    assert "Selic target" in stored("rates.csv", series("Data,CDI,Selic", rows))
    assert list(data.table("cdi")["rate"]) == RATES
    assert not data.has("selic")


@pytest.mark.parametrize("table", ["cdi", "selic"])
def test_no_stretch_of_the_real_rates_is_taken_for_another_series(shared_data, table):
    history = pd.read_csv(shared_data / f"{table}.csv").query("date >= '2003'")
    is_round = np.isclose(history["rate"] * 400, (history["rate"] * 400).round(), rtol=0)
    for first in {*range(0, len(history) - 11, 97), *np.flatnonzero(is_round[1:] & ~is_round[:-1]) + 1}:
        rows = history[first : first + 11]
        text = rows.assign(rate=(100 * rows["rate"]).round(2)).to_csv(index=False, header=["Data", table])
        ((_, raw),) = read_content("mine.csv", text.encode(), Hints()).tables
        assert list(raw.numbers("rate")) == list(rows["rate"])


PERCENTS = [f"{100 * rate:.2f}" for rate in RATES]
OLD_ROWS = "\n1986-06-04,0.065\n1990-02-01,2.9\n1993-03-01,1.1\n"
ORDINARY = {
    "SGS in English": (series("Date,4389 - Interest rate - CDI in annual terms (basis 252) - % p.y.", PERCENTS), "cdi"),
    "a day's rate in English": (series("Date,11 - Interest rate - Selic - % p.d.", DAILY), "selic"),
    "its basis": (series("Data,CDI base 252 % a.a.", PERCENTS), "cdi"),
    "returns": (series("Date,return", [f"{rate / 100:.8f}" for rate in DAILY]), "selic", "--series", "selic"),
    "beside a return": (series("Date,CDI,return", [f"{rate},0.05" for rate in PERCENTS]), "cdi"),
    "any lone column": (series("Date,y0", PERCENTS), "cdi", "--series", "cdi"),
}


@pytest.mark.parametrize("case", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_series_is_read(stored, data, case):
    text, table, *flags = case
    stored("download.csv", text, *flags)
    assert list(data.table(table)["rate"]) == RATES


@pytest.mark.parametrize("header", ["data,valor", "Date,selic"])
def test_a_whole_history_is_read_from_the_real_on(stored, data, header):
    printed = stored("selic.csv", series(header, DAILY).replace("\n", OLD_ROWS, 1), "--series", "11")
    assert "older than the real (1994-07-01): 3" in printed
    assert list(data.table("selic")["rate"]) == RATES


@pytest.mark.parametrize("header", ["Data,CDI", "date,rate", "data,valor"])
@pytest.mark.parametrize(
    ("day", "daily", "annual"),
    [("2025-07-01", 0.0551, 0.149), ("2021-12-15", 0.0347, 0.0915), ("2020-09-01", 0.0075, 0.019)],
)
def test_a_rounded_daily_rate_is_not_taken_for_an_annual_one(
    tmp_path, refused, stored, data, header, day, daily, annual
):
    text = f"{header}\n{day},{daily}\n"
    flags = advised_flags(refused("cdi.csv", text))
    stored("cdi.csv", text, *flags)
    assert data.table("cdi")["rate"].item() == pytest.approx(annual, abs=1.5e-4)  # the rounding of the daily rate


def test_every_real_rate_reads_as_an_annual_decimal(shared_data):
    history = pd.read_csv(shared_data / "cdi.csv").query("date >= '2014'")
    for day, rate in history[history["rate"].diff().abs() > 0.001].itertuples(index=False):
        ((_, raw),) = read_content("cdi.csv", f"Data,CDI\n{day},{rate}\n".encode(), Hints()).tables
        assert raw.numbers("rate").item() == rate


def test_the_year_tells_an_annual_decimal_from_a_daily_percentage(refused, stored, data):
    assert advised_flags(refused("cdi.csv", series("Data,CDI", RATES), "--series", "12"))[-1] == "decimal"
    stored("cdi.csv", "Data,CDI\n2019-09-19,0.054\n2019-09-20,0.054\n")
    assert list(data.table("cdi")["rate"]) == [0.054, 0.054]


BONDS = "date,{title},maturity,rate\n2025-03-05,{name},2025-04-01,0.136037\n"
UNNAMED = "date,maturity,rate\n2025-03-05,2025-04-01,0.13604\n"


@pytest.mark.parametrize("flags", [[], ["--table", "di1_settlements"]])
@pytest.mark.parametrize(
    ("title", "name", "cause"),
    [
        ("Tipo Titulo", "Tesouro Prefixado", "federal bonds"),
        ("ticker", "NTN-F", "federal bonds"),
        ("papel", "Debênture", "private bonds"),
        ("mercado", "DAP", "another future"),
    ],
)
def test_other_products_are_no_di1s_under_any_flag(refused, title, name, cause, flags):
    assert cause in refused("di1.csv", BONDS.format(title=title, name=name), *flags)


def test_bonds_among_di1s_are_left_out(stored, data):
    stored("rates.csv", BONDS.format(title="kind", name="LTN") + "2025-03-05,DI1,2025-07-01,0.1425\n")
    assert list(data.table("di1_settlements")["ticker"]) == ["DI1N25"]


def test_prices_that_do_not_say_their_product_need_a_name_or_a_flag(tmp_path, refused, stored, data):
    assert "federal bonds" in refused("ltn_2025.csv", UNNAMED)
    assert "another future" in refused("DAP.csv", "Data,K27,Q28\n2025-03-05,7.91,7.82\n")
    message = refused("rates.csv", UNNAMED)
    with pytest.raises(InputError, match="does not say what its prices are of"):
        import_files([tmp_path / "rates.csv"], data.path, Hints())
    stored("rates.csv", UNNAMED, *advised_flags(message))
    assert "1 unchanged" in stored("curva DI.csv", UNNAMED)
    assert list(data.table("di1_settlements")["ticker"]) == ["DI1J25"]


QUOTES = "Data;Vencimento;Taxa\n14/03/2025;{};{}\n".format
INDEXED = "Data;Indexador;Vencimento;Taxa\n14/03/2025;{};02/01/2029;14,60%\n".format


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("LTN x DI.csv", QUOTES("01/01/2029", "14,60%"), "federal bonds"),
        ("CDBs DI.csv", QUOTES("02/01/2029", "14,60%"), "private bonds"),
        ("curva.csv", "Taxas DI x dólar\n\n" + QUOTES("04/01/2027", "14,60%"), "another index"),
        ("papers.csv", INDEXED("DI"), "does not say"),
        ("papers.csv", INDEXED("DI +"), "does not say"),
        ("DI.csv", QUOTES("15/06/2029", "14,60%"), "first banking day"),
        ("DI.csv", QUOTES("02/01/2029", "1,60%"), "far from the DI1 rates"),
        ("ajustes.csv", QUOTES("F27", "7,60%"), "far from the DI1 rates"),
        ("ajustes.csv", "Data,K27,Q28\n2025-03-05,7.91,7.82\n", "far from the DI1 rates"),
    ],
)
def test_a_mention_of_the_di_does_not_make_di1s_of_other_prices(refused, stored, name, text, cause):
    message = refused(name, text)
    assert cause in message
    stored(name, text, *advised_flags(message))


def test_every_real_di1_behaves_like_one(shared_data):
    history = pd.read_csv(shared_data / "di1_settlements.csv.gz").query("date >= '1999'")
    years = history.groupby(history["date"].str[:4])["settlement_rate"]
    for row in {*years.idxmin(), *years.idxmax()}:
        text = history.loc[[row], ["date", "maturity", "settlement_pu"]].to_csv(index=False)
        assert read_content("DI.csv", text.encode(), Hints()).tables


@pytest.mark.parametrize(("header", "value"), [("date,CDI over", 1.65), ("data,valor", 5.33), ("date,rate", 0.303)])
def test_a_rate_that_its_dates_never_had_needs_its_unit_stated(refused, stored, data, header, value):
    text = series(header, [value] * 10)
    message = refused("cdi.csv", text)
    assert "far from the overnight rate of 2023-07-27" in message
    stored("cdi.csv", text, *advised_flags(message))
    assert data.table("cdi")["rate"][0] == pytest.approx(value if value < 1 else value / 100)


@pytest.mark.parametrize("titles", ["CDI histórico (% a.a.)", "BZDIOVRA Index", "CDI histórico,Volume"])
def test_under_a_flag_the_values_decide_on_an_unknown_title(refused, stored, data, titles):
    more = ",7" * titles.count(",")
    levels = series(f"Data,{titles}", [f"{40_000 * 1.0005**day:.2f}{more}" for day in range(10)])
    assert "accumulated index" in refused("download.csv", levels, "--table", "cdi")
    text = series(f"Data,{titles}", [rate + more for rate in PERCENTS])
    stored("download.csv", text, *advised_flags(refused("download.csv", text)))
    assert list(data.table("cdi")["rate"]) == RATES


@pytest.mark.parametrize("title", ["110% CDI", "CDI + 1", "CDI 12m", "CDI acumulado", "CDI Focus", "Selic histórica"])
def test_no_flag_makes_the_cdi_of_a_figure_whose_title_says_otherwise(refused, title):
    refused("download.csv", series(f"Data,{title}", PERCENTS), "--table", "cdi")


@pytest.mark.parametrize("unit", ["percent-daily", "decimal-daily", "factor-daily"])
def test_a_daily_unit_is_not_obeyed_on_annual_di1_rates(refused, unit):
    assert "without that flag" in refused("di1.csv", UNNAMED, "--unit", unit)


@pytest.mark.parametrize(
    "text",
    [
        "date,ticker,settlement_rate\n2025-03-05,DI1F27,0.95\n",
        "Data,DI1F27,DI1F28\n2025-03-05,0.1481,0.95\n",
        "decision_date,target_rate\n2025-03-19,0.95\n",
    ],
)
def test_a_bare_rate_that_the_market_never_had_is_refused(refused, text):
    assert "95.00% a year" in refused("rates.csv", text)


def test_a_vendors_titles_of_several_lines_name_their_contracts(stored, data):
    title = '"{}\najust p/ prov\nEm moeda orig{}"'.format
    header = ["Data", title("Fechamento", ""), title("Fechamento", "\nDI1F26"), title("Volume$", "\nDI1F27")]
    stored("vendor.csv", ",".join(header) + "\n2024-05-27,11.028,10.715,5100\n2024-05-30,-,-,-\n")
    assert data.table("di1_settlements")[["ticker", "settlement_pu"]].to_numpy().tolist() == [["DI1F26", 84909.03]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<html><table><tr><td>Dias<br>Corridos</td></tr><tr><td>14,90</td><td>15,60</td></tr></table>", "by tenor"),
        ("Dias corridos;252;360\n1;14,90;0,00\n30;14,91;15,60\n", "by tenor"),
        ("<table><tr><td>CDI</td></tr><tr><td>14,90</td></tr><tr><td>14,90</td></tr></table>", "save it as CSV"),
        ("ANBIMA - Mercado\n\nCódigo@Nome@Taxa Indicativa\nABCD11@Emissor@1,714\n", "other papers"),
    ],
)
def test_a_sound_file_of_another_kind_is_refused_by_its_true_cause(refused, text, cause):
    assert cause in refused("download.xls", text)


def test_a_stored_table_is_not_judged_again(data):
    data.path.mkdir()
    (data.path / "selic.csv").write_text(DECISIONS, encoding="utf-8")
    (data.path / "di1_settlements.csv").write_text(UNNAMED.replace("0.13604", "0.95"), encoding="utf-8")
    assert (len(data.table("selic")), data.table("di1_settlements")["settlement_rate"].item()) == (3, 0.95)
