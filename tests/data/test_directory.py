import gzip
import hashlib
import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from simulator.data import DataDirectory
from simulator.data.directory import default_data_directory
from simulator.errors import InputError

CDI = "date,rate\n2024-01-02,0.1165\n2024-01-03,0.1164\n"
DI1 = "date,ticker,maturity,settlement_pu,settlement_rate,volume\n2023-02-02,DI1F25,2025-01-02,79268.97,0.12972,5\n"
IDI_VOLS = "date,maturity,delta,vol\n2015-04-07,2016-01-04,0.25,0.0072\n"
RATE_VOLS = "date,expiry,maturity,delta,vol\n2014-12-12,2015-07-01,2016-01-04,0.5,0.12\n"


@pytest.fixture
def load(tmp_path_factory):
    def load(file, content):
        folder = tmp_path_factory.mktemp("data")
        if isinstance(content, pd.DataFrame):
            content.to_parquet(folder / file)
        else:
            (folder / file).write_bytes(content.encode() if isinstance(content, str) else content)
        return DataDirectory(folder).table(file.split(".")[0].lower())

    return load


def test_the_real_history_loads_unchanged(shared_data):
    data = DataDirectory(shared_data)
    for name, dates in (("cdi", ["date"]), ("selic", ["date"]), ("copom", ["effective_date", "decision_date"])):
        plain = pd.read_csv(shared_data / f"{name}.csv", parse_dates=dates)
        plain = plain.astype(dict.fromkeys(dates, "datetime64[s]"))
        assert_frame_equal(data.table(name), plain[data.table(name).columns], check_dtype=False)
    plain = pd.read_csv(shared_data / "di1_settlements.csv.gz", parse_dates=["date", "maturity"])
    table = data.table("di1_settlements")
    plain = plain.sort_values(["date", "maturity"], ignore_index=True)[table.columns]
    assert_frame_equal(table.drop(columns="maturity"), plain.drop(columns="maturity"), check_dtype=False)
    assert set(table["ticker"][table["maturity"] != plain["maturity"]]) == {"DI1N94", "DI1V94", "DI1J99"}
    assert not data.has("idi_vols")


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("cdi.csv.gz", gzip.compress(CDI.encode())),
        ("CDI.CSV", CDI),
        ("cdi.csv", CDI.replace("\n", "\r\n").encode("utf-8-sig")),
        ("cdi.csv", CDI.replace("\n", "\r")),
        ("cdi.csv", CDI.encode("utf-16")),
        ("cdi.csv", CDI.rstrip()),
        ("cdi.csv", "\n" + CDI + "\n,\n  \n"),
        ("cdi.csv", CDI + ",\n"),
        ("cdi.csv", ' Rate ,DATE\n"0.1164", 2024-01-03 \n 0.1165 ,2024-01-02 00:00:00\n'),
        ("cdi.csv", CDI + "2024-01-02,0.11650\n"),
        ("cdi.csv", ",date,rate,observação\n0,2024-01-02,0.1165,é\n1,2024-01-03,0.1164,\n".encode("latin-1")),
    ],
    ids=range(11),
)
def test_files_as_people_save_them(load, file, content):
    expected = pd.DataFrame({"date": np.array(["2024-01-02", "2024-01-03"], "M8[s]"), "rate": [0.1165, 0.1164]})
    assert_frame_equal(load(file, content), expected, check_exact=True)


def test_parquet_gives_the_same_table(load):
    clean = load("cdi.csv", CDI)
    for frame in (
        clean.set_index("date"),
        clean.astype(str),
        clean.astype({"rate": "float32"}),
        clean.assign(date=clean["date"].dt.date),
        clean.assign(date=clean["date"].dt.tz_localize("America/Sao_Paulo")),
    ):
        assert_frame_equal(load("cdi.parquet", frame), clean, check_exact=True)
    with pytest.raises(InputError, match=r"cdi.parquet, row 1: date '20240102' is not a date"):
        load("cdi.parquet", clean.assign(date=[20240102, 20240103]))


def test_prices_come_from_rates_on_the_calendar_of_their_day(load):
    text = "date,ticker,settlement_rate\n2023-12-26,f25,0.10031\n2023-12-22,DI1F25,0.10047\n"
    table = load("di1_settlements.csv", text)
    assert " ".join(table.columns) == "date maturity ticker settlement_pu settlement_rate volume open_interest"
    assert table["settlement_pu"].tolist() == [90_628.93, 90_711.27]
    assert table["ticker"].tolist() == ["DI1F25"] * 2
    assert (table["maturity"] == "2025-01-02").all()
    assert table[["volume", "open_interest"]].isna().all(axis=None)


