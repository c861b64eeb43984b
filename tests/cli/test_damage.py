"""Consoles, disks and inputs at their worst."""

import errno
import io
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kit
import simulator
from simulator import InputError
from simulator.cli import main
from simulator.runner.checkpoint import Checkpoint
from simulator.runner.chunk import run_chunk
from simulator.runner.executors import available_cores
from simulator.runner.job import plan_job
from simulator.scenario.trade_file import shipped_file

SMALL = ["demo", "--set", "market.paths=4", "--set", "market.end=2d", "--set", "output.report=false"]


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "ascii"])
def test_output_survives_any_console(monkeypatch, tmp_path, encoding):
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", console)
    assert main(["run", *SMALL, "--set", "trades.0.id=nota Δ−σ✓", "--out", str(tmp_path / "run")]) == 0
    with pytest.raises(SystemExit):
        main(["estimate", "vasicek", "--help"])
    console.flush()
    assert "nota Δ−σ✓" in console.buffer.getvalue().decode()


def test_a_finished_run_that_cannot_replace_the_last_is_kept(monkeypatch, tmp_path, capsys):
    out, rename = tmp_path / "out", Path.rename
    assert main(["run", *SMALL, "--out", str(out)]) == 0

    def locked(source, target):
        if source == out / "summary.csv":
            raise PermissionError(errno.EACCES, "Access is denied", str(out))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked)
    capsys.readouterr()
    assert main(["run", *SMALL, "--set", "market.paths=8", "--out", str(out)]) == 2
    printed = capsys.readouterr()
    assert "8 paths" in printed.out and "out.new-1" in printed.err
    assert [simulator.load(each).outcomes.lane.max() for each in sorted(tmp_path.glob("out*"))] == [3, 7]


def test_a_full_disk_and_an_early_interrupt_give_one_line(monkeypatch, capsys):
    def failing(error):
        def fail(*_, **__):
            raise error

        return fail

    monkeypatch.setattr("simulator.cli.price.show", failing(OSError(errno.ENOSPC, "No space left on device")))
    assert main(["price", "demo"]) == 1
    monkeypatch.setattr("simulator.cli.build_parser", failing(KeyboardInterrupt()))
    assert main(["price", "demo"]) == 130
    assert len(capsys.readouterr().err.splitlines()) == 2


def interrupted_kernel(*_, **__):
    """Fail as numba does when Ctrl-C comes as a kernel returns its arrays."""
    try:
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as interrupt:
            raise SystemError("<function _numba_unpickle> returned a result with an exception set") from interrupt
    except SystemError as error:
        raise SystemError("CPUDispatcher returned a result with an exception set") from error


@pytest.mark.parametrize(
    "caller",
    [
        "dihedge_strategies.delta.Delta.rebalance",
        "simulator.engine.ledger.Ledger.close",
        "simulator.pricing.market.MarketMethod.value",
    ],
)
def test_ctrl_c_in_a_kernel_is_an_interrupt_whoever_called_it(monkeypatch, tmp_path, capsys, caller):
    monkeypatch.setattr(caller, interrupted_kernel)
    assert main(["run", *SMALL, "--out", str(tmp_path / "run")]) == 130
    assert capsys.readouterr().err == "dihedge: interrupted\n"
    for function in (simulator.run, simulator.optimise):
        with pytest.raises(KeyboardInterrupt):
            function(kit.scenario(kit.HULL_WHITE, [kit.CALL], costs={"per_contract": 1}))


def test_ctrl_c_in_a_kernel_of_another_command_is_an_interrupt_and_no_other_fault_is(monkeypatch):
    def broken(*_, **__):
        raise SystemError("a fault")

    monkeypatch.setattr("simulator.cli.price.show", interrupted_kernel)
    assert main(["price", "demo"]) == 130
    monkeypatch.setattr("simulator.cli.price.show", broken)
    with pytest.raises(SystemError):
        main(["price", "demo"])


