import errno
import gzip
import io
import os
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pyarrow.csv
import pytest

from simulator.data import DataDirectory
from simulator.data.ingest import store
from simulator.data.raw import RawTable
from simulator.data.schemas import SCHEMAS
from simulator.errors import InputError

DI1 = "di1_settlements"
HEADER = "date,ticker,settlement_pu,settlement_rate,volume\n"
DAYS = [f"2015-03-{day:02}" for monday in (2, 9, 16, 23) for day in range(monday, monday + 5)]


def raw(text):
    return RawTable("new.csv", pyarrow.csv.read_csv(io.BytesIO(text.encode())), str)


def cdi(*rows):
    return {"cdi": store.checked("cdi", raw("date,rate\n" + "\n".join(rows)))}


def di1(*rows):
    return {DI1: store.checked(DI1, raw(HEADER + "\n".join(rows)))}


def counts(report):
    (table,) = report.tables.values()
    return table.added, table.unchanged, table.filled, table.conflicting


def contents(directory):
    return {file.name: file.read_bytes() for file in directory.iterdir() if "lock" not in file.name}


def test_merging_twice_writes_nothing(tmp_path):
    rows = di1("2015-04-07,DI1F16,91201.39,,", "2015-04-07,DI1N15,,0.13003,5")
    assert counts(store.merge(tmp_path, rows, False)) == (2, 0, 0, 0)
    before = contents(tmp_path), (tmp_path / f"{DI1}.csv").stat().st_ino
    for replace in (False, True):
        assert counts(store.merge(tmp_path, rows, replace)) == (0, 2, 0, 0)
    assert (contents(tmp_path), (tmp_path / f"{DI1}.csv").stat().st_ino) == before
    assert DataDirectory(tmp_path).table(DI1).settlement_pu.tolist() == [97225.66, 91201.39]


def test_a_conflict_is_reported_and_replaced_only_on_request(tmp_path):
    store.merge(tmp_path, cdi("2015-04-06,0.126"), False)
    new = cdi("2015-04-06,0.127", "2015-04-07,0.128")
    report = store.merge(tmp_path, new, False)
    assert counts(report) == (1, 0, 0, 1)
    assert "2015-04-06: rate 0.126 in cdi.csv, but rate 0.127" in str(report) and "--replace" in str(report)
    assert DataDirectory(tmp_path).table("cdi").rate.tolist() == [0.126, 0.128]
    assert counts(store.merge(tmp_path, new, True)) == (0, 1, 0, 1)
    assert DataDirectory(tmp_path).table("cdi").rate.tolist() == [0.127, 0.128]


@pytest.mark.parametrize(
    ("old", "new", "outcome", "pu"),
    [
        ("91201.39,0.1329,7", "91201.39,,", (0, 1, 0, 0), 91201.39),
        ("91201.39,,7", ",0.1329,", (0, 0, 1, 0), 91201.39),
        (",0.1329,7", "91201.39,,", (0, 0, 1, 0), 91201.39),
        ("91201.39,0.1329,", "91201.39,0.1329,7", (0, 0, 1, 0), 91201.39),
        ("91201.50,0.1329,7", ",0.1329,", (0, 1, 0, 0), 91201.50),
        (",0.1329,7", "91201.50,0.1329,", (0, 0, 1, 0), 91201.50),
        ("91201.40,0.1329,7", "91201.39,0.1329,", (0, 0, 0, 1), 91201.39),
        ("91201.39,0.1329,7", "91201.39,0.14,", (0, 0, 0, 1), 91201.39),
        ("91000,,7", ",0.1329,", (0, 0, 0, 1), 91201.39),
        ("91201.39,0.1329,3", "91201.39,,7", (0, 0, 0, 1), 91201.39),
    ],
)
def test_each_side_is_compared_by_what_it_states(tmp_path, old, new, outcome, pu):
    store.merge(tmp_path, di1(f"2015-04-07,DI1F16,{old}"), False)
    assert counts(store.merge(tmp_path, di1(f"2015-04-07,DI1F16,{new}"), True)) == outcome
    assert DataDirectory(tmp_path).table(DI1)[["settlement_pu", "volume"]].to_numpy().tolist() == [[pu, 7]]


@pytest.mark.parametrize("prices", [",0.1329", "91201.50,"])
def test_values_that_the_schema_derived_are_no_conflict(tmp_path, prices):
    store.merge(tmp_path, di1("2015-04-07,DI1F16,91201.50,0.1329,7"), False)
    new = {DI1: SCHEMAS[DI1].check(raw(f"{HEADER}2015-04-07,DI1F16,{prices},"))}
    assert store.merge(tmp_path, new, False).tables[DI1].conflicting == 0


