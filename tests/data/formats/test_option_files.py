import io
import math
import random
import zipfile
from datetime import date
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import kit
import market_kit
from simulator.cli import main
from simulator.conventions import Calendar
from simulator.data import DataDirectory
from simulator.data.ingest.importer import import_files
from simulator.data.reading import Hints
from simulator.errors import InputError

N = NormalDist().cdf
# 2009-01-05, one CDI after the index's base: DI1N09 is 121 business and 177 calendar days away, DI1F10 249.
NEAR, FAR, IDI = 94_300.0, 89_100.0, 1e5 * 1.1362 ** (1 / 252)


def record(width, fields):
    line = list("0000010010120090105".ljust(width))
    for position, text in fields.items():
        line[position - 1 : position - 1 + len(text)] = text
    return "".join(line) + "\r\n"


def black(forward, strike, width):
    d1 = math.log(forward / strike) / width + width / 2
    call = forward * N(d1) - strike * N(d1 - width)
    return np.array([call, call - forward + strike]), N(d1)


def idi_option(strike, vol):
    values, delta = black(IDI / (FAR / 1e5), strike, vol * math.sqrt(249 / 252))
    return values * FAR / 1e5, delta


def di1_option(rate, vol):
    growth = (1 + rate) ** (128 / 252)
    values, delta = black(NEAR / FAR - 1, growth - 1, vol * math.sqrt(177 / 360))
    return values * FAR / growth, delta


def premio(product, expiry, strike, premiums):
    return "".join(
        record(68, {20: f"{product}AB01{side}E{expiry}{round(strike * 100):015}{round(premium * 100):015}2"})
        for side, premium in zip("CV", premiums, strict=False)
    )


def bulletin(product, expiry, strike, price, underlying="    "):
    terms = {22: product, 37: f"{expiry}{strike:013}", 97: "0" * 24, 231: f"+{round(price * 100):013}", 316: "22"}
    return record(523, terms | {394: underlying})


FUTURES = bulletin("DI12*", "20090701", 0, NEAR) + bulletin("DI12*", "20100104", 0, FAR)
CDI = "date,rate\n2009-01-02,0.1362\n"
IDI_PREMIUMS = premio("IDI3", "20100104", 112_500, idi_option(112_500, 0.01)[0])
FILES = {
    "premio": IDI_PREMIUMS + premio("D124", "20090701", 12, di1_option(0.12, 0.2)[0]),
    "bulletin": FUTURES
    + bulletin("IDI3C", "20100104", 11_250_000, idi_option(112_500, 0.01)[0][0])
    + bulletin("D144V", "20090701", 1200, di1_option(0.12, 0.2)[0][1], "F10"),
    "deltas": "".join(
        f"20090105{product}AB01{expiry}{'':20}CEN02{strike:015}{percent * 10**7:019}+{0:019}\r\n"
        for product, expiry, strike, percent in [("IDI3", 20100104, 112_500_000, 1), ("D124", 20090701, 12_000, 20)]
    ),
}
SURFACE = f"20090105;Superfície\r\nTS5;{'VOL IDI DELTA 50':60};0249;0364;{10**7:021}\r\n"


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def load(tmp_path, data):
    def load(*texts, replace=False, encoding="latin-1"):
        files = [tmp_path / ("cdi.csv" if text == CDI else f"file{at}") for at, text in enumerate(texts)]
        for file, text in zip(files, texts, strict=True):
            file.write_bytes(text.encode(encoding))
        return "\n".join(import_files(files, data, Hints(), replace)[0].notes)

    return load


def nodes(data, table="idi_vols"):
    return DataDirectory(data).table(table)[["delta", "vol"]].to_numpy().ravel().tolist()


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", FILES)
def test_every_file_gives_the_vol_behind_it(load, data, kind, encoding):
    assert not load(FILES[kind], FUTURES, CDI, encoding=encoding)
    assert nodes(data) == pytest.approx([idi_option(112_500, 0.01)[1], 0.01], rel=1e-4)
    assert nodes(data, "di1_option_vols") == pytest.approx([di1_option(0.12, 0.2)[1], 0.2], rel=1e-4)


def copom_record(session, expiry, strike, premium, decimals):
    return record(68, {12: session, 20: f"CPM3AB01CE{expiry}{strike:015}{premium:015}{decimals}"})


@pytest.mark.parametrize(
    ("terms", "ticker", "premium"),
    [
        (("20260302", "20260319", 9950, 4050, 2), "CPMH26C099500", 40.5),
        (("20230801", "20230803", 99750, 5825, 2), "CPMQ23C099750", 58.25),
        (("20210316", "20210318", 100750, 29610, 3), "CPMH21C100750", 29.61),
        (("20240115", "20240201", 10000, 0, 2), "CPMF24C100000", 0),
    ],
    ids=["two decimals", "three in the strike", "three in both", "decided in the month before"],
)
def test_premio_gives_copom_premiums_under_their_tickers(load, data, terms, ticker, premium):
    load(copom_record(*terms))
    assert DataDirectory(data).table("option_prices")[["ticker", "premium"]].to_numpy().tolist() == [[ticker, premium]]


