"""A job: every case cut into chunks of lanes. The cuts depend on the scenario alone, never on the machine."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from simulator.arrays import Dates
from simulator.data import DataDirectory
from simulator.errors import InputError
from simulator.kernels.normals import BLOCK
from simulator.scenario.case import Case, data_directory, open_case
from simulator.scenario.scenario import Scenario
from simulator.scenario.schedule import life
from simulator.scenario.sweep import BASE, each_case

SAMPLE = BLOCK
"""How many lanes of a trade the report's quantiles are drawn from."""

# Python's share of a day, some 300 µs for each book, is small only beside a great many lanes.
_PATHS_A_CHUNK = 32 * BLOCK
_FEWEST_PATHS_A_CHUNK = 16 * BLOCK  # unless memory forbids
_CELLS_A_DAY = 2**19  # rows × lanes, so that a day stays short enough to interrupt
_ACCOUNTS_A_CHUNK = 64
_FEWEST_BLOCKS_TO_SHARE = 16
_STARTS_A_CHUNK = 2560
_RECORDED_A_CHUNK = 640  # lanes whose every day is kept
_STARTS_WORTH_A_DAY = 1900  # so many lanes cost as much as Python's own share of a day
_CELLS_A_CHUNK = 2**22  # rows × lanes, which bounds a chunk's memory
_CURVE_NUMBERS_A_CHUNK = 2**23  # 64 MB of the market's own curves, unless a single block needs more
_CURVES_IN_USE = 4  # yesterday's, today's and the working copies of a step
_SECONDS_A_BOOK_DAY = 3e-4  # Python's overhead, roughly
_SECONDS_A_CELL_DAY = 3e-8
_SECONDS_A_START = 4e-4  # to let it in, and out again
_SECONDS_WORTH_SPLITTING = 2.0

Column = tuple[int, int]
"""A trade's number, and the number of one of its starts."""


@dataclass(frozen=True, eq=False)
class Chunk:
    case: int
    groups: Sequence[Sequence[Column]]
    """On history, one group whose lanes are these columns. On a random market, one column for each trade."""
    methods: Sequence[int]
    paths: Sequence[int] | None
    first: date
    last: date
    seconds: float
    """A rough cost, for sharing out work and for the progress bar."""
    is_replay: bool = False
    """Whether these lanes have run before, and now run for their daily rows."""
    is_bare: bool = False
    """Whether only their outcomes are wanted."""


@dataclass(frozen=True, eq=False)
class Job:
    scenario: Scenario
    cases: Sequence[Case]
    chunks: Sequence[Chunk]
    data_hashes: dict[str, str]

    @cached_property
    def seconds(self) -> float:
        return sum(chunk.seconds for chunk in self.chunks)

    @cached_property
    def combinations(self) -> int:
        return sum(len(c.books) * len(c.scenario.methods) * len(c.scenario.strategies) for c in self.cases)

    def sessions(self) -> dict[str, Dates]:
        """Each case's sessions, from its first day to its last."""
        sessions = {}
        for number, case in enumerate(self.cases):
            own = [chunk for chunk in self.chunks if chunk.case == number]
            sessions[case.name] = case.source.sessions(min(each.first for each in own), max(each.last for each in own))
        return sessions


def plan_job(scenario: Scenario, data: str | Path | None = None) -> Job:
    directories: dict[Path, DataDirectory] = {}

    def open_cases(may_take_quotes: bool) -> list[Case]:
        def opened(name: str, case: Scenario) -> Case:
            tables = data_directory(case, data)
            with case.guarded():
                return open_case(name, case, directories.setdefault(tables.path, tables), may_take_quotes)

        return (
            list(each_case(opened, scenario.cases, scenario).values()) if scenario.cases else [opened(BASE, scenario)]
        )

    cases = open_cases(may_take_quotes=True)
    markets = [each.market for each in scenario.cases.values()] or [scenario.market]
    unset = (case for case, market in zip(cases, markets, strict=True) if getattr(market, "vols", "") is None)
    if {"quoted", "proxy"} <= {case.source.vol_origin for case in unset}:  # a run never mixes them unasked
        cases = open_cases(may_take_quotes=False)
    hashes = {name: sha for case in cases for name, sha in case.scenario.file_hashes.items()}
    for path, tables in directories.items():
        hashes |= {str(path / name) if len(directories) > 1 else name: sha for name, sha in tables.hashes.items()}
    if len({case.source.paths is None for case in cases}) > 1:
        raise InputError("sweep: some cases have random paths and others start dates; run them as two scenarios")
    check_size(cases)
    return Job(scenario, cases, [chunk for each in enumerate(cases) for chunk in _chunks(*each)], hashes)