def test_rates_and_tickers_come_from_prices_and_maturities(load):
    rows = "2023-02-02,2025-01-01,79268.97\n2023-02-02,2025-03-14,77500\n2025-01-02,2025-01-02,100000\n"
    table = load("di1_settlements.csv", "date,maturity,settlement_pu\n" + rows)
    assert table["ticker"].tolist() == ["DI1F25", "DI1 2025-03-14", "DI1F25"]
    assert round(table["settlement_rate"][0], 5) == 0.12972
    assert np.isnan(table["settlement_rate"][2])
    assert_frame_equal(load("di1_settlements.csv", table.to_csv()), table)
    assert_frame_equal(load("di1_settlements.parquet", table.astype({"ticker": "category"})), table)


def test_the_pu_wins(load):
    assert load("di1_settlements.csv", DI1.replace("0.12972", "0.13"))["settlement_pu"][0] == 79_268.97


def test_vol_tables(load):
    assert load("idi_vols.csv", "date,maturity,vol\n2015-04-07,2016-01-04,0.0065\n")["delta"].tolist() == [0.5]
    table = load("idi_vols.csv", IDI_VOLS + "2015-04-07,2016-01-04,,0.0065\n2015-04-07,2016-01-04,0.1,0.00929\n")
    assert table[["delta", "vol"]].to_numpy().tolist() == [[0.1, 0.00929], [0.25, 0.0072], [0.5, 0.0065]]
    assert load("di1_option_vols.csv", RATE_VOLS).to_csv(index=False, lineterminator="\n") == RATE_VOLS


def test_the_exchanges_own_idi_vols_pass_the_check_for_percentages(load, shared_data):
    surface = pd.read_csv(shared_data / "idi_vol_surface.csv", parse_dates=["date"])
    surface["maturity"] = surface["date"] + pd.to_timedelta(surface["calendar_days"], unit="D")
    assert len(load("idi_vols.parquet", surface)) == len(surface)
    with pytest.raises(InputError, match="looks like a percentage"):
        load("idi_vols.parquet", surface.assign(vol=100 * surface["vol"]))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("15/01/2024,0.1", "date '15/01/2024' is not written like the other dates"),
        ("2024-02-30,0.1", "date '2024-02-30' is not a date"),
        ("2024-01-04 10:00:00,0.1", "date .* has a time of day"),
        ("1924-01-04,0.1", "date 1924-01-04 is outside the calendar"),
        ("2024-01-06,0.1", "date 2024-01-06 is a weekend"),
        (",0.1", "date is empty"),
        ("2024-01-04,", "rate is empty"),
        ("2024-01-04,NaN", "rate is empty"),
        ("2024-01-04,inf", "rate is inf"),
        ("2024-01-04,11.65%", "rate '11.65%' is in a column where only some numbers have a % sign"),
        ('2024-01-04,"0,1165"', "rate '0,1165' is not a number"),
        ("2024-01-04,0,1165", "has 3 fields where the header has 2"),
        ("2024-01-04", "has 1 fields"),
        ("2024-01-04,11.65", "rate 11.65 .* write decimals, 0.1165"),
        ("2024-01-04,-999", "rate -999 is below"),
        ("2024-01-02,0.12", "date 2024-01-02 is also on line 2, where rate is 0.1165, not 0.12"),
        ('2024-01-04,"0.1', "is not valid CSV"),
    ],
)
def test_a_bad_row_is_named_by_its_line(load, row, message):
    with pytest.raises(InputError, match=f"cdi.csv, line 5: {message}"):
        load("cdi.csv", f"{CDI}\n{row}\n2024-01-08,0.1\n")


def test_an_open_quote_in_an_unused_column_does_not_swallow_rows(load):
    with pytest.raises(InputError, match="line 2: is not valid CSV"):
        load("cdi.csv", 'date,rate,note\n2024-01-02,0.1165,"a\n2024-01-03,0.1164,b\n')