def test_the_default_workers_respect_a_limit_on_cores(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # loky takes the least of this, the affinity and the CPU quota
    assert available_cores() == 1


@pytest.mark.parametrize("name", ["morning", "treasury", "forward_smile", "forward_periods"])
def test_printed_files_survive_redirection_in_windows_powershell(name, tmp_path, capsys):
    def redirect(argument, file):
        assert main(["scenarios", argument]) == 0
        printed = capsys.readouterr().out
        assert printed.isascii()
        file.write_text(printed.encode("cp1252").decode("cp850"), encoding="utf-16", newline="\r\n")

    redirect(name, tmp_path / "mine.toml")
    if shipped_file(f"{name}.csv"):
        redirect(f"{name}.csv", tmp_path / f"{name}.csv")
    copied = simulator.Scenario.load(tmp_path / "mine.toml")
    assert copied.resolved()["trades"] == simulator.Scenario.load(name).resolved()["trades"]


def test_a_cached_kernel_that_is_damaged_inside_is_compiled_again(tmp_path):
    def call():
        code = "import numpy as n; from simulator.kernels.risk import sum_rows as s; print(s(n.ones((3, 1))).item())"
        environment = os.environ | {"DIHEDGE_CACHE": str(tmp_path)}
        return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True).stdout

    assert call().strip() == b"3.0"
    file = max(tmp_path.rglob("*.nbc"), key=lambda each: each.stat().st_size)
    whole = file.read_bytes()
    file.write_bytes(damaged := whole[:512] + bytes(512) + whole[1024:])
    assert call().strip() == b"3.0"
    assert file.read_bytes() != damaged


def test_a_chunk_in_anothers_place_is_not_resumed(tmp_path):
    job = plan_job(
        simulator.Scenario.from_dict(
            kit.scenario(kit.HULL_WHITE | {"end": "1d"}, [kit.NOTE], sweep={"market.seed": [1, 2]})
        )
    )
    checkpoint = Checkpoint(tmp_path / "chunks", job)
    for index in range(2):
        checkpoint.add(index, run_chunk(job, index))
    first, second = sorted((tmp_path / "chunks").glob("*.zip"))
    second.write_bytes(first.read_bytes())
    assert Checkpoint(tmp_path / "chunks", job).finished == {0}
    (tmp_path / "chunks" / "fingerprint.json").write_text("[]")
    assert Checkpoint(tmp_path / "chunks", job).finished == {0}  # by its stamp alone


def test_many_small_combinations_take_little_memory_and_give_what_each_does_alone():
    market, notes = kit.HULL_WHITE | {"paths": 1000}, kit.NOTE | {"maturity": "3d", "quantity": list(range(1, 71))}
    alone = kit.run(market, [notes | {"quantity": 70}], output={"ledger_lanes": 0})
    tracemalloc.start()
    try:
        together, peak = kit.run(market, [notes], output={"ledger_lanes": 0}), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 70 * 1e6
    assert list(together.outcomes.total[-1000:]) == list(alone.outcomes.total)


def test_the_bands_are_the_quantiles_of_the_ledger(tmp_path):
    result = kit.run(kit.HULL_WHITE, [kit.CALL | {"maturity": "5d"}], output={"ledger_lanes": "all", "report": False})
    bands = pd.read_csv(result.save(tmp_path / "run") / "bands.csv")
    totals = result.ledger[kit.LINES].sum(axis=1).to_numpy().reshape(64, 6).cumsum(axis=1)
    assert np.allclose(bands[["total_q05", "total_q75"]].T, np.quantile(totals, [0.05, 0.75], axis=0))
    assert np.allclose(bands[kit.LINES].sum(axis=1), totals.mean(axis=0))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"trades.0.percent": "6000%", "trades.0.maturity": "40y", "market.end": "2d"}, "too large to be meant"),
        ({"market.paths": 1e30}, "market.paths: 1e.30 is too large"),
        ({"methods": [{"kind": "hjm", "paths": 10**12}]}, "methods.0.paths"),
        ({"market" + ".a" * 100: 1}, "nested too deeply|unknown"),
    ],
    ids=range(4),
)
def test_absurd_input_gets_one_message(settings, message):
    with pytest.raises(InputError, match=message):
        simulator.run(kit.scenario(kit.HULL_WHITE, [kit.NOTE]), set=settings)


def test_a_deeply_nested_file(tmp_path):
    (tmp_path / "deep.toml").write_text("[market" + ".a" * 3000 + "]\n")
    with pytest.raises(InputError, match="nested too deeply"):
        simulator.Scenario.load(tmp_path / "deep.toml")


def test_an_hjm_market_that_explodes_says_so(invented_history):
    market = {"kind": "hjm", "curve": "2016-01-04", "paths": 50, "gamma": 6, "data": str(invented_history)}
    with pytest.raises(InputError, match=r"without bound.*set a cap"):
        kit.run(
            market,
            [kit.NOTE | {"maturity": "20y", "percent": "110%"}],
            strategies=["unhedged"],
            output={"ledger_lanes": 0},
        )


def test_a_later_trade_in_a_book_changes_no_strip():
    future = {"kind": "di1_future", "start": "2026-01-07", "maturity": "H26", "book": "b"}
    alone, joined = (
        kit.outcomes_of(kit.HULL_WHITE, [kit.NOTE | {"book": "b"}, *others], [kit.VASICEK], ["strip"]).hedge_options
        for others in ([], [future])
    )
    assert alone.any() and joined.tolist() == pytest.approx(alone.tolist())
