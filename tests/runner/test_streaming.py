"""A run too large for memory is kept on disk and read in pieces. Here the pieces are made small instead."""

import errno
import tempfile

import pandas as pd
import pytest

import kit
import simulator
from simulator.analysis import comparisons, summary
from simulator.results import large, read_run
from simulator.runner.run import Run

TRADES = [kit.NOTE | {"maturity": "6d"}, *(each | {"maturity": "5d", "book": "b"} for each in (kit.NOTE, kit.CALL))]
SCENARIO = kit.scenario(
    kit.HULL_WHITE | {"paths": 2500},
    TRADES,
    [kit.VASICEK],
    ["unhedged", "delta"],
    sweep={"methods.0.sigma": ["2%", "3%"]},
    output={"ledger_lanes": "worst:2", "format": "parquet"},
)


@pytest.fixture
def small_pieces(monkeypatch):
    def shrink():
        for module in (large, comparisons, summary):
            monkeypatch.setattr(module, "ROWS_AT_ONCE", 900)
        monkeypatch.setattr(large.pieces, "__defaults__", (900,))

    return shrink


def run_into(folder):
    return Run(simulator.Scenario.from_dict(SCENARIO), None, 1, None, None).into(folder, False, print)


def test_the_tables_are_those_of_a_run_in_memory(tmp_path, small_pieces, monkeypatch):
    whole = read_run(simulator.run(SCENARIO).save(tmp_path / "whole"))
    small_pieces()
    monkeypatch.setattr(comparisons, "_at_once", None)
    tables = run_into(tmp_path / "pieces")
    assert len(large._maps) > 5 and len(tables.outcomes) == 8 * 2500
    streamed = read_run(tmp_path / "pieces")
    for name in ("outcomes", "positions", "ledger", "holdings", "summary"):
        pd.testing.assert_frame_equal(getattr(streamed, name), getattr(whole, name), check_exact=True)
    for name, table in whole.extras.items():
        pd.testing.assert_frame_equal(streamed.extras[name], table, rtol=1e-11, atol=1e-12)  # order of sums
    assert sorted(path.name for path in tmp_path.iterdir()) == ["pieces", "whole"]
    assert (tmp_path / "pieces" / "report.html").exists()


def test_a_full_disk_is_a_message_and_keeps_the_chunks(tmp_path, small_pieces, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    small_pieces()
    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(simulator.InputError, match="space"):
        run_into(tmp_path / "out")
    assert list((tmp_path / "out.partial" / "chunks").glob("*.zip")) and not (tmp_path / "out").exists()
