"""Hands a group to `hedge_blocks` after its first day, and takes the results back."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.conventions import FACE
from simulator.engine.account import Account
from simulator.engine.loop import AccountGroup
from simulator.engine.marks import Marks
from simulator.engine.record.samples import PnlSampler
from simulator.instruments import IdiOption
from simulator.kernels.normals import BLOCK
from simulator.market import Context, MarketState
from simulator.market.sources.hull_white import HullWhiteSource
from simulator.pricing.market import MarketMethod
from simulator.pricing.short_rate.vasicek import Vasicek
from simulator.runner.fused.scope import fuses_as

_KINDS = ["unhedged", "delta", "delta_vega"]  # as the kernel numbers them
_FEWEST_DAYS = 3  # to run, of a new hedge option, as in `delta_vega`
_LANES_AT_ONCE = 2 * BLOCK  # whose arrays fit a core's own cache

_tables: "WeakKeyDictionary[HullWhiteSource, dict[tuple[int, ...], Floats]]" = WeakKeyDictionary()
"""What `_days` gave, since every chunk of a case asks the same."""


def fused(group: AccountGroup, source: Any, paths: Ints, sampler: PnlSampler, tick: Callable[[float], None]) -> bool:
    """Run the days after the first, for whole blocks of paths. False if a ledger fails: the loop says why."""
    from simulator.kernels.fused import hedge_blocks

    portfolio, lanes = group.portfolio, len(paths)
    first_day, known = next(_states(group.marks[0], source)), _tables.setdefault(source, {})
    for marks in group.marks:
        accounts = [account for account in group.accounts if account.marks is marks]
        if (key := (id(portfolio.trades[0][0].spec), id(marks.method), sampler.stride)) not in known:
            known[key] = _days(marks, source, sampler.stride)
        days, trade = known[key], _trade(marks, first_day)
        has_vega = marks.vegas.amount.any()
        kinds = [_KINDS.index(fuses_as(each.strategy) or "") for each in accounts]
        strategies = np.array(
            [
                [kind if has_vega else min(kind, 1), each.strategy.every]
                for kind, each in zip(kinds, accounts, strict=True)
            ]
        )
        starts, generators = np.array(list(map(_start, accounts))), source.normals(paths).states
        lines, sums = np.empty((len(accounts), 6, lanes)), np.zeros((len(accounts), len(days) // sampler.stride + 1, 6))
        for first in range(0, lanes, _LANES_AT_ONCE):
            inputs = (
                generators[first // BLOCK :][: _LANES_AT_ONCE // BLOCK],
                first,
                trade,
                days,
                strategies,
                starts,
                bool(portfolio.matured[0, 0]),
            )
            if hedge_blocks(*inputs, lines, portfolio.growth, sums):
                return False
            tick(min(_LANES_AT_ONCE, lanes - first) / lanes / len(group.marks))
        for account, own, points in zip(accounts, lines, sums, strict=True):
            account.ledger.lines[:] = own
            sampler.take(account, points[1:])
    portfolio.age = portfolio.age + len(days)
    return True


def _states(marks: Marks, source: HullWhiteSource) -> Iterator[MarketState]:
    return source.states(marks.portfolio.first_day, marks.portfolio.last_day, Context(np.zeros(1, np.int64)))


def _days(marks: Marks, source: HullWhiteSource, stride: int) -> Floats:
    """From one path's states, by the method's and the market's own functions."""
    (held,), method, rows = marks.portfolio.positions.values(), marks.method, []
    maturity = held.instrument.maturity
    for age, (state, (move, bond)) in enumerate(
        zip(islice(_states(marks, source), 1, None), source.steps(), strict=False), 1
    ):
        days, quoted = state.curve.days(maturity), state.idi_variance(maturity)
        variance: Any = np.nan
        share = None
        if isinstance(method, Vasicek):
            variance, share = method.variance(maturity, state), method.daily_share(maturity, state)
        elif isinstance(method, MarketMethod) and isinstance(held.instrument, IdiOption):
            variance = method.variance(held.instrument, state)
        numbers = *bond(days), days, variance, np.nan if share is None else share, np.sqrt(quoted), days >= _FEWEST_DAYS
        rows.append([*move, *(np.asarray(each).item() for each in numbers), -1 if age % stride else age // stride])
    return np.array(rows, float)


def _trade(marks: Marks, state: MarketState) -> Floats:
    (held,) = marks.portfolio.positions.values()
    own: Any = held.instrument
    terms = [own.strike, own.sign, 0, 0, 0, 0] if isinstance(own, IdiOption) else [
        0, 0, own.notional * own.spread_factor, own.percent, own.discount_percent, own.power * (own.power - 1),
    ]  # fmt: skip
    numbers = held.quantity, *terms, FACE, state.idi, marks.value, state.curve.discount(own.maturity)
    return np.array([np.ravel(each)[0] for each in numbers], float)


def _start(account: Account) -> list[float]:
    """The ledger's rows, then the futures, the options, their strike and their value."""
    ledger, futures, options = account.ledger, account.book.held("futures"), account.book.held("options")
    held = [options.quantity, options.instrument.terms["strike"], account.hedge_value] if options else [0, 0, 0]
    numbers = *ledger.lines, ledger.trade_cash, ledger.hedge_cash, futures.quantity if futures else 0, *held
    return [float(np.ravel(each)[0]) for each in numbers]
