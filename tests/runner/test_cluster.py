"""Clusters are started here, on loopback alone."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from datetime import date

import numpy as np
import pytest

from kit import CALL, HULL_WHITE, history, scenario
from simulator.errors import InputError
from simulator.runner import cluster, executors
from simulator.runner.executors import execute
from simulator.runner.job import plan_job
from simulator.scenario.scenario import as_scenario

distributed = pytest.importorskip("distributed")

MINE = """
import os
from pathlib import Path
from simulator import HedgeStrategy
from simulator.errors import InputError

class Mine(HedgeStrategy):
    def rebalance(self, book, state):
        {first}
        return [book.futures_against(book.deltas)]
"""


@pytest.fixture(autouse=True)
def time_limit():
    def give_up(*_):
        pytest.fail("timed out")

    previous = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(90)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, previous)


@pytest.fixture(scope="module")
def address():
    with cluster._local_cluster(2) as address:
        yield address


def users_job(folder, first="pass", market=HULL_WHITE | {"paths": 3000}, trade=CALL, **sections):
    file = folder / "mine.py"
    file.write_text(MINE.format(first=first))
    trades = [trade | {"maturity": "10d"}]
    job = plan_job(as_scenario(scenario(market, trades, strategies=[f"{file}:Mine"], **sections)))
    file.unlink()
    return job


def bits(job, workers=1, **options):
    shares = []
    found = [
        {
            (name, number, column): values.tolist() if values.dtype == object else values.tobytes()
            for name, tables in result.tables.items()
            for number, table in enumerate(tables)
            for column, values in ((column, np.asarray(values)) for column, values in table.items())
        }
        for result in execute(job, workers, shares.append, **options)
    ]
    assert all(found)
    assert "indices" in options or sum(shares) == pytest.approx(1)
    return found


def test_a_sweep_with_a_users_deleted_file_gives_the_same_bits(tmp_path, address):
    job = users_job(tmp_path, sweep={"market.sigma": ["1%", "2%", "3%"]})
    expected = bits(job)
    assert bits(job, scheduler=address) == expected
    for options in ({"scheduler": address}, {"workers": 2}):
        assert bits(job, indices=[2, 1], **options) == [expected[2], expected[1]]


def test_workers_need_no_data_directory(tmp_path, address, invented_history):
    data = shutil.copytree(invented_history, tmp_path / "data", copy_function=os.symlink)
    for folder, _, _ in os.walk(data):
        os.chmod(folder, 0o700)  # noqa: PTH101
    trade = CALL | {"start": date(2015, 4, 7)}
    expected = bits(users_job(tmp_path, market=history(data), trade=trade))
    job = users_job(tmp_path, market=history(data), trade=trade)
    shutil.rmtree(data)
    assert bits(job, scheduler=address) == expected


@pytest.mark.thorough
def test_a_worker_killed_mid_run_changes_no_bit(tmp_path):
    fuse = tmp_path / "fuse"
    dies_once = (
        f"if os.path.exists({str(fuse)!r}): os.rename({str(fuse)!r}, {str(fuse)!r} + '2'); os.kill(os.getpid(), 9)"
    )
    job = users_job(tmp_path, dies_once, sweep={"market.sigma": ["1%", "2%"]})
    expected = bits(job)
    fuse.touch()
    assert bits(job, 2, scheduler="local") == expected
    assert not fuse.exists()


def test_bad_input_on_a_worker_is_an_input_error(tmp_path, address):
    with pytest.raises(InputError, match="no such hedge"):
        bits(users_job(tmp_path, "raise InputError('no such hedge')"), scheduler=address)


def test_workers_with_other_libraries_are_refused(tmp_path, address, monkeypatch):
    ours = cluster._environment()
    monkeypatch.setitem(ours, "numpy", "0.1")
    with pytest.raises(InputError, match=r"worker tcp://127.* has numpy \S+ instead of 0.1; install the same"):
        bits(users_job(tmp_path), scheduler=address)


def test_a_local_cluster_listens_on_loopback_alone(address):
    import psutil

    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = [each for process in processes for each in process.net_connections() if each.status == "LISTEN"]
    assert {each.laddr.ip for each in listening} == {"127.0.0.1"}


@pytest.mark.thorough
def test_a_local_cluster_does_not_run_an_unguarded_script_again(tmp_path):
    script = tmp_path / "script.py"
    study = scenario(HULL_WHITE, [CALL | {"maturity": "5d"}])
    script.write_text(f"import simulator\nprint('began')\nsimulator.run({study!r}, scheduler='local')\n")
    done = subprocess.run([sys.executable, "-W", "ignore", script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("began\n", "")


def test_local_workers_leave_ctrl_c_to_the_parent(address):
    with distributed.Client(address, set_as_default=False) as client:
        assert set(client.run(signal.getsignal, signal.SIGINT).values()) == {signal.SIG_IGN}


def test_a_cluster_without_workers_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0.1)
    with cluster._local_cluster(0) as empty, pytest.raises(InputError, match="has no workers"):
        bits(users_job(tmp_path), scheduler=empty)


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
    with pytest.raises(InputError, match=f"cannot reach scheduler tcp://127.0.0.1:{port}"):
        bits(users_job(tmp_path), scheduler=f"tcp://127.0.0.1:{port}")


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[cluster\]"):
        bits(users_job(tmp_path), scheduler="local")


def test_a_process_that_dies_is_explained(tmp_path):
    job = users_job(tmp_path, "os._exit(1)")
    with pytest.raises(InputError, match="a worker process died"):
        list(executors._in_processes(job, 1, lambda share: None, [0]))


def test_only_a_few_chunks_run_ahead_of_the_reader():
    submitted = []
    next(executors._ahead(submitted.append, range(1000), workers=2))
    assert len(submitted) == 8
