import csv
import json

import numpy as np
import pandas as pd
import pytest
from fake_run import fake_run
from hypothesis import given
from hypothesis import strategies as st

from simulator.errors import InputError
from simulator.results import read_run
from simulator.results.directory import write_tables
from simulator.results.table_file import read_table, write_table

CONVERTED = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "007", "1e5", "200%", "1,5", "2026-01-02", "jan27", "TRUE", "NA"]
LEFT_ALONE = ["note[200%]", "2y", "DI1F27", "market", "strategies.0.every=1", "operação", 'a,"b"\nc']
FORMATS = ["csv", "parquet"]


@pytest.mark.parametrize("format", FORMATS)
def test_a_run_reads_back_exactly(tmp_path, format):
    run = fake_run(trades=[*CONVERTED, *LEFT_ALONE, "'007", ""], methods=["007"], strategies=["delta"], lanes=3)
    run.extras["nothing"] = pd.DataFrame()
    run.extras["odd"] = pd.DataFrame(
        {
            "=name": ["NA", None, ""],
            "count": pd.array([2**60 + 1, None, -3], "Int64"),
            "day": pd.to_datetime(["2020-01-02", None, "2020-01-03"]),
            "moment": pd.to_datetime(["2020-01-02 10:30", None, "2020-01-03 00:00"]),
        }
    )
    write_tables(run, tmp_path, format)
    back = read_run(tmp_path)
    assert back.info == run.info
    for name in ("outcomes", "summary", "ledger", "holdings", "positions"):
        pd.testing.assert_frame_equal(getattr(back, name), getattr(run, name), check_exact=True)
    assert back.extras.keys() == run.extras.keys()
    for name, frame in run.extras.items():
        pd.testing.assert_frame_equal(back.extras[name], frame, check_exact=True)


def test_floats_keep_every_bit_and_their_order_across_batches(tmp_path):
    values = np.random.default_rng(0).integers(0, 2**64, 100_000, dtype=np.uint64).view(np.float64)
    values = np.append(values[np.isfinite(values)], [-0.0, 5e-324, np.inf, -np.inf])
    path = tmp_path / "floats.csv"
    assert (
        read_table(path, write_table(pd.DataFrame({"x": values}), path))["x"].to_numpy().tobytes() == values.tobytes()
    )


@given(st.lists(st.text(st.sampled_from("'\"=-+,; \t\r\n0eNAç"), max_size=5), min_size=1))
def test_any_text_reads_back(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "text.csv"
    assert read_table(path, write_table(pd.DataFrame({"name": texts}), path))["name"].tolist() == texts


def test_a_spreadsheet_sees_text_as_text_and_numbers_as_numbers(tmp_path):
    write_tables(fake_run(CONVERTED + LEFT_ALONE, ["market"], ["delta"], lanes=1), tmp_path, "csv")
    assert (tmp_path / "outcomes.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "outcomes.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["trade"] for row in rows] == [f"'{name}" for name in CONVERTED] + LEFT_ALONE
    assert (rows[0]["costs"], rows[0]["start"], rows[0]["strike"]) == ("-40", "2015-01-02", "")


@pytest.mark.parametrize(
    ("file", "edit", "message"),
    [
        ("run.json", None, "has no run.json"),
        ("run.json", lambda text: text[:50], "run.json cannot be read"),
        ("run.json", lambda text: "[]", "not written by dihedge"),
        ("run.json", lambda text: json.dumps(json.loads(text) | {"format": 2}), "format 2.*Upgrade"),
        ("run.json", lambda text: json.dumps(json.loads(text) | {"tables": {}}), "no longer describes"),
        ("ledger.csv", None, "ledger.csv is missing"),
        ("ledger.csv", lambda text: text.replace(",", ";"), "saved by a spreadsheet"),
        ("ledger.csv", lambda text: text.replace("2015-01-02", "02/01/2015"), "02/01/2015"),
        ("ledger.csv", lambda text: text.replace("call", "put"), "nothing named 'put'"),
        ("summary.csv", lambda text: "".join(text.splitlines(True)[:3]), "2 rows, but the run wrote 12"),
    ],
)
def test_a_damaged_run_is_refused_with_its_cause(tmp_path, file, edit, message):
    write_tables(fake_run(lanes=2, sessions=2), tmp_path, "csv")
    path = tmp_path / file
    path.write_text(edit(path.read_text())) if edit else path.unlink()
    with pytest.raises(InputError, match=message):
        read_run(tmp_path)


@pytest.mark.parametrize("name", ["../outside", "ledger"])
def test_an_extra_table_cannot_land_on_another_file(tmp_path, name):
    run = fake_run(lanes=1, sessions=2)
    run.extras[name] = run.ledger
    with pytest.raises(InputError, match="cannot name an extra table"):
        write_tables(run, tmp_path / "run", "csv")
    assert not list(tmp_path.iterdir())
