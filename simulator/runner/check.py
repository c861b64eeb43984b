"""Checking a scenario: playing the first day of each trade, and timing a few days to estimate the whole run."""

import itertools
import time
import tracemalloc
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from simulator.engine.events import Close
from simulator.engine.loop import simulate
from simulator.errors import Notice, Warnings, located, worded
from simulator.market import Context
from simulator.results.large import ROWS_AT_ONCE
from simulator.runner.chunk import build_group, run_chunk
from simulator.runner.executors import available_cores
from simulator.runner.job import Chunk, Job, plan_job, run_size
from simulator.scenario.scenario import Scenario
from simulator.spec.user_code import Stop


def rehearse(scenario: Scenario, data: str | Path | None = None) -> tuple[Job, list[Notice]]:
    """The job that would run, and the warnings known so far."""
    warnings: Warnings = Counter()
    with located(scenario.origin):
        job = plan_job(scenario, data)
        for case in job.cases:
            warnings.update(case.warnings)
            groups: dict[object, list[tuple[int, int]]] = {}
            for number, book in enumerate(case.books):
                alone = book.is_book or case.source.paths
                shape = number if alone else (book.members[0].instrument, book.starts[0][0].entry)
                groups.setdefault(shape, []).append((number, 0))
            for columns in groups.values():
                accounts = build_group(case, columns, len(columns), range(len(case.scenario.methods)))
                context = Context(np.zeros(1, np.int64) if case.source.paths else None, case.past_sessions)
                day = accounts.portfolio.first_day
                with case.located(), case.scenario.guarded():
                    simulate(case.source.states(day, day, context), [accounts])
                warnings.update(dict.fromkeys(context.warnings, 1))
    return job, worded(warnings)


_MOST_SAMPLES = 6
_SECONDS_OF_SAMPLES = 1.0
_SLOWEST_DAY = 0.2  # seconds; a chunk slower than this is timed on fewer paths
_MEASURABLE_DAY = 0.02  # a quicker one is too noisy to scale up
_FEWER_PATHS = (16, 64, 1024)
_WARM_UP_DAYS = 2  # these load kernels and fill buffers
_GAIN_OF_ANOTHER_CORE = 0.6

# What a few days cannot show, rounded from whole runs.
_SECONDS_TO_START, _SECONDS_A_REPORT, _SECONDS_A_ROW = 1.5, 2.0, 3e-6
_BYTES_OF_LIBRARIES = 300e6
_BYTES_A_ROW_IN_MEMORY = 250
_BYTES_A_ROW_ON_DISK = {"csv": 280, "parquet": 100}
_BYTES_A_REPORT = 1e6


@dataclass(frozen=True)
class Footprint:
    seconds: float
    cores: int
    memory: float  # bytes, at the peak
    disk: float  # bytes


def estimate_footprint(job: Job) -> Footprint:
    groups = _alike(job)
    sampled = groups[:_MOST_SAMPLES]
    with located(job.scenario.origin):
        samples = [_sample(job, _costliest(group), _SECONDS_OF_SAMPLES / len(sampled)) for group in sampled]
    # The plan's own rough costs carry a sample over to the chunks that were not played.
    work = sum(
        seconds * _planned(group) / _costliest(group).seconds
        for group, (seconds, _) in zip(sampled, samples, strict=True)
    )
    work *= job.seconds / sum(map(_planned, sampled))
    cores = min(available_cores(), len(job.chunks))
    simulating = max(work / (1 + _GAIN_OF_ANOTHER_CORE * (cores - 1)), *(seconds for seconds, _ in samples))
    size = run_size(job.cases)
    output, rows = job.scenario.output, size.outcome_rows + size.ledger_rows
    held = size.ledger_rows + (min(size.outcome_rows, ROWS_AT_ONCE) if job.cases[0].source.paths else size.outcome_rows)
    return Footprint(
        seconds=_SECONDS_TO_START + simulating + rows * _SECONDS_A_ROW + output.report * _SECONDS_A_REPORT,
        cores=cores,
        memory=_BYTES_OF_LIBRARIES + cores * max(memory for _, memory in samples) + held * _BYTES_A_ROW_IN_MEMORY,
        disk=rows * _BYTES_A_ROW_ON_DISK[output.format] + output.report * _BYTES_A_REPORT,
    )


def _planned(chunks: list[Chunk]) -> float:
    return sum(chunk.seconds for chunk in chunks)


def _costliest(chunks: list[Chunk]) -> Chunk:
    return max(chunks, key=lambda chunk: chunk.seconds)


def _alike(job: Job) -> list[list[Chunk]]:
    """Chunks that should cost alike for their size, the largest group first."""
    groups: dict[object, list[Chunk]] = defaultdict(list)
    for chunk in job.chunks:
        scenario = job.cases[chunk.case].scenario
        methods = tuple(scenario.methods[number].kind for number in chunk.methods)
        is_recorded = bool(chunk.paths and chunk.paths[0] == 0)
        groups[scenario.market.kind, methods, is_recorded].append(chunk)
    return sorted(groups.values(), key=_planned, reverse=True)


def _sample(job: Job, chunk: Chunk, budget: float) -> tuple[float, float]:
    """The seconds and the working memory of a whole chunk."""
    played, scale = chunk, 1.0
    if chunk.paths:
        sizes = [*(size for size in _FEWER_PATHS if size < len(chunk.paths)), len(chunk.paths)]
        fewer, quicker = 0, 0.0
        for size, more in itertools.pairwise(sizes):
            part = replace(chunk, paths=chunk.paths[:size])
            day = _seconds_a_day(job, part, 0)
            a_path = max(day - quicker, 0) / (size - fewer)
            # It takes two sizes to tell the cost of a path from the fixed cost of a day.
            if fewer and day > _MEASURABLE_DAY and day + a_path * (more - size) > _SLOWEST_DAY:
                played, scale = part, 1 + a_path * (len(chunk.paths) - size) / day
                break
            fewer, quicker = size, day
    days = len(job.cases[chunk.case].source.sessions(chunk.first, chunk.last))
    share = len(played.paths) / len(chunk.paths) if played.paths and chunk.paths else 1
    return _seconds_a_day(job, played, budget) * scale * days, _working_memory(job, played) / share


class _Stopwatch:
    """Counts this thread's CPU time, which other work on the machine hardly changes."""

    def __init__(self, budget: float, last: date) -> None:
        self._budget, self._last, self.times = budget, last, [time.thread_time()]

    def on_close(self, event: Close) -> None:
        self.times.append(time.thread_time())
        is_timed = len(self.times) > _WARM_UP_DAYS + 1 and self.times[-1] - self.times[_WARM_UP_DAYS] >= self._budget
        if is_timed or event.state.date == self._last:  # building the tables would only take memory
            raise Stop


def _seconds_a_day(job: Job, chunk: Chunk, budget: float) -> float:
    stopwatch = _Stopwatch(budget, chunk.last)
    with suppress(Stop):
        run_chunk(replace(job, chunks=[chunk]), 0, [stopwatch])
    times = stopwatch.times[min(_WARM_UP_DAYS, len(stopwatch.times) - 2) :]
    return (times[-1] - times[0]) / (len(times) - 1)


def _working_memory(job: Job, chunk: Chunk) -> int:
    """Apart from the timing, which tracing would slow."""
    was_tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        before = tracemalloc.get_traced_memory()[0]
        _seconds_a_day(job, chunk, 0)
        return tracemalloc.get_traced_memory()[1] - before
    finally:
        if not was_tracing:
            tracemalloc.stop()
