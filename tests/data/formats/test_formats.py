import io
import random
import tracemalloc
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from simulator.data.formats.recognise import read_known
from simulator.data.formats.sgs import read_sgs_json
from simulator.data.reading import Hints, InputFile
from simulator.data.schemas import SCHEMAS
from simulator.errors import InputError

DI1 = "di1_settlements"
HINTS = Hints(date=date(2026, 9, 11), table="cdi", unit="percent")


def source(content, name="file"):
    return InputFile(name, content[:65536], len(content), lambda: io.BytesIO(content))


def read(content, hints=HINTS, name="file"):
    reading = read_known(source(content, name), hints)
    return reading and {table: SCHEMAS[table].check(raw) for table, raw in reading.tables}


def sample(shared_data, name, **hints):
    content = (shared_data / "raw" / name).read_bytes()
    while content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        content = archive.read(archive.namelist()[-1])
    return read(content, Hints(**hints), name)


def fixed(width, day, fields):
    line = list(f"00000100101{day}".ljust(width))
    for position, text in fields.items():
        line[position - 1 : position - 1 + len(text)] = text
    return "".join(line) + "\r\n"


def price_record(ticker):
    return (
        f"<PricRpt><TradDt><Dt>2026-09-11</Dt></TradDt><SctyId><TckrSymb>{ticker}</TckrSymb></SctyId><FinInstrmAttrbts>"
        "<AdjstdQt>96230.69</AdjstdQt><AdjstdQtTax>13.587</AdjstdQtTax></FinInstrmAttrbts></PricRpt>\n"
    )


def price_report(records):
    return f'<?xml version="1.0"?><Document xmlns="urn:bvmf.217.01.xsd">{records}</Document>'.encode()


def swap_rates():
    """Contracts bend the curve at X26, F27 and J27; Z26 and H27 are interpolated, and N27 is the last."""
    knots, rates = [1, 36, 76, 136, 199], np.array([0.1365, 0.1361, 0.13587, 0.138, 0.135])
    terms = {3: 1, 53: 36, 81: 55, 115: 76, 171: 114, 202: 136, 293: 199}
    for calendar_days, days in terms.items():
        rate = np.expm1(np.interp(days, knots, knots * np.log1p(rates)) / days)
        yield fixed(72, "20260911", {20: "T1PRE", 42: f"{calendar_days:05}{days:05}+{round(rate * 1e5):010}0000M00000"})


BD = {20: "PRDI12*F27", 37: "20270104", 97: "0" * 24, 231: "+0000009623069", 316: "32", 455: "DI1F27"}
PRICES = {
    "xml": price_report(price_record("DOLF27") + price_record("DI1F27") + price_record("DI1F27C001300")),
    "trades": b"Status do Arquivo: Final\nRptDt;TckrSymb;AdjstdQtTax;AdjstdQt\n2026-09-11;DI1F27;13,587;96230,69\n",
    "bulletin": b"Title\n\nTicker symbol;Adjusted quote;Adjusted quote tax;Financial instrument quantity\n"
    b"DI1F27;96230.69;13.587;380,324\nDI1F28;-;-;-\n",
    "page": '<html>Pregão. Atualizado em: 11/09/2026<table id="tblDadosAjustes"><tr><td>DI1 - DI de 1 dia</td>'
    "<td>F27</td><td>1,00</td><td>96.230,69</td><td>0</td><td>0</td></tr></table></html>".encode("latin-1"),
    "bd": fixed(523, "20260911", BD).encode(),
    "swap": "".join(swap_rates()).encode(),
    "parquet": pd.DataFrame({"TradDt": [date(2026, 9, 11)], "TckrSymb": "DI1F27", "AdjstdQtTax": 13.587}).to_parquet(),
}
RATES = {
    "indic": fixed(109, "20260911", {20: "RTDI1", 47: f"+{1365:024}02"}).encode(),
    "sgs quoted": b'"data";"valor"\r\n"10/09/2026";"13,65"\r\n"11/09/2026";"13,65"\r\n',
    "sgs plain": b"data;valor\n10/09/2026;13,65\n11/09/2026;13,65",
    "sgs json": b'[{"data":"11/09/2026","valor":"13.65"}]',
}
INVENTED = PRICES | RATES


@pytest.mark.parametrize("kind", PRICES)
def test_every_format_gives_the_same_settlement(kind):
    row = read(PRICES[kind])[DI1].set_index("ticker").loc["DI1F27"]
    assert (row.date, row.settlement_pu) == (pd.Timestamp("2026-09-11"), 96230.69)
    assert row.settlement_rate == pytest.approx(0.13587, abs=5e-7)


@pytest.mark.parametrize("kind", RATES)
def test_every_format_gives_the_same_cdi(kind):
    assert read(RATES[kind])["cdi"].iloc[-1].tolist() == [pd.Timestamp("2026-09-11"), 0.1365]


