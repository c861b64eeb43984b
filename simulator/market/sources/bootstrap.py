"""The `bootstrap` market: blocks of real daily curve moves, drawn at random and replayed from a first curve."""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import count
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.errors import InputError, Notice
from simulator.kernels.normals import Normals
from simulator.market.source import ONE_DAY
from simulator.market.sources.history import History
from simulator.market.sources.synthetic import (
    MARKET_STREAM,
    FittedMarket,
    ModelDay,
    RandomMarket,
    SyntheticSource,
)
from simulator.market.tables import MarketTables
from simulator.market.vols.surface import FormulaVols, by_period, scaled
from simulator.spec import Count
from simulator.spec.fields import Window

CAVEAT = Notice(
    "The bootstrap market's vols are an approximation: the variance of the window's daily moves, with no smile "
    "and no correlation from one day to the next."
)
_FEWEST_MOVES = 21
_CACHED_TENORS = 4096


class Bootstrap(FittedMarket, RandomMarket):
    """A circular block bootstrap (Politis and Romano, 1992) of the surprises in real DI1 curves."""

    window: Window
    """The first and last day of the history that gives the moves."""
    block: Count = 10
    """How many consecutive moves are drawn at a time."""

    def open(self, tables: MarketTables) -> "BootstrapSource":
        return BootstrapSource(self, tables)


class _Block(NamedTuple):
    firsts: Ints
    """The move that it begins with, on each path."""
    scales: tuple[float, ...]
    """The vol factor of each move made so far."""
    end: int
    """The day that the last of them led to."""


class BootstrapSource(SyntheticSource):
    """A PU over the CDI account is its first value times one factor for each block, and each factor has mean 1."""

    def __init__(self, market: Bootstrap, tables: MarketTables) -> None:
        super().__init__(market, tables)
        self._model = market
        self._first_logs = np.log(market.first_discounts(self))
        self._settlements = settlements = (self.history or History().open(tables)).settlements
        first, last = market.window
        sessions = np.arange(settlements.position(first) + 1, settlements.position(last + ONE_DAY))
        self._moves = sessions[settlements.steps[sessions] > 0]
        if len(self._moves) < (needed := max(_FEWEST_MOVES, 2 * market.block)):
            raise InputError(
                f"the window from {first} to {last} has {len(self._moves)} daily moves, and {needed} are needed; "
                f"widen it within the data, which runs from {settlements.days[0]} to {settlements.days[-1]}"
            )
        self._caveat = CAVEAT
        if last > self.start:
            self._caveat = Notice(
                "{caveat} The window ends after the market's start, so it looks ahead.", caveat=CAVEAT
            )
        self._variances = np.zeros(1)
        self._forward_variances: dict[int, Floats] = {}

    def simulate(self, paths: Ints) -> Iterator[ModelDay]:
        from scipy.special import ndtr

        normals, moves = Normals(self._model.seed, MARKET_STREAM, paths), len(self._moves)
        surprises = lru_cache(_CACHED_TENORS)(self._surprises)

        @lru_cache(_CACHED_TENORS)
        def block_logs(days: int, scales: tuple[float, ...]) -> Floats:
            """ln of the factor of each possible block, for a maturity `days` after its last move."""
            logs = np.zeros(moves)
            for age, scale in enumerate(scales):
                logs += scale * np.roll(surprises(days + len(scales) - 1 - age), -age)
            return logs - np.log(np.exp(logs).mean())

        def deflated(blocks: tuple[_Block, ...], maturity: int) -> Floats:
            """ln of P over the CDI account, for the maturity so many days from the start."""
            logs = np.full(len(paths), self._first_logs[maturity])
            for block in blocks:
                logs += block_logs(maturity - block.end, block.scales)[block.firsts]
            return logs

        def discount(blocks: tuple[_Block, ...], log_account: Floats, days: Ints) -> Floats:
            tenors, rows = np.unique(days, return_inverse=True)
            logs = np.array([deflated(blocks, blocks[-1].end + tenor) for tenor in tenors.tolist()])
            return np.exp(logs[rows.reshape(days.shape), np.arange(len(paths))] + log_account)

        vols = FormulaVols(
            self._variance, self._caveat, partial(by_period, daily=self._daily_forward), self._correlation
        )
        yield ModelDay(np.exp(self._first_logs).take, scaled(vols, self.vol_factor(0)), self.first_idi)
        blocks: tuple[_Block, ...] = ()
        log_account = np.zeros((1, len(paths)))
        for step in count():
            if step % self._model.block == 0:
                firsts = np.minimum((ndtr(normals.draw()[0]) * moves).astype(np.int64), moves - 1)
                blocks += (_Block(firsts, (), step),)
            latest = blocks[-1]
            blocks = (*blocks[:-1], _Block(latest.firsts, (*latest.scales, self.vol_factor(step)), step + 1))
            before, log_account = log_account, -deflated(blocks, step + 1)[None]
            yield ModelDay(
                partial(discount, blocks, log_account),
                scaled(vols, self.vol_factor(step + 1)),
                self.first_idi * np.exp(log_account),
                np.exp(log_account - before),
            )

    def _surprises(self, days: int) -> Floats:
        """For each move, ln P at this tenor less the forward that the session before implied, over √(days apart)."""
        logs, moves = self._settlements.log_discounts, self._moves
        steps = self._settlements.steps[moves, None]
        forward = logs(moves - 1, steps + days) - logs(moves - 1, steps)
        return ((logs(moves, np.array([days])) - forward) / np.sqrt(steps))[:, 0]

    def _variance(self, days: Ints) -> Floats:
        variances = self._variances  # other threads may replace it meanwhile
        if days.max() >= len(variances):
            daily = [self._surprises(tenor).var() for tenor in range(int(days.max()))]
            self._variances = variances = np.append(0.0, np.cumsum(daily))
        return variances[days]

    def _daily_forward(self, period: int, count: int) -> Floats:
        daily = self._forward_variances.get(period, np.empty(0))
        if len(daily) < count:
            daily = np.array([(self._surprises(days + period) - self._surprises(days)).var() for days in range(count)])
            self._forward_variances[period] = daily
        return daily[:count]

    def _correlation(self, short_days: Ints, long_days: Ints) -> Floats:
        """That of the window's moves at the two tenors; 1 where either does not move."""

        def between(short: int, long: int) -> float:
            (first, both), (_, second) = np.cov(self._surprises(short), self._surprises(long))
            return min(both / np.sqrt(first * second), 1.0) if first * second > 0 else 1.0

        return np.vectorize(between, otypes=[float])(short_days, long_days)
