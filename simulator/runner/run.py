"""`run`: from a scenario to its tables, in memory or into a directory that can be resumed."""

import ctypes
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from numbers import Integral
from pathlib import Path
from typing import Any

from simulator.analysis import analyse
from simulator.analysis.equity import equity_curves, equity_statistics
from simulator.analysis.method_tests import method_tests
from simulator.analysis.summary import analyse_profits
from simulator.errors import InputError, announce, located
from simulator.reporting.cases import without_options
from simulator.results.access import NoRoom
from simulator.results.publish import CHUNKS, publishing
from simulator.results.tables import RunTables
from simulator.runner import worst
from simulator.runner.checkpoint import Checkpoint
from simulator.runner.collect import Collector
from simulator.runner.executors import Progress, available_cores, execute
from simulator.runner.job import Job, plan_job
from simulator.runner.market_table import market_table
from simulator.runner.provenance import provenance
from simulator.runner.result import Result, write_run
from simulator.scenario.scenario import AnyScenario, Scenario, as_scenario
from simulator.scenario.sweep import BASE, contest_names


def run(
    path_or_scenario: AnyScenario,
    *,
    data: str | Path | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    observers: Sequence[object] = (),
    progress: Progress | None = None,
    set: Mapping[str, Any] | None = None,
) -> Result:
    """Run a scenario: a file, a shipped name, a dict or a Scenario. Raises InputError on bad input.

    `data` overrides the data directory, and `set` any setting: {"market.paths": 1000}. `threads` defaults to all
    cores, and does not change the results. `scheduler` is the address of a Dask cluster to run on, or "local" to start
    one. `observers` get each day's events. `progress` is called with each share of the run as it is done.
    """
    result = Result(Run(as_scenario(path_or_scenario, set), data, threads, scheduler, progress, observers).tables())
    announce(result.warnings)
    return result


class Run:
    """A planned job, and who will work on it."""

    def __init__(
        self,
        scenario: Scenario,
        data: str | Path | None,
        threads: int | None,
        scheduler: str | None,
        progress: Progress | None,
        observers: Sequence[object] = (),
    ) -> None:
        if threads is not None and not (isinstance(threads, Integral) and threads >= 1):
            raise InputError(f"threads is {threads!r}; use 1 or more")
        self._began, self._workers = time.perf_counter(), int(threads or available_cores())
        self._scheduler, self._progress, self._observers = scheduler, progress or _unwatched, observers
        self.finished: RunTables | None = None
        with located(scenario.origin):
            self._job = plan_job(scenario, data)

    def tables(self, checkpoint: Checkpoint | None = None, folder: Path | None = None) -> RunTables:
        """With a checkpoint, only the chunks that it lacks are run, and all wait on disk until the last is done.

        With a `folder`, long tables are mapped from nameless files there.
        """
        job, collector = self._job, Collector(self._job, folder)
        missing = [index for index in range(len(job.chunks)) if not checkpoint or index not in checkpoint.finished]
        results = execute(
            job, self._workers, self._progress, self._observers, indices=missing, scheduler=self._scheduler
        )
        with located(job.scenario.origin), closing(results):
            for index, result in zip(missing, results, strict=True):
                (checkpoint or collector).add(index, result)
            if checkpoint:
                _return_freed_memory()
                for index in range(len(job.chunks)):
                    collector.add(index, checkpoint.read(index))
            return self._assembled(collector)

    def into(self, out: Path, resume: bool, tell: Callable[[str], None]) -> RunTables:
        """Write the run's directory. `tell` gets a sentence when chunks are taken up, and when they are left behind."""
        job, total = self._job, len(self._job.chunks)
        with publishing(out, resume=resume) as staging:
            checkpoint = Checkpoint(staging / CHUNKS, job)
            if found := len(checkpoint.finished):
                tell(f"resuming, with {found:,} of {total:,} chunks done")
                self._progress(sum(job.chunks[index].seconds for index in checkpoint.finished) / job.seconds)
            elif resume:
                tell(f"nothing to resume in {staging}; running from the start")
            try:
                tables = self.tables(checkpoint, staging.parent)
                _return_freed_memory()
                write_run(tables, staging)
                self.finished = tables
            except BaseException as error:
                # Bad input would fail again. But a cluster may only have been lost, and an earlier run's chunks stay.
                if isinstance(error, InputError) and not (isinstance(error, NoRoom) or found or self._scheduler):
                    checkpoint.discard()
                if checkpoint.finished:
                    tell(
                        f"{len(checkpoint.finished):,} of {total:,} chunks are kept in {staging}; "
                        "to go on, repeat the command with --resume"
                    )
                raise
        return tables

    def _assembled(self, collector: Collector) -> RunTables:
        job, warnings = self._job, collector.warnings()
        frames = {name: collector.frame(name) for name in ("outcomes", "ledger", "holdings", "positions")}
        if count := job.scenario.output.worst:
            losers = worst.worst_outcomes(frames["outcomes"], count)
            again = worst.replay_job(job, losers)
            replay = Collector(again)
            with closing(execute(again, self._workers, _unwatched)) as results:
                for index, result in enumerate(results):
                    replay.add(index, result)
            frames |= {name: worst.only(replay.frame(name), losers) for name in ("ledger", "holdings")}
            if not worst.repeats(replay.frame("outcomes"), losers):
                warnings.append(worst.UNREPEATABLE)
        sampling = "paths" if job.cases[0].source.paths else "starts"
        summarise = analyse if job.scenario.trades else analyse_profits
        summary, comparisons = summarise(frames["outcomes"], sampling, _contests(job))
        moves = collector.frame("moves")
        if job.scenario.trades:
            summary = summary.assign(**method_tests(frames["outcomes"], moves, sampling))
        uses_vols = bool(frames["ledger"]["vega"].any() or frames["outcomes"]["strike"].notna().any())
        extras = {"bands": collector.frame("bands"), "comparisons": comparisons, "market": market_table(job, uses_vols)}
        extras["moves"] = moves
        if sampling == "starts":
            extras["equity"] = equity_curves(collector.frame("equity"), job.sessions())
            summary = summary.assign(**equity_statistics(extras["equity"], summary["sessions_mean"]))
        info = provenance(job) | {"sampling": sampling, "warnings": list(map(str, warnings))}
        summary = summary.assign(no_vega=without_options(summary, info))
        info["warning_templates"] = [warning.as_json() for warning in warnings]
        seconds = round(time.perf_counter() - self._began, 3)
        info["timing"] = {"seconds": seconds, "threads": self._workers, "chunks": len(job.chunks)}
        return RunTables(summary=summary, info=info, extras=extras, **frames)


def _contests(job: Job) -> dict[str, str]:
    """Cases are ranked together where only the hedger's choices differ; or the costs, if nothing else does."""
    found = contest_names(job.scenario.sweep) if job.scenario.sweep else {}
    is_alone = all(len(case.scenario.methods) == len(case.scenario.strategies) == 1 for case in job.cases)
    is_of_costs = all(key.startswith("costs") for key in job.scenario.sweep)
    return dict.fromkeys(found, BASE) if is_alone and is_of_costs else found


def _unwatched(share: float) -> None:
    """The progress of a run that nobody follows."""


def _return_freed_memory() -> None:
    """glibc keeps what each thread has freed, where the next stage cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