def test_only_vertices_that_must_be_contracts_become_settlements():
    assert read(PRICES["swap"])[DI1].ticker.tolist() == ["DI1X26", "DI1F27", "DI1J27"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", [kind for kind in INVENTED if kind != "parquet"])
def test_the_encoding_changes_nothing(kind, encoding):
    saved = read(INVENTED[kind].decode("latin-1").encode(encoding))
    for table, frame in read(INVENTED[kind]).items():
        pd.testing.assert_frame_equal(saved[table], frame)


@pytest.mark.parametrize(
    ("content", "hints", "name", "message"),
    [
        (PRICES["bulletin"], Hints(), "f", "give it with --date"),
        (PRICES["bulletin"], Hints(date=date(2026, 9, 10)), "f", "do not match its rates on 2026-09-10"),
        (PRICES["trades"].replace(b"Final", b"Parcial"), HINTS, "f", "Parcial"),
        (PRICES["trades"].replace(b"2026-09-11", b"11/09/2026"), HINTS, "f", "--date-order"),
        (PRICES["xml"].replace(b"?>", b'?><!DOCTYPE d [<!ENTITY a "b">]>'), HINTS, "f", "entities"),
        (price_report(price_record("DOLF27")), HINTS, "f", "no DI1 settlement"),
        (RATES["sgs json"], Hints(), "f", "--series cdi"),
        (RATES["sgs json"], Hints(), "bcdata.sgs.432.json", "not an overnight rate"),
        (RATES["sgs json"], Hints(table="cdi"), "bcdata.sgs.1178.json", "its name says"),
        (RATES["sgs json"], Hints(table="cdi", unit="percent-daily"), "f", "--unit percent"),
        (b"data;valor\n11/09/2026;0,050788\n", HINTS, "f", "--unit percent-daily"),
        (b'{"error": "too long", "message": "ten years"}', HINTS, "f", "JSON error object.*ten years"),
        (b"<html><title>Bad gateway</title></html>", HINTS, "f", "HTML page.*Bad gateway"),
        (PRICES["bulletin"].replace(b"380,324", b"380.000"), HINTS, "f", "has decimals"),
        (b"[]", HINTS, "f", "no values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(content, hints, name, message):
    with pytest.raises(InputError, match=message):
        read(content, hints, name)


def test_a_users_own_table_is_left_to_its_reader():
    assert read(b"Data;Valor\n11/09/2026;13,65%\n") is None
    assert read(b"date,rate\n2026-09-11,0.1365\n") is None
    assert read(pd.DataFrame({"date": ["2026-09-11"], "rate": [0.1365]}).to_parquet()) is None


@pytest.mark.parametrize(("series", "value"), [(11, "0.050788"), (12, "0.050788"), (1178, "13.65"), (4389, "13.65")])
def test_a_reply_gives_annual_decimals(series, value):
    reply = f'[{{"data": "02/01/2023", "valor": "{value}"}}]'.encode()
    assert read_sgs_json(reply, "reply", series).numbers("rate").tolist() == [0.1365]
    assert len(read_sgs_json(b"[]", "reply", series)) == 0


@pytest.mark.parametrize("kind", INVENTED)
def test_a_file_cut_anywhere_gives_no_wrong_value(kind):
    whole = {table: raw.cells.to_pylist() for table, raw in read_known(source(INVENTED[kind]), HINTS).tables}
    for length in range(len(INVENTED[kind])):
        try:
            reading = read_known(source(INVENTED[kind][:length]), HINTS)
        except InputError:
            continue
        for table, raw in reading.tables if reading else []:
            assert all(row in whole[table] for row in raw.cells.to_pylist()), length


@pytest.mark.parametrize("kind", INVENTED)
def test_fuzz_ends_in_a_result_or_an_input_error(kind):
    rng, refused = random.Random(kind), 0
    pieces = [b"", b"\0", b"\xff", b"\r", b"\n", b'"', b";", b",", b".", b"-", b"<", b"[", b"0", b"9", b"9" * 30]
    for _ in range(300):
        content = bytearray(INVENTED[kind])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.choice([0, 1, 1, 1, 5])] = rng.choice([*pieces, rng.randbytes(1)])
        try:
            read(bytes(content))
        except InputError:
            refused += 1
    assert refused


def test_a_price_report_is_not_held_in_memory():
    big = source(price_report(price_record("DOLF27") * 50_000 + price_record("DI1F27")))
    tracemalloc.start()
    try:
        reading = read_known(big, HINTS)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(reading.tables[0][1]) == 1
    assert peak < big.size / 4


@pytest.fixture(scope="module")
def history(shared_data):
    return pd.read_csv(shared_data / "di1_settlements.csv.gz", parse_dates=["date"])


def assert_agrees(frame, history):
    both = frame.merge(history, on=["date", "ticker"], suffixes=("", "_known"))
    assert len(both) >= len(frame) - 6  # the history lacks a few contracts, and any on its maturity date
    assert both.settlement_pu.tolist() == both.settlement_pu_known.tolist()
    for column in ("volume", "open_interest"):
        pairs = both[[column, f"{column}_known"]].dropna().to_numpy()
        assert (pairs[:, 0] == pairs[:, 1]).all()


@pytest.mark.parametrize(
    ("name", "count", "ticker", "pu", "others"),
    [
        ("BVBG.086_20180102_cut.xml", None, "F27", 40777.37, {"settlement_rate": 0.1051, "open_interest": 476622}),
        ("BVBG.086_20210423_cut.xml", None, "F27", 63412.23, {"settlement_rate": 0.0834, "open_interest": 569605}),
        ("SPRD230202.zip", None, "F27", 62450.01, {"settlement_rate": 0.12828, "open_interest": 1317005}),
        ("SPRD231222.zip", None, "F27", 75591.11, {"settlement_rate": 0.09696, "open_interest": 2086370}),
        ("SPRD240426.zip", None, "F27", 75997.70, {"settlement_rate": 0.10807, "open_interest": 2030527}),
        ("SPRD250203.zip", 39, "F27", 76828.74, {"settlement_rate": 0.14875, "open_interest": 2902674}),
        ("SPRD260112.zip", None, "F27", 88324.26, {"settlement_rate": 0.13741, "open_interest": 5495596}),
        ("BVBG.187_20260112_cut.xml", None, "F27", 88324.26, {"settlement_rate": 0.13741, "open_interest": 5495596}),
        ("ajustes_do_pregao_20220125.html", 36, "G22", 99826.40, {}),
        ("ajustes_do_pregao_20220125.html", 36, "F23", 90094.72, {}),
        ("BD_Final_20150102.txt", 40, "F15", 100000.0, {}),
        ("BD_Final_20150102.txt", 40, "F16", 88651.50, {}),
        ("BD_Final_20150925.txt", 47, "F16", 96434.89, {}),
        ("BD_Arbit_20150925_cut.txt", 45, "F16", 96434.89, {}),
        (
            "TradeInformationConsolidatedFile_20250127_1_cut.csv",
            *(39, "F27", 76012.82, {"settlement_rate": 0.1535, "volume": 291495}),
        ),
        ("pyield_futures_xml_20250203_DI1.parquet", None, "M25", 95948.15, {"settlement_rate": 0.13916}),
        ("pyield_futuro_20260112_DI1.parquet", None, "K26", 95986.65, {"settlement_rate": 0.14755}),
        ("pyield_boletim_negociacao_20260112_DI1.parquet", None, "F30", 61505.05, {"settlement_rate": 0.13156}),
    ],
)
def test_published_settlements(shared_data, history, name, count, ticker, pu, others):
    frame = sample(shared_data, name)[DI1]
    row = frame.set_index("ticker").loc[f"DI1{ticker}"]
    assert count in (None, len(frame))
    assert row[["settlement_pu", *others]].tolist() == [pu, *others.values()]
    assert_agrees(frame, history)


def test_published_bulletin(shared_data):
    row = sample(shared_data, "bdm_derivatives_20260911_cut.csv", date=date(2026, 9, 11))[DI1].iloc[0]
    assert (row.ticker, row.settlement_pu, row.settlement_rate, row.volume) == ("DI1F27", 96230.69, 0.13587, 380324)


@pytest.mark.parametrize(
    ("day", "points", "cdi", "contracts"), [("20141212", 348, 0.1159, 25), ("20190910", 287, 0.059, 34)]
)
def test_published_swap_rates_give_only_real_contracts(shared_data, history, day, points, cdi, contracts):
    content = (shared_data / "raw" / f"TaxaSwap_{day}_cut.txt").read_bytes()
    tables, known = read(content), history[history.date == day].set_index("ticker").settlement_pu
    assert tables["cdi"].rate.tolist() == [cdi]
    assert tables[DI1].settlement_pu.tolist() == known[tables[DI1].ticker].tolist()
    assert f"{contracts} of {points} PRE" in read_known(source(content), HINTS).notes[0]


@pytest.mark.parametrize(
    ("name", "hints", "table", "count", "last"),
    [
        ("Indic_20141212.txt", {}, "cdi", 2, 0.1159),
        ("Indic_20141212.txt", {}, "selic", 2, 0.1165),
        ("Indic_20150102.txt", {}, "cdi", 3, 0.1157),
        ("Indic_20150102.txt", {}, "selic", 3, 0.1165),
        ("bcdata.sgs.11_2023.csv", {}, "selic", 249, 0.1165),
        ("sgs_11_selic_2016_2025.json", {"table": "selic", "unit": "percent-daily"}, "selic", 2510, 0.149),
        ("sgs_4389_cdi_2026_cut.json", {"table": "cdi", "unit": "percent"}, "cdi", 119, 0.1365),
    ],
)
def test_published_overnight_rates(shared_data, name, hints, table, count, last):
    frame = sample(shared_data, name, **hints)[table]
    known = pd.read_csv(shared_data / f"{table}.csv", parse_dates=["date"], index_col="date").rate
    assert (len(frame), frame.rate.iloc[-1]) == (count, last)
    assert frame.rate.tolist() == known[frame.date].tolist()


@pytest.mark.parametrize(
    ("pattern", "words"),
    [("Boletim*", "1997"), ("b3_*", "intraday")],
)
def test_files_that_are_not_read_say_what_they_are(shared_data, pattern, words):
    files = list((shared_data / "raw").glob(pattern))
    assert files
    for file in files:
        with pytest.raises(InputError, match=words):
            read(file.read_bytes())