@pytest.mark.parametrize("suffix", [".csv", ".csv.gz", ".parquet"])
def test_the_format_and_the_users_columns_survive(tmp_path, suffix):
    file = tmp_path / f"CDI{suffix}"
    mine = pd.DataFrame({"Conta": ["007", "NA"], "Date": DAYS[1:3], "rate": [0.12, 0.13], "nota": ['ação, "x"', "=1"]})
    mine.to_parquet(file) if suffix == ".parquet" else mine.to_csv(file, index=False, encoding="latin-1")
    store.merge(tmp_path, cdi(f"{DAYS[0]},0.11", f"{DAYS[2]},0.14"), True)
    assert list(contents(tmp_path)) == [file.name]
    if suffix == ".parquet":
        saved = pd.read_parquet(file).fillna("")
    else:
        saved = pd.read_csv(file, encoding="utf-8", na_filter=False, dtype={"Conta": str})
    assert saved.to_dict("list") == {
        "Conta": ["", "007", "NA"],
        "Date": DAYS[:3],
        "rate": [0.11, 0.12, 0.14],
        "nota": ["", 'ação, "x"', "=1"],
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_that_gains_rows_becomes_utf8(tmp_path, encoding):
    file = tmp_path / "cdi.csv"
    file.write_bytes("date,rate,nota\r\n2015-03-02,0.12,“ação”\r\n,,\r\n".encode(encoding))
    file.chmod(0o640)
    mode = file.stat().st_mode
    store.merge(tmp_path, cdi("2015-03-03,0.13"), False)
    assert file.read_bytes() == "date,rate,nota\n2015-03-02,0.12,“ação”\n2015-03-03,0.13,\n".encode()
    assert file.stat().st_mode == mode


@pytest.mark.parametrize(
    "content", [b"date,rate\n2015-03-02,oops\n", b"Data;CDI\n23/03/2015;12,6%\n", gzip.compress(b"x", mtime=0)[:-3]]
)
def test_a_table_that_cannot_be_preserved_is_left_alone(tmp_path, content):
    (tmp_path / "cdi.csv").write_bytes(content)
    with pytest.raises(InputError, match=r"cdi\.csv"):
        store.merge(tmp_path, di1("2015-04-07,DI1F16,91201.39,,") | cdi("2015-04-07,0.12"), False)
    assert contents(tmp_path) == {"cdi.csv": content}


@pytest.mark.parametrize("replace", [False, True])
def test_overlapping_batches_agree_with_a_dictionary(tmp_path, replace):
    rng, expected = random.Random(3), {}
    for _ in range(6):
        rows = [(rng.choice(DAYS), rng.choice([0.11, 0.12])) for _ in range(6)]
        for day, rate in rows:
            expected[day] = rate if replace else expected.get(day, rate)
        frames = {"cdi": pd.concat([cdi(f"{day},{rate}")["cdi"] for day, rate in rows], ignore_index=True)}
        assert sum(counts(store.merge(tmp_path, frames, replace))) == len(dict(rows))
        before = contents(tmp_path)
        store.merge(tmp_path, frames, replace)
        assert contents(tmp_path) == before
        assert pd.read_csv(tmp_path / "cdi.csv").to_numpy().tolist() == [list(row) for row in sorted(expected.items())]


def test_concurrent_merges_lose_nothing(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda rows: store.merge(tmp_path, rows, False), [cdi(f"{day},0.12") for day in DAYS[:8]]))
    assert pd.read_csv(tmp_path / "cdi.csv").date.tolist() == DAYS[:8]


def test_a_full_disk_changes_no_table(tmp_path, monkeypatch):
    store.merge(tmp_path, cdi("2015-04-06,0.12"), False)
    before, synced = contents(tmp_path), []

    def fsync(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space left"):
        store.merge(tmp_path, cdi("2015-04-07,0.12") | di1("2015-04-07,DI1F16,91201.39,,"), False)
    assert contents(tmp_path) == before


DIE_WHILE_WRITING = """
import os, sys
from pathlib import Path
from simulator.data.ingest import store
from simulator.data import DataDirectory
os.fsync = lambda _: os._exit(9)
store.merge(Path(sys.argv[1]), {"cdi": DataDirectory(sys.argv[2]).table("cdi")}, False)
"""


def test_a_killed_merge_loses_nothing_and_blocks_nobody(tmp_path):
    data, other, new = tmp_path / "data", tmp_path / "other", cdi("2015-04-07,0.13")
    store.merge(data, cdi("2015-04-06,0.12"), False)
    store.merge(other, new, False)
    before = (data / "cdi.csv").read_bytes()
    assert subprocess.run([sys.executable, "-c", DIE_WHILE_WRITING, data, other], timeout=60).returncode == 9
    assert (data / "cdi.csv").read_bytes() == before
    assert counts(store.merge(data, new, False)) == (1, 0, 0, 0)
    assert list(contents(data)) == ["cdi.csv"]


def test_a_column_that_is_read_under_another_name_is_not_shadowed(tmp_path):
    content = b"date,ticker,settlement_rate,PU\n2015-04-07,DI1F16,0.1329,91201.50\n"
    (tmp_path / f"{DI1}.csv").write_bytes(content)
    with pytest.raises(InputError, match="layout of your own"):
        store.merge(tmp_path, di1("2015-04-07,DI1N15,97225.66,,"), False)
    assert contents(tmp_path) == {f"{DI1}.csv": content}
