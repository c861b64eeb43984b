"""The estimates that `check` prints. Time is read from a clock that the test drives."""

import re
from types import SimpleNamespace

import pytest

from kit import CALL, HULL_WHITE, scenario
from simulator import run
from simulator.cli import main
from simulator.runner import check
from simulator.runner.job import plan_job
from simulator.scenario.scenario import as_scenario


@pytest.mark.parametrize("seconds_a_path_day", [1e-6, 1e-3])
def test_time_follows_the_cost_of_a_day_even_when_few_paths_are_played(monkeypatch, seconds_a_path_day):
    now, played = [0.0], []

    def run_chunk(job, index, observers):
        played.append(len(job.chunks[index].paths))
        for _ in range(101):
            now[0] += played[-1] * seconds_a_path_day
            observers[0].on_close(SimpleNamespace(state=SimpleNamespace(date=None)))

    monkeypatch.setattr(check, "run_chunk", run_chunk)
    monkeypatch.setattr(check, "time", SimpleNamespace(thread_time=lambda: now[0]))
    monkeypatch.setattr(check, "available_cores", lambda: 1)
    for allowance in ("_SECONDS_TO_START", "_SECONDS_A_REPORT", "_SECONDS_A_ROW"):
        monkeypatch.setattr(check, allowance, 0)
    market, call = HULL_WHITE | {"paths": 1024 * 64}, CALL | {"maturity": "100d"}
    job = plan_job(as_scenario(scenario(market, [call], output={"ledger_lanes": 0})))
    assert check.estimate_footprint(job).seconds == pytest.approx(1024 * 64 * 101 * seconds_a_path_day)
    assert max(played) * seconds_a_path_day < 0.25


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_disk_is_within_a_factor_of_two_of_the_files(tmp_path, format):
    small = scenario(HULL_WHITE | {"paths": 5000}, [CALL], output={"report": False, "format": format})
    written = sum(file.stat().st_size for file in run(small).save(tmp_path / "run").iterdir())
    assert 0.5 < check.estimate_footprint(plan_job(as_scenario(small))).disk / written < 2


def test_check_says_that_they_are_estimates(capsys):
    assert main(["check", "demo", "--set=market.paths=64"]) == 0
    assert re.search(r"estimates.*\ntime: +about \d+ .*\nmemory: +about .*B\ndisk: +about .*B", capsys.readouterr().out)
