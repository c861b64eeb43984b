"""Stopping and resuming `dihedge run`. A user's strategy holds the run still at a known chunk, so nothing is timed."""

import errno
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import simulator
from kit import thorough
from simulator.cli import main
from simulator.results.folder import RECORD
from simulator.runner import checkpoint, provenance

SCENARIO = """
[market]
kind = "hull_white"
rate = "12%"
alpha = 0.3
sigma = "2%"
paths = 33_000

[[trades]]
kind = "idi_option"
maturity = "10d"

[[trades]]
kind = "percent_cdi_note"
maturity = "5d"
percent = "200%"

[[strategies]]
kind = "mine.py:Mine"

[output]
report = false
"""
STRATEGY = """
import os, pathlib, time
from simulator import HedgeStrategy, InputError

class Mine(HedgeStrategy):
    def rebalance(self, book, state):
        stop = os.environ.get("SECOND_CHUNK") if state.context.paths[0] > 0 else None
        if stop == "wait":
            pathlib.Path("waiting").touch()
            time.sleep(60)
        elif stop:
            raise {"interrupt": KeyboardInterrupt, "refuse": InputError}[stop]("stopped")
        return [book.futures_against(book.deltas)]
"""
RUN = ["run", "study.toml", "--threads", "1", "--out", "runs/out"]


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(SCENARIO)
    (tmp_path / "mine.py").write_text(STRATEGY)


@pytest.fixture
def stopped(monkeypatch):
    def run(how="interrupt"):
        with monkeypatch.context() as patch:
            patch.setenv("SECOND_CHUNK", how)
            return main(RUN)

    return run


def files(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def untimed(folder):
    found = {str(name): content for name, content in files(folder).items()}
    manifest = json.loads(found["run.json"]) | {"timing": None}
    return found | {"run.json": manifest, RECORD: json.loads(found[RECORD]) | {"run.json": None}}


def assert_as_in_memory(tmp_path, settings=None):
    simulator.run(simulator.Scenario.load("study.toml", settings or {})).save("whole")
    assert untimed(tmp_path / "runs/out") == untimed(tmp_path / "whole")
    assert [entry.name for entry in (tmp_path / "runs").iterdir()] == ["out"]


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("name", ["SIGINT", thorough("SIGKILL")])
def test_a_stopped_process_resumes_to_the_same_bytes(tmp_path, name):
    command = [sys.executable, "-m", "simulator", *RUN]
    process = subprocess.Popen(
        command,
        env=os.environ | {"SECOND_CHUNK": "wait"},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
    )
    try:
        deadline = time.monotonic() + 100
        while not (tmp_path / "waiting").exists():
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
        said = process.communicate(timeout=50)[1]
    finally:
        process.kill()
    if name == "SIGINT":
        assert process.returncode == 130
        assert "1 of 2 chunks are kept" in said
        assert "--resume" in said
    resumed = subprocess.run([*command, "--resume"], capture_output=True, text=True, timeout=100, check=True)
    assert "1 of 2 chunks done" in resumed.stderr
    assert_as_in_memory(tmp_path)


@pytest.mark.parametrize("loses_fingerprint", [False, True])
def test_only_the_missing_chunks_run(tmp_path, stopped, monkeypatch, loses_fingerprint):
    stopped()
    if loses_fingerprint:
        (tmp_path / "runs/out.partial/chunks/fingerprint.json").write_bytes(b"")
    written, write = [], checkpoint.write_chunk
    monkeypatch.setattr(
        checkpoint, "write_chunk", lambda result, path, stamp: (written.append(path.name), write(result, path, stamp))
    )
    assert main([*RUN, "--resume"]) == 0
    assert written == ["000001.zip"]


@pytest.mark.parametrize("change", ["scenario", "data", "code", "versions", "CPU"])
def test_a_change_is_named_and_the_chunks_are_kept(tmp_path, stopped, monkeypatch, capsys, change):
    trades = tmp_path / "trades.csv"
    trades.write_text("id,kind,maturity\nlisted,idi_option,5d\n")
    (tmp_path / "study.toml").write_text(SCENARIO + '[[trades]]\nfile = "trades.csv"\n')
    assert stopped() == 130
    before, more = files(tmp_path / "runs"), []
    if change == "scenario":
        more, named = ["--set", "market.seed=99"], "the scenario (market.seed)"
    elif change == "data":
        trades.write_text(trades.read_text().replace("5d", "6d"))
        named = "trades.csv"
    elif change == "code":
        (tmp_path / "mine.py").write_text(STRATEGY + "# edited\n")
        named = "mine.py"
    elif change == "versions":
        real, named = provenance.version, "versions (numba)"
        monkeypatch.setattr(provenance, "version", lambda name: "0" if name == "numba" else real(name))
    else:
        monkeypatch.setattr(provenance, "_cpu", lambda: "another")
        named = "the CPU (model)"
    assert main([*RUN, "--resume", *more]) == 2
    said = capsys.readouterr().err
    assert named in said
    assert f"{change} (" in said
    assert files(tmp_path / "runs") == before


def test_with_nothing_to_resume_it_says_so_and_runs(tmp_path, capsys):
    assert main([*RUN, "--resume"]) == 0
    assert "nothing to resume" in capsys.readouterr().err
    assert_as_in_memory(tmp_path)


def test_without_resume_it_starts_again(tmp_path, stopped):
    stopped()
    assert main([*RUN, "--set", "market.seed=99"]) == 0
    assert_as_in_memory(tmp_path, {"market.seed": 99})


def test_a_damaged_chunk_is_run_again(tmp_path, stopped):
    stopped()
    chunk = tmp_path / "runs/out.partial/chunks/000000.zip"
    content = bytearray(chunk.read_bytes())
    content[1000] ^= 1
    chunk.write_bytes(content)
    assert main([*RUN, "--resume"]) == 0
    assert_as_in_memory(tmp_path)


def test_bad_input_after_a_chunk_leaves_nothing(tmp_path, stopped):
    assert stopped("refuse") == 2
    assert not (tmp_path / "runs").exists()


def test_a_full_disk_spoils_no_earlier_run_and_can_be_resumed(tmp_path, monkeypatch, capsys):
    assert main([*RUN, "--set", "market.seed=99"]) == 0
    earlier, write = files(tmp_path / "runs/out"), checkpoint.write_chunk

    def fill(result, path, stamp):
        if path.stem == "000001":
            raise OSError(errno.ENOSPC, "No space left on device")
        write(result, path, stamp)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "write_chunk", fill)
        assert main(RUN) == 2
    said = capsys.readouterr().err
    assert "No room to write" in said
    assert "--resume" in said
    assert files(tmp_path / "runs/out") == earlier
    assert main([*RUN, "--resume"]) == 0
    assert_as_in_memory(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="sets a limit on file sizes")
def test_a_chunk_that_the_system_cuts_short_leaves_nothing(tmp_path, capsys):
    import resource

    assert main(RUN) == 0
    earlier, limits = files(tmp_path / "runs"), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        status = main(RUN)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2
    assert "No room to write" in capsys.readouterr().err
    assert files(tmp_path / "runs") == earlier


def test_books_sweeps_and_worst_lanes_come_back_from_disk_unchanged(tmp_path):
    book = SCENARIO.replace("[[trades]]", '[[trades]]\nbook = "desk"')
    (tmp_path / "study.toml").write_text(book + 'ledger_lanes = "worst:2"\n[sweep]\n"market.seed" = [1, 2]\n')
    assert main(RUN) == 0
    assert len(simulator.Result.load("runs/out").positions) == 2 * 2 * 33_000
    assert_as_in_memory(tmp_path)