def test_copom_premiums_join_the_others_of_a_nested_premio(load, data, tmp_path):
    def zipped(content):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr("Premio.txt", content)
        return buffer.getvalue()

    load(FUTURES, CDI)
    text = IDI_PREMIUMS + copom_record("20090105", "20090122", 9900, 1200, 2)
    (tmp_path / "RE090105.ex_").write_bytes(zipped(b"MZ" + bytes(500) + zipped(text)))
    import_files([tmp_path / "RE090105.ex_"], data, Hints())
    tickers = DataDirectory(data).table("option_prices")["ticker"]
    assert list(tickers) == ["CPMF09C099000", "IDIF10C112500", "IDIF10P112500"]


@pytest.mark.parametrize(("strike", "premium", "fault"), [(50, 100, "struck near 100"), (9950, 40500, "100 points")])
def test_an_impossible_copom_row_is_refused(load, strike, premium, fault):
    with pytest.raises(InputError, match=f"line 1: .*{fault}"):
        load(copom_record("20260302", "20260319", strike, premium, 2))


def test_files_that_quote_one_strike_give_one_node_and_import_once(load, data):
    load(CDI, *FILES.values())
    before = {file: file.read_bytes() for file in data.glob("*.csv")}
    assert not load(*FILES.values())
    assert len(nodes(data)) == len(nodes(data, "di1_option_vols")) == 2
    assert {file: file.read_bytes() for file in data.glob("*.csv")} == before


def test_a_new_premium_at_a_stored_strike_is_a_conflict(load, data):
    load(FUTURES, CDI, IDI_PREMIUMS + premio("IDI3", "20100104", 113_000, idi_option(113_000, 0.011)[0]))
    revised = premio("IDI3", "20100104", 112_500, idi_option(112_500, 0.012)[0])
    assert not load(premio("IDI3", "20100104", 112_500, idi_option(112_500, 0.01)[0] + 0.01))
    assert "--replace" in load(revised)
    assert nodes(data)[1::2] == pytest.approx([0.011, 0.01], rel=1e-4)
    load(revised, replace=True)
    assert nodes(data)[1::2] == pytest.approx([0.011, 0.012], rel=1e-4)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        (premio("IDI3", "20100104", 113_000, idi_option(113_000, 0.01)[0] + [0.05, 0]), "2 options.*parity.*line 5"),
        (premio("IDI3", "20100104", 100_000, [5000]), "below their intrinsic"),
        (premio("IDI3", "20100104", 113_000, [200_000]), "above what any vol"),
        (premio("IDI3", "20110103", 125_000, [500]), "outlive the last DI1"),
        (premio("D144", "20090701", 12, [100]), "does not name their DI1"),
    ],
    ids=["parity", "cheap", "dear", "long", "type 4"],
)
def test_unusable_premiums_are_reported_and_the_rest_imported(load, data, option, message):
    good = IDI_PREMIUMS + premio("IDI3", "20100104", 112_000, idi_option(112_000, 0.01)[0])
    assert pd.Series([load(FUTURES, CDI, good + option)]).str.contains(message).item()
    assert nodes(data)[1::2] == pytest.approx([0.01, 0.01], rel=1e-4)


def test_what_is_lacking_is_named_and_blocks_no_futures(load, data):
    with pytest.raises(InputError, match=r"DI1 settlements of 2009-01-05.*BD_Final"):
        load(FILES["deltas"])
    assert not data.exists()
    assert "DI1 settlements of 2009-01-05" in load(FILES["premio"])
    assert len(DataDirectory(data).table("option_prices")) == 4
    assert "CDI since 2009-01-02" in load(FILES["bulletin"])
    assert sorted(file.stem for file in data.glob("*.csv")) == ["di1_option_vols", "di1_settlements", "option_prices"]