def bare_job(case: Case, method: int) -> Job:
    """For one method's outcomes, and nothing else."""
    check_size([case])
    chunks = [replace(chunk, methods=[method], is_bare=True) for chunk in _chunks(0, case) if method in chunk.methods]
    return Job(case.scenario, [case], chunks, {})


def _chunks(number: int, case: Case) -> Iterator[Chunk]:
    every_start = {book.name: range(len(book.starts)) for book in case.books}
    return _path_chunks(number, case) if case.source.paths else _start_chunks(number, case, every_start)


def replay_chunks(number: int, case: Case, lanes: Mapping[str, Sequence[int]]) -> Iterator[Chunk]:
    """Chunks of just these lanes of each trade, by its name."""
    chunks: Iterable[Chunk] = _start_chunks(number, case, lanes)
    if case.source.paths:
        chunks = (
            _chunk(number, case, [[(position, 0)]], range(len(case.scenario.methods)), paths[low : low + BLOCK])
            for position, paths in enumerate(lanes[book.name] for book in case.books)
            for low in range(0, len(paths), BLOCK)
        )
    return (replace(chunk, is_replay=True) for chunk in chunks)


def _path_chunks(number: int, case: Case) -> Iterator[Chunk]:
    """Many trades are shared out too, since even one block of paths takes memory for each."""
    most = max(_ACCOUNTS_A_CHUNK // (len(case.scenario.methods) * len(case.scenario.strategies)), 1)
    for first in range(0, len(case.books), most):
        yield from _chunks_of_trades(number, case, range(len(case.books))[first : first + most])


def _chunks_of_trades(number: int, case: Case, trades: range) -> Iterator[Chunk]:
    scenario, paths = case.scenario, case.source.paths or 0
    hedges = sum(strategy.hedge_rows for strategy in scenario.strategies)
    rows = sum(len(case.books[trade].members) + hedges for trade in trades) * len(scenario.methods)
    blocks = -(-paths // BLOCK)
    wanted = min(max(_CELLS_A_DAY // rows, _FEWEST_PATHS_A_CHUNK), _PATHS_A_CHUNK)
    most = min(wanted, _CELLS_A_CHUNK // rows, _CURVE_NUMBERS_A_CHUNK // _curve_numbers(case, trades))
    count = -(-blocks // max(most // BLOCK, 1))
    widest = max(strategy.hedge_rows for strategy in scenario.strategies)
    if count < blocks and blocks * widest > _FEWEST_BLOCKS_TO_SHARE:
        count += count % 2  # an even number keeps two cores busy to the end
    bounds = [min(BLOCK * (blocks * cut // count), paths) for cut in range(count + 1)]
    groups = [[(trade, 0)] for trade in trades]
    for low, high in itertools.pairwise(bounds):
        yield _chunk(number, case, groups, range(len(scenario.methods)), range(low, high))


def _curve_numbers(case: Case, trades: range) -> int:
    """What the market holds for each path, with the past that the methods ask for."""
    last = max(_life(case, (trade, 0))[1] for trade in trades)
    days = len(case.source.sessions(case.source.start or last, last))
    return case.source.curve_size() * (_CURVES_IN_USE + min(case.past_sessions, days))


def _start_chunks(number: int, case: Case, starts: Mapping[str, Sequence[int]]) -> Iterator[Chunk]:
    """Trades of one shape share a chunk, as its lanes, so a thousand of them cost little more than one."""
    shapes: dict[object, list[Column]] = defaultdict(list)
    for position, book in enumerate(case.books):
        shape = (book.is_book, *(member.instrument for member in book.members))
        shapes[shape] += [(position, start) for start in starts[book.name]]
    methods = range(len(case.scenario.methods))
    for columns in shapes.values():
        most = max(min(_STARTS_A_CHUNK, _CELLS_A_CHUNK // 16 // len(case.books[columns[0][0]].members)), 1)
        if all(len(case.books[trade].starts) == 1 for trade, _ in columns) and case.scenario.output.kept_count(1):
            most = min(most, _RECORDED_A_CHUNK)
        for overlapping in _overlapping(case, columns):
            for group in _cheapest_cuts(case, overlapping, -(-len(overlapping) // most)):
                whole = _chunk(number, case, [group], methods, None)
                if whole.seconds < _SECONDS_WORTH_SPLITTING:
                    yield whole
                else:
                    yield from (_chunk(number, case, [group], [method], None) for method in methods)


def _cheapest_cuts(case: Case, columns: list[Column], fewest: int) -> list[list[Column]]:
    """More cuts step more days twice, and fewer carry more lanes that are not yet, or no longer, alive."""

    def cuts(count: int) -> list[list[Column]]:
        return [columns[len(columns) * cut // count : len(columns) * (cut + 1) // count] for cut in range(count)]

    def cost(group: list[Column]) -> int:
        lives = [_life(case, column) for column in group]
        return (max(last for _, last in lives) - lives[0][0]).days * (_STARTS_WORTH_A_DAY + len(group))

    counts = [count for count in (fewest, 2 * fewest) if count <= len(columns)]
    return min(map(cuts, counts), key=lambda groups: sum(map(cost, groups)))


def _overlapping(case: Case, columns: list[Column]) -> Iterator[list[Column]]:
    """Runs of lanes, in order of entry, with no idle day between them. Data is then needed only where trades live."""
    run: list[Column] = []
    until = date.min
    for (first, last), column in sorted((_life(case, column), column) for column in columns):
        if run and first > until:
            yield run
            run = []
        run.append(column)
        until = max(until, last)
    yield run


def _life(case: Case, column: Column) -> tuple[date, date]:
    return life(case.books[column[0]].starts[column[1]])


def _chunk(
    number: int, case: Case, groups: list[list[Column]], methods: Sequence[int], paths: Sequence[int] | None
) -> Chunk:
    seconds, spans = 0.0, []
    for group in groups:
        firsts, lasts = zip(*(_life(case, column) for column in group), strict=True)
        spans.append((min(firsts), max(lasts)))
        cells = len(paths or group) * len(case.books[group[0][0]].members)
        seconds += len(case.source.sessions(*spans[-1])) * (_SECONDS_A_BOOK_DAY + cells * _SECONDS_A_CELL_DAY)
    seconds *= len(methods) * len(case.scenario.strategies)
    seconds += _SECONDS_A_START * sum(map(len, groups))
    return Chunk(
        number, groups, methods, paths, min(span[0] for span in spans), max(span[1] for span in spans), seconds
    )


MOST_LANE_DAYS = 10**12
MOST_OUTCOME_ROWS = 2 * 10**8
MOST_LEDGER_ROWS = 5 * 10**7


class RunSize(NamedTuple):
    lane_days: int
    outcome_rows: int  # with those of positions
    ledger_rows: int


def run_size(cases: Sequence[Case]) -> RunSize:
    lane_days = outcome_rows = ledger_rows = 0
    for case in cases:
        scenario = case.scenario
        accounts = len(scenario.methods) * len(scenario.strategies)
        for book in case.books:
            lanes, days = case.lanes(book), book.longest_life + 1
            lane_days += accounts * lanes * days * len(book.members)
            outcome_rows += accounts * lanes * (1 + book.is_book * len(book.members))
            ledger_rows += accounts * scenario.output.kept_count(lanes) * days
    return RunSize(lane_days, outcome_rows, ledger_rows)


def check_size(cases: Sequence[Case]) -> None:
    lane_days, outcome_rows, ledger_rows = run_size(cases)
    fewer = "use fewer paths, starts, trades, methods or strategies"
    for size, limit, what, remedy in (
        (lane_days, MOST_LANE_DAYS, "lanes times days", fewer),
        (outcome_rows, MOST_OUTCOME_ROWS, "rows of outcomes and positions", fewer),
        (ledger_rows, MOST_LEDGER_ROWS, "rows of daily ledger", "lower output.ledger_lanes"),
    ):
        if size > limit:
            raise InputError(f"the run has {size:,} {what}, over the limit of {limit:,}; {remedy}")
