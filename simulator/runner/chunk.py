"""`run_chunk`: the one function that threads and processes call."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.engine.account import Account
from simulator.engine.events import Close
from simulator.engine.loop import AccountGroup, simulate
from simulator.engine.marks import Marks
from simulator.engine.portfolio import Portfolio
from simulator.engine.record.equity import DailyTotals
from simulator.engine.record.moves import MoveSampler
from simulator.engine.record.outcomes import Table, member_outcomes, outcomes
from simulator.engine.record.recorder import KeptMarket, Recorder
from simulator.engine.record.samples import PnlSampler
from simulator.errors import Warnings
from simulator.market import Context
from simulator.runner.job import SAMPLE, Chunk, Column, Job
from simulator.scenario.case import Case, declared_past, marker_of, sizer_of
from simulator.spec.user_code import is_shipped

QUANTILES = {f"total_q{share:02d}": share / 100 for share in (5, 25, 50, 75, 95)}
_MOST_BAND_POINTS = 260  # for one combination
_FEWEST_BAND_POINTS = 12
_BAND_POINTS_A_RUN = 100_000
_LANE_POINTS_A_TRADE = 2**22  # each point is a sum over every path


@dataclass(frozen=True, eq=False)
class BandSample:
    """The lanes that one chunk holds of one trade, method and strategy."""

    stride: int
    lanes: int
    line_sums: Floats  # (points, lines), summed over the lanes
    totals: Floats
    """`(points, sampled lanes)`; or their QUANTILES, where the trade has no other sampled lanes and these are many."""
    has_quantiles: bool = False


def quantiles(totals: Floats) -> Floats:
    if totals.shape[1] == 1:
        return totals.repeat(len(QUANTILES), axis=1)
    return np.quantile(np.sort(totals), list(QUANTILES.values()), axis=1, overwrite_input=True).T


@dataclass(eq=False)
class ChunkResult:
    """Tables by name. Their `trade`, `method` and `strategy` are numbers within the case."""

    tables: dict[str, list[Table]] = field(default_factory=lambda: defaultdict(list))
    bands: dict[tuple[int, int, int], BandSample] = field(default_factory=dict)
    warnings: Warnings = field(default_factory=Counter)


Tick = Callable[[float], None]
"""Takes the share of a chunk that has just been done. It may raise, to abandon the chunk."""


class _Days:
    def __init__(self, tick: Tick, days: int) -> None:
        self._tick, self._share = tick, 1 / days

    def on_close(self, event: Close) -> None:
        self._tick(self._share)


def run_chunk(job: Job, index: int, observers: Sequence[object] = (), tick: Tick = lambda share: None) -> ChunkResult:
    chunk = job.chunks[index]
    case = job.cases[chunk.case]
    paths = None if chunk.paths is None else np.array(chunk.paths, np.int64)
    context = Context(paths, max(case.past_sessions, declared_past(observers)))
    kept_market, kept_context = None, Context(None, context.past_sessions)
    if paths is not None and not (chunk.is_replay or chunk.is_bare):
        kept_context.paths = paths[case.scenario.output.keeps(paths)]
        if 0 < len(kept_context.paths) < len(paths):
            kept_market = KeptMarket(case.source.states(chunk.first, chunk.last, kept_context))
    groups = [_WatchedGroup(job, case, chunk, columns, paths, kept_market) for columns in chunk.groups]
    watchers = [
        watcher for group in groups for watcher in (group.recorder, group.sampler, group.moves, group.totals) if watcher
    ]
    result = ChunkResult(warnings=context.warnings)
    with case.located(), case.scenario.guarded():
        states, accounts = case.source.states(chunk.first, chunk.last, context), [watched.group for watched in groups]
        days = _Days(tick, len(case.source.sessions(chunk.first, chunk.last)))
        simulate(states, accounts, [kept_market, *watchers, *observers, days])
        for group in groups:
            group.report(result)
    for warning, count in kept_context.warnings.items():  # only a method's parameters can add one
        result.warnings.setdefault(warning, count)
    return result


def build_group(case: Case, columns: Sequence[Column], lanes: int, methods: Sequence[int]) -> AccountGroup:
    scenario = case.scenario
    portfolio = Portfolio(
        [case.books[trade].starts[start] for trade, start in columns], lanes, case.source, sizer_of(scenario.methods)
    )
    by_member = case.books[columns[0][0]].is_book
    chosen = [scenario.methods[number] for number in methods]
    views = [
        Marks(portfolio, method, marker_of(method, scenario.methods), scenario.costs, by_member) for method in chosen
    ]
    accounts = [Account(marks, strategy, scenario.costs) for marks in views for strategy in scenario.strategies]
    return AccountGroup(portfolio, views, accounts)


class _WatchedGroup:
    """A group of accounts, what is recorded of it, and which trade and lane of the run each of its lanes is."""

    def __init__(
        self,
        job: Job,
        case: Case,
        chunk: Chunk,
        columns: Sequence[Column],
        paths: Ints | None,
        kept_market: KeptMarket | None,
    ) -> None:
        self._case, self._methods = case, chunk.methods
        self._lane = np.array([start for _, start in columns]) if paths is None else paths
        self._trade = np.repeat(np.array([trade for trade, _ in columns], np.int32), len(self._lane) // len(columns))
        self.group = build_group(case, columns, len(self._lane), chunk.methods)

        kept = np.flatnonzero(case.scenario.output.keeps(self._lane) | chunk.is_replay)
        recorder = Recorder(self.group, kept, kept_market, may_batch=is_shipped(type(case.source)))
        self.recorder = recorder if len(kept) and not chunk.is_bare else None

        points = min(max(_BAND_POINTS_A_RUN // job.combinations, _FEWEST_BAND_POINTS), _MOST_BAND_POINTS)
        points = min(points, max(_LANE_POINTS_A_TRADE // (case.source.paths or 1), 2 * _FEWEST_BAND_POINTS))
        books = {trade: case.books[trade] for trade, _ in columns}
        self._strides = {trade: max(-(-book.longest_life // points), 1) for trade, book in books.items()}
        self._points = {trade: -(-books[trade].longest_life // stride) + 1 for trade, stride in self._strides.items()}
        # On history, evenly through time, as neighbouring starts are nearly alike.
        steps = np.array([-(-len(books[trade].starts) // SAMPLE) for trade, _ in columns])
        sampled = np.flatnonzero(self._lane % steps == 0 if paths is None else self._lane < SAMPLE)
        self.sampler = self.moves = self.totals = None
        if not (chunk.is_replay or chunk.is_bare):
            numbers = np.unique([trade for trade, _ in columns], return_inverse=True)[1]
            numbers = np.repeat(numbers, len(self._lane) // len(columns))
            strides = np.array([self._strides[trade] for trade in sorted(books)])
            self.sampler = PnlSampler(self.group, sampled, strides, max(self._points.values()), numbers)
            is_alone = self.group.portfolio.has_one_trade and not books[columns[0][0]].is_book
            self.moves = MoveSampler(self.group, sampled) if len(sampled) and is_alone else None
            self.totals = DailyTotals(self.group, self._trade.astype(np.int64)) if paths is None else None

    def report(self, result: ChunkResult) -> None:
        strategies = len(self._case.scenario.strategies)
        for number, account in enumerate(self.group.accounts):
            method, strategy = self._methods[number // strategies], number % strategies
            tables = [("outcomes", outcomes(account))]
            if account.marks.members:
                tables.append(("positions", member_outcomes(account.marks)))
            if self.moves:
                tables.append(("moves", self.moves.table(account)))
            if self.recorder:
                tables.append(("ledger", self.recorder.ledger(account)))
                tables += [("holdings", table) for table in self.recorder.holdings[account].tables()]
            tables = [
                (name, table | {"trade": self._trade[table["lane"]], "lane": self._lane[table["lane"]]})
                for name, table in tables
            ]
            if self.totals:
                tables.append(("equity", self.totals.table(account)))
            for name, table in tables:
                keys = {"method": method, "strategy": strategy}
                rows = len(table["trade"])
                result.tables[name].append(table | {key: np.full(rows, value, np.int32) for key, value in keys.items()})
            if self.sampler:
                self._report_bands(self.sampler, account, method, strategy, result)

    def _report_bands(
        self, sampler: PnlSampler, account: Account, method: int, strategy: int, result: ChunkResult
    ) -> None:
        (sums, totals), sampled = sampler.samples(account), self._trade[sampler.sampled]
        order, counts = sampled.argsort(kind="stable"), np.bincount(self._trade)
        trades, paths = np.flatnonzero(counts).tolist(), self._case.source.paths
        of_trades = np.split(order, sampled[order].searchsorted(trades[1:]))
        for number, (trade, lanes) in enumerate(zip(trades, of_trades, strict=True)):
            points, starts = self._points[trade], len(self._case.books[trade].starts)
            own = sums[:points, number].copy(), totals[:points, lanes]
            sample = BandSample(self._strides[trade], int(counts[trade]), *own)
            is_whole = len(lanes) == (min(paths, SAMPLE) if paths else len(range(0, starts, -(-starts // SAMPLE))))
            if is_whole and len(lanes) > len(QUANTILES):
                sample = replace(sample, totals=quantiles(sample.totals), has_quantiles=True)
            result.bands[trade, method, strategy] = sample
