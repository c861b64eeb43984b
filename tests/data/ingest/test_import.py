import gzip
import io
import random
import zipfile

import pandas as pd
import pytest

from simulator.cli import main
from simulator.data import DataDirectory, archives, limits
from simulator.errors import InputError

TABLE = b"date,ticker,settlement_pu\n2015-04-07,DI1F16,91201.39\n"
SGS = b'"data";"valor"\n"02/01/2023";"0,050788"\n"13/01/2023";"0,050788"\n'


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        file = tmp_path / "downloads" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
        return file

    return save


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def run(data, capsys):
    def run(*arguments):
        status = main(["data", "import", *map(str, arguments), "--data", str(data)])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        gzip.compress(TABLE, mtime=0),
        zipped({"a/b.csv": TABLE, "__MACOSX/a/._b.csv": b"x", "a/": b""}),
        zipped({"inner.zip": zipped({"../b.csv": TABLE})}),
        zipped({"TS.ex_": b"MZ" + bytes(500) + zipped({"b": gzip.compress(TABLE, mtime=0)})}),
    ],
    ids=["plain", "gzip", "zip", "zip in zip", "self-extracting"],
)
def test_packing_makes_no_difference(run, save, data, content):
    status, output = run(save("download", content))
    assert status == 0 and "1 added" in output
    assert DataDirectory(data).table("di1_settlements").settlement_pu.tolist() == [91201.39]


def test_a_workbook_is_not_unpacked(run, save, data):
    book = io.BytesIO()
    pd.read_csv(io.BytesIO(TABLE)).to_excel(book, index=False)
    assert run(save("a.zip", zipped({"mine.xlsx": book.getvalue()})))[0] == 0
    assert DataDirectory(data).table("di1_settlements").settlement_pu.tolist() == [91201.39]


@pytest.mark.parametrize(("flags", "kept"), [([], 91201.39), (["--replace"], 91201.5)])
def test_files_that_disagree_are_both_named(run, save, data, flags, kept):
    folder = save("a.csv", TABLE).parent
    save("more/b.csv", TABLE.replace(b".39", b".50"))
    save(".DS_Store", b"x")
    status, output = run(folder, *flags)
    assert status == 0 and "1 conflicting" in output and "a.csv" in output and "b.csv" in output
    assert DataDirectory(data).table("di1_settlements").settlement_pu.tolist() == [kept]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"b": TABLE})[:-30], "cut short"),
        (gzip.compress(TABLE, mtime=0)[:-6], "cut short"),
        (TABLE.replace(b"04-07", b"04-05"), "weekend"),
    ],
    ids=["cut zip", "cut gzip", "Sunday"],
)
def test_one_bad_file_stops_the_whole_import(run, save, data, content, cause):
    status, output = run(save("good.csv", TABLE), save("bad", content))
    assert status == 2 and cause in output and "bad" in output
    assert not data.exists()


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("LARGEST_FILE", 10, TABLE),
        ("LARGEST_UNZIPPED", 80, zipped({"a": TABLE, "b": TABLE})),
        ("LARGEST_UNZIPPED", 80, gzip.compress(TABLE * 2, mtime=0)),
        ("DEEPEST_NESTING", 1, zipped({"a": zipped({"b": TABLE})})),
        ("MOST_MEMBERS", 1, zipped({"a": TABLE, "b": TABLE})),
    ],
    ids=["file", "zip", "gzip", "nesting", "members"],
)
def test_limits(run, save, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    status, output = run(save("big", content))
    assert status == 2 and "more than the limit" in output


def test_a_damaged_archive_gives_its_true_content_or_a_message(save):
    rng, refused = random.Random(0), 0
    for _ in range(300):
        content = bytearray(rng.choice([zipped({"a": zipped({"b": TABLE})}), gzip.compress(TABLE, mtime=0)]))
        content[rng.randrange(4, len(content))] = rng.randrange(256)
        try:
            assert [source.head for source in archives.sources(save("x", content))] == [TABLE]
        except InputError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(("series", "table"), [("11", "selic"), ("12", "cdi")])
def test_an_sgs_number_gives_the_table_and_the_unit(run, save, data, series, table):
    assert run(save("download.csv", SGS), "--series", series)[0] == 0
    assert DataDirectory(data).table(table).rate.tolist() == [0.1365, 0.1365]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--series"),
        (["--series", "432"], "target"),
        (["--series", "12", "--unit", "percent"], "means --unit percent-daily"),
        (["--series", "cdi", "--table", "selic"], "means --table cdi"),
        (["--table", "di"], "no such table"),
        (["missing.csv"], "does not exist"),
    ],
)
def test_bad_arguments(run, save, flags, cause):
    status, output = run(save("download.csv", SGS), *flags)
    assert status == 2 and cause in output


def test_the_last_version_of_a_price_report_stands(run, save, data, shared_data):
    final = (shared_data / "raw" / "BVBG.086_20210423_cut.xml").read_bytes()
    versions = {"BVBG.086_2.xml": final, "BVBG.086_1.xml": final.replace(b">569605<", b">1<")}
    status, output = run(save("PR210423.zip", zipped(versions)))
    assert status == 0 and "0 conflicting" in output and "the last by name" in output
    assert DataDirectory(data).table("di1_settlements").set_index("ticker").open_interest["DI1F27"] == 569605


def test_the_exchanges_files_agree_with_the_history_and_import_once(run, data, shared_data):
    patterns = ("SPRD*", "BVBG*", "BD_Final*", "ajustes*", "Trade*", "pyield*")
    files = [file for pattern in patterns for file in sorted((shared_data / "raw").glob(pattern))]
    assert run(*files)[0] == 0
    before = (data / "di1_settlements.csv").read_bytes()
    assert "0 added" in run(*files)[1]
    assert (data / "di1_settlements.csv").read_bytes() == before
    ours, history = (DataDirectory(path).table("di1_settlements") for path in (data, shared_data))
    both = ours.merge(history, on=["date", "maturity"])
    assert both.date.nunique() == 11
    assert both.settlement_pu_x.tolist() == both.settlement_pu_y.tolist()
