"""`simulator.run`."""

import ctypes
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from simulator.analysis import analyse
from simulator.errors import InputError, located
from simulator.results import CHUNKS, NoRoom, RunTables, publishing
from simulator.runner import worst
from simulator.runner.checkpoint import Checkpoint
from simulator.runner.collect import Collector
from simulator.runner.executors import Progress, available_cores, execute
from simulator.runner.job import Job, plan_job
from simulator.runner.market_table import market_table
from simulator.runner.provenance import provenance
from simulator.runner.result import Result, write_run
from simulator.scenario.scenario import Scenario

AnyScenario = Scenario | Mapping[str, Any] | str | Path


def as_scenario(scenario: AnyScenario) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    return Scenario.from_dict(scenario) if isinstance(scenario, Mapping) else Scenario.load(scenario)


def run(
    path_or_scenario: AnyScenario,
    *,
    data: str | Path | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    observers: Sequence[object] = (),
    progress: Progress | None = None,
) -> Result:
    """Run a scenario: a file, a shipped name, a dict or a Scenario. Raises InputError on bad input.

    `data` overrides the data directory. `threads` defaults to all cores, and does not change the results.
    `scheduler` is the address of a Dask cluster to run on, or "local" to start one.
    `observers` get each day's events. `progress` is called with each share of the run as it is done.
    """
    scenario = as_scenario(path_or_scenario)
    began, workers = time.perf_counter(), worker_count(threads)
    with located(scenario.origin):
        job = plan_job(scenario, data)
        collector = _collect(job, workers, progress, observers, scheduler)
    return Result(assemble(job, collector, workers, began))


def worker_count(threads: int | None) -> int:
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}; use 1 or more")
    return threads or available_cores()


def assemble(job: Job, collector: Collector, workers: int, began: float) -> RunTables:
    """The run's tables, once the collector has every chunk. `began` is a reading of `time.perf_counter`."""
    scenario = job.scenario
    with located(scenario.origin):
        frames = {name: collector.frame(name) for name in ("outcomes", "ledger", "holdings", "positions")}
        warnings = collector.warnings()
        if scenario.output.worst:
            losers = worst.worst_outcomes(frames["outcomes"], scenario.output.worst)
            replay = _collect(worst.replay_job(job, losers), workers)
            frames |= {name: worst.only(replay.frame(name), losers) for name in ("ledger", "holdings")}
            if not worst.repeats(replay.frame("outcomes"), losers):
                warnings.append(worst.UNREPEATABLE)
    sampling = "paths" if job.cases[0].source.paths else "starts"
    summary, comparisons = analyse(frames["outcomes"], sampling)
    uses_vols = bool(frames["ledger"]["vega"].any() or frames["outcomes"]["strike"].notna().any())
    extras = {"bands": collector.frame("bands"), "comparisons": comparisons, "market": market_table(job, uses_vols)}
    info = provenance(job) | {"sampling": sampling, "warnings": warnings}
    info["timing"] = {"seconds": round(time.perf_counter() - began, 3), "threads": workers, "chunks": len(job.chunks)}
    return RunTables(summary=summary, info=info, extras=extras, **frames)


def _collect(
    job: Job,
    workers: int,
    progress: Progress | None = None,
    observers: Sequence[object] = (),
    scheduler: str | None = None,
) -> Collector:
    collector = Collector(job)
    with closing(execute(job, workers, progress or (lambda share: None), observers, scheduler=scheduler)) as results:
        for index, result in enumerate(results):
            collector.add(index, result)
    return collector


def run_into(
    out: Path,
    scenario: Scenario,
    *,
    data: str | Path | None,
    threads: int | None,
    scheduler: str | None,
    resume: bool,
    progress: Progress,
    tell: Callable[[str], None],
) -> RunTables:
    """`tell` gets a sentence for the user when chunks are taken up, and when they are left behind."""
    began, workers = time.perf_counter(), worker_count(threads)
    with located(scenario.origin):
        job = plan_job(scenario, data)  # first, so that a mistyped scenario costs no earlier chunks
    total = len(job.chunks)
    with publishing(out, resume=resume) as staging:
        checkpoint = Checkpoint(staging / CHUNKS, job)
        found = len(checkpoint.finished)
        if found:
            tell(f"resuming, with {found:,} of {total:,} chunks done")
            progress(sum(job.chunks[index].seconds for index in checkpoint.finished) / job.seconds)
        elif resume:
            tell(f"nothing to resume in {staging}; running from the start")
        try:
            with located(scenario.origin):
                if missing := [index for index in range(total) if index not in checkpoint.finished]:
                    with closing(execute(job, workers, progress, indices=missing, scheduler=scheduler)) as results:
                        for index, result in zip(missing, results, strict=True):
                            checkpoint.add(index, result)
                _return_freed_memory()
                collector = Collector(job, compact=True)
                for index in range(total):
                    collector.add(index, checkpoint.read(index))
            tables = assemble(job, collector, workers, began)
            _return_freed_memory()
            write_run(tables, staging)
        except BaseException as error:
            # Bad input would fail again. But a cluster may only have been lost, and an earlier run's chunks stay.
            if isinstance(error, InputError) and not (isinstance(error, NoRoom) or found or scheduler):
                checkpoint.discard()
            if checkpoint.finished:
                tell(
                    f"{len(checkpoint.finished):,} of {total:,} chunks are kept in {staging}; "
                    "to go on, repeat the command with --resume"
                )
            raise
    return tables


def _return_freed_memory() -> None:
    """glibc keeps what each thread has freed, where the next stage cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