@pytest.mark.parametrize(
    ("name", "text", "good", "bad", "message"),
    [
        ("di1_settlements", DI1, "79268.97", "0", "not positive"),
        ("di1_settlements", DI1, "79268.97", "79.26897", "not a believable price with 480 business days"),
        ("di1_settlements", DI1, "79268.97", "7926897", "not a believable price"),
        ("di1_settlements", DI1, "0.12972", "12.972", "looks like a percentage"),
        ("di1_settlements", DI1, "79268.97,0.12972", ",", "neither settlement_pu nor settlement_rate"),
        ("di1_settlements", DI1, "DI1F25", "DI1F26", "matures on 2026-01-02, but maturity is 2025-01-02"),
        ("di1_settlements", DI1, "DI1F25", "DOLF25", "not a DI1 ticker"),
        ("di1_settlements", DI1, "DI1F25,2025-01-02", ",", "neither ticker nor maturity"),
        ("di1_settlements", DI1, "DI1F25,2025-01-02", "F22,", "maturity 2022-01-03 is before date"),
        ("di1_settlements", DI1, ",5\n", ",-5\n", "volume -5 is negative"),
        ("idi_vols", IDI_VOLS, "0.0072", "0.72", "looks like a percentage"),
        ("idi_vols", IDI_VOLS, "0.0072", "0", "not positive"),
        ("idi_vols", IDI_VOLS, "0.25", "25", "delta 25 is not between 0 and 1"),
        ("di1_option_vols", RATE_VOLS, "0.12", "12", "looks like a percentage"),
        ("di1_option_vols", RATE_VOLS, "2016-01-04", "2015-07-01", "is not after expiry"),
    ],
)
def test_bad_prices_and_vols(load, name, text, good, bad, message):
    with pytest.raises(InputError, match=f"{name}.csv, line 2: .*{message}"):
        load(f"{name}.csv", text.replace(good, bad))


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("cdi.csv", "", "is empty"),
        ("cdi.csv", "date,rate", "no rows"),
        ("cdi.csv", CDI.replace("rate", "juro"), "no column rate"),
        ("cdi.csv", "date,rate,Rate\n2024-01-02,0.1,0.2\n", "more than one column"),
        ("cdi.csv", b"\xd0\xcf\x11\xe0", "old or password-protected"),
        ("cdi.csv", '{"error": "too long a window"}', "JSON error"),
        ("cdi.csv", "\n<!DOCTYPE html><html></html>", "HTML"),
        ("cdi.csv", b"PK\x03\x04\x00", "Excel workbook"),
        ("cdi.csv.gz", gzip.compress(CDI.encode())[:-9], "cut short"),
        ("cdi.parquet", CDI, "not a readable Parquet file"),
    ],
    ids=range(10),
)
def test_a_file_that_is_not_the_table(load, file, content, message):
    with pytest.raises(InputError, match=f"{file}: .*{message}"):
        load(file, content)


def test_tables_are_read_once_and_hashed_as_read(tmp_path):
    (tmp_path / "cdi.csv").write_bytes(CDI.encode())
    (tmp_path / "selic.csv").write_text("never read")
    data = DataDirectory(tmp_path)
    assert data.has("cdi") and data.has("selic") and data.hashes == {}
    first = data.table("cdi")
    first["rate"] = 0.0
    (tmp_path / "cdi.csv").unlink()
    assert pickle.loads(pickle.dumps(data)).table("cdi")["rate"].tolist() == [0.1165, 0.1164]
    assert data.hashes == {"cdi.csv": hashlib.sha256(CDI.encode()).hexdigest()}


def test_missing_and_doubled_tables(tmp_path):
    assert not DataDirectory(tmp_path / "absent").has("cdi")
    with pytest.raises(InputError, match=r"absent does not exist.*`data`"):
        DataDirectory(tmp_path / "absent").table("cdi")
    with pytest.raises(InputError, match=r"has no cdi table; add cdi.csv .* date, rate"):
        DataDirectory(tmp_path).table("cdi")
    with pytest.raises(InputError, match="no table called 'cdis'"):
        DataDirectory(tmp_path).has("cdis")
    (tmp_path / "cdi.csv").touch()
    (tmp_path / "cdi.parquet").touch()
    with pytest.raises(InputError, match=r"cdi.csv and cdi.parquet .* keep only one"):
        DataDirectory(tmp_path).table("cdi")


def test_default_directory(monkeypatch, tmp_path):
    monkeypatch.setenv("DIHEDGE_DATA", str(tmp_path))
    assert default_data_directory() == tmp_path
    monkeypatch.setenv("DIHEDGE_DATA", "")
    assert default_data_directory().name == "dihedge"