def test_a_surface_needs_nothing_else(load, data):
    load(SURFACE)
    assert nodes(data) == [0.5, 0.01]
    with pytest.raises(InputError, match=r"line 2.*249 business days"):
        load(SURFACE.replace("0249", "0250"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [*FILES, "surface"])
def test_fuzz_ends_in_valid_tables_or_an_input_error(load, data, kind):
    load(FUTURES, CDI)
    rng, outcomes = random.Random(kind), set()
    for _ in range(40):
        text = FILES.get(kind, SURFACE)
        at = rng.choice([at for at, character in enumerate(text) if character != " "])
        try:
            load(text[:at] + rng.choice(["", "\0", "\n", ";", "-", "²", *"0123456789"]) + text[at + 1 :])
        except InputError:
            outcomes.add("refused")
        for file in data.glob("*vols.csv"):
            assert nodes(data, file.stem)
            outcomes.add("read")
            file.unlink()
    assert outcomes == {"read", "refused"}


@pytest.fixture
def published(shared_data, data, capsys):
    def published(day, *names):
        data.mkdir()
        (data / "cdi.csv").write_bytes((shared_data / "cdi.csv").read_bytes())
        if day:
            history = pd.read_csv(shared_data / "di1_settlements.csv.gz")
            history[history.date == day].to_csv(data / "di1_settlements.csv", index=False)
        assert main(["data", "import", *(str(shared_data / "raw" / name) for name in names), "--data", str(data)]) == 0
        return " ".join("".join(capsys.readouterr()).split())

    return published


def test_published_surface(published, data, shared_data):
    published(None, "SupVol_20140812.txt")
    ours, known = DataDirectory(data).table("idi_vols"), pd.read_csv(shared_data / "idi_vol_surface.csv")
    known = known.sort_values(["calendar_days", "delta"])
    assert (ours.maturity - ours.date).dt.days.tolist() == known.calendar_days.tolist()
    assert ours[["delta", "vol"]].to_numpy().tolist() == known[["delta", "vol"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("day", "base", "maturity", "days", "strike", "vol"),
    [
        ("2014-12-12", "2009-01-02", "2016-01-04", 263, 197_000, 0.008529503),
        ("2009-11-09", "2003-01-02", "2011-01-03", 289, 298_500, 0.01061),
    ],
)
def test_published_vols_keep_their_strikes(published, data, day, base, maturity, days, strike, vol):
    """B3's own deltas, 0.38 and 0.5030, are on the forward of the session before, so they would move the strikes."""
    published(day, f"DeltaOpcoes_{day.replace('-', '')}.txt")
    cdi, futures, table = (DataDirectory(data).table(name) for name in ("cdi", "di1_settlements", "idi_vols"))
    index = 1e5 * (1 + cdi.rate[(cdi.date >= base) & (cdi.date < day)]).prod() ** (1 / 252)
    forward = index * 1e5 / futures.settlement_pu[futures.maturity == maturity].item()
    delta = table.delta[(table.maturity == maturity) & (table.vol == vol)].item()
    assert delta == pytest.approx(black(forward, strike, vol * math.sqrt(days / 252))[1], abs=1e-9)


def test_published_premiums_on_the_wrong_index_are_not_imported(published, data):
    assert "706 options left out: their premiums break put-call parity" in published(
        "2014-12-12", "Premio_20141212.txt"
    )
    assert not DataDirectory(data).has("idi_vols")
    table = DataDirectory(data).table("di1_option_vols")
    smile = table[(table.expiry == "2015-07-01") & (table.maturity == "2016-01-04")]
    assert (smile.vol - 0.12023).abs().min() < 5e-6


def test_the_premiums_of_a_day_come_back_from_their_vols(published, data, shared_data):
    day = "2015-09-25"
    assert "left out" not in published(None, "BD_Final_20150925.txt", "BD_Arbit_20150925_cut.txt")
    listed = pd.read_csv(shared_data / "option_premiums.csv").query("date == @day")
    # Where the cheaper of a call and a put is at the floor of 0.01, neither has time value.
    listed = listed[listed.groupby(["product", "expiry", "strike"]).premium.transform("min") > 0.01]
    trades = [
        {"kind": "idi_option", "maturity": row.expiry, "strike": row.strike}
        if row.product == "IDI"
        else {"kind": "di1_option", "fixing": row.expiry, "maturity": row.underlying, "strike": f"{row.strike}%"}
        for row in listed.itertuples()
    ]
    for trade, row in zip(trades, listed.itertuples(), strict=True):
        trade.update(id=f"option{row.Index}", type=row.option_type)
    prices = market_kit.prices(kit.history(data, vols="quoted"), trades, day=day)
    errors = (listed.premium - [each["value"] for each in prices]).abs()
    assert set(listed["product"]) == {"IDI", "D11", "D12", "D13", "D14"}
    assert errors.max() <= 0.02


def test_the_parity_tolerance_grows_with_the_index(load, data):
    """A sound call and put that miss parity by over 0.03, since the PU's half cent is worth that at 606,600."""
    days = Calendar.latest().business_days(date(2026, 1, 2), date(2026, 8, 7))
    rate = (523_453.23 / 483_031.7588) ** (252 / len(days)) - 1
    pair = premio("IDI3", "20271001", 606_600, [1785.05, 1786.89]).replace("20090105", "20260807")
    future = "date,ticker,settlement_rate\n2026-08-07,DI1V27,0.13768\n"
    assert "left out" not in load(future, "date,cdi\n" + "".join(f"{day},{rate:.12%}\n" for day in days), pair)
    state = market_kit.state(kit.history(data), "2026-08-07")
    assert abs(1785.05 - 1786.89 - state.idi + 606_600 * state.curve.discount("2027-10-01")) > 0.03
    assert len(DataDirectory(data).table("idi_vols")) == 1


def test_a_price_reports_option_trades_are_counted(shared_data, data):
    batch, _ = import_files([shared_data / "raw" / "SPRD260112.zip"], data, Hints())
    assert any(": 9, such as" in note and "option" in note for note in batch.notes)  # four are on the IDI
