"""Each book under each method: its value, ladder, ticket and P&L in a move of rates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simulator.arrays import ZERO, Dates, Floats
from simulator.conventions import FACE, di1_ticker
from simulator.desk.decisions import DecisionGrid
from simulator.desk.moves import FrozenBook
from simulator.desk.records import BookRisk, LadderRow
from simulator.desk.snapshot import Desk, Snapshot
from simulator.desk.strikes import by_strike
from simulator.engine.costs import Costs
from simulator.engine.hedge import DUST
from simulator.engine.marks import cs01, greeks, left_to_market, net_risk, valuation
from simulator.engine.orders import band_centre
from simulator.engine.split import futures_against
from simulator.engine.strategy import HedgeStrategy
from simulator.engine.tradable import tradable
from simulator.errors import located
from simulator.instruments import Di1Future
from simulator.kernels.orders import ALL_TRADE, filtered
from simulator.market import MarketState
from simulator.market.state import listed_maturities
from simulator.pricing import PricingMethod, Risk
from simulator.pricing.greeks import dv01, nudged
from simulator.scenario.case import marker_of, priced_by
from simulator.scenario.scenario import Scenario


def price_books(
    desk: Desk, by: str | None, shifts: Sequence[float], vol_shifts: Sequence[float], meetings: int
) -> list[BookRisk]:
    """Return the risks of each book under each method. The first strategy sets which DI1s may be traded."""
    risks = []
    for name, book in desk.books().items():
        with located(f"book '{name}'"):
            grid = DecisionGrid(book, meetings) if meetings else None
            for method in book.methods:
                risk, hedge = book_risk(name, book, method, desk.scenario)
                frozen = FrozenBook(book, marker_of(method, book.methods), hedge.maturity, hedge.traded)
                if by:
                    rows = by_strike(book, method)
                    gamma, theta = sum(row.gamma for row in rows), sum(row.theta for row in rows)
                    risk = replace(risk, gamma=gamma, theta=theta, by_strike=rows if by == "strike" else None)
                if by == "meeting":
                    risk = replace(risk, by_meeting=frozen.by_meeting())
                if shifts or vol_shifts:
                    risk = replace(risk, shifts=frozen.shifted(shifts or [0.0], vol_shifts))
                risks.append(grid.added_to(risk, method, hedge.maturity, hedge.ticket) if grid else risk)
    return risks


def book_risk(name: str, book: Snapshot, method: PricingMethod, scenario: Scenario) -> tuple[BookRisk, "Ladder"]:
    """Return one book's figures under one method, and its ladder."""
    state = book.state
    marker = marker_of(method, book.methods)
    value = sum(float((held.quantity * valuation(marker, held, state).value).sum()) for held in book.positions)
    spread_risks = [cs01(method, held, state) for held in book.positions]
    state.require(np.isfinite(value), f"method '{marker.id}' gave a value that is not finite; check its parameters")
    dv01_ladder = ladder(book, method, scenario.strategies[0], scenario.costs)
    rows = dv01_ladder.rows(state, scenario.costs)
    risk = BookRisk(
        book=name,
        method=method.id,
        priced_by=priced_by(method, book.trades, left_to_market(method, book.positions, state).item()),
        date=state.date,
        trades=len(book.trades),
        value=value,
        dv01=sum((row.dv01 for row in rows), 0.0),
        cs01=sum((float(risk.sum()) for risk in spread_risks if risk is not None), 0.0),
        cost=sum((row.cost for row in rows), 0.0),
        ladder=rows,
        vegas=vega_ladder(book, method),
    )
    return risk, dv01_ladder


@dataclass(frozen=True, eq=False)
class Ladder:
    """A book's risk and hedge by DI1, shortest first. Contracts are positive when long PU."""

    maturity: Dates
    equivalent: Floats
    """The contracts that have the book's risk."""
    hedge: Floats
    """The contracts to trade, unrounded: the opposite, moved onto those that the strategy may use."""
    traded: Floats
    """What a run would trade on its first day: `hedge` after the strategy's bands and `whole_contracts`."""

    @property
    def ticket(self) -> Floats:
        return np.rint(self.traded)

    def rows(self, state: MarketState, costs: Costs) -> list[LadderRow]:
        curve, maturity = state.curve, self.maturity[:, None]
        if not len(maturity):
            return []
        one_contract = dv01(Risk(maturity, FACE), curve)[:, 0]
        whole = self.ticket
        columns = {
            "rate": curve.rate(maturity)[:, 0],
            "dv01": self.equivalent * one_contract,
            "exact_contracts": self.hedge,
            "dv01_after": (self.equivalent + whole) * one_contract,
            "cost": np.abs(whole) * costs.per_future(Di1Future(maturity), curve)[:, 0],
        }
        return [
            LadderRow(
                ticker=di1_ticker(day),
                maturity=day,
                contracts=int(whole[row]),
                side=None if whole[row] == 0 else "dar" if whole[row] > 0 else "tomar",
                **{name: float(column[row]) + 0.0 for name, column in columns.items()},
            )
            for row, day in enumerate(self.maturity.tolist())
        ]


def ladder(book: Snapshot, method: PricingMethod, strategy: HedgeStrategy, costs: Costs) -> Ladder:
    """Express a book's deltas in listed DI1s, and find the contracts that hedge them."""
    state = book.state

    def deltas(when: MarketState) -> Risk:
        return net_risk(((valuation(method, held, when).deltas, held.quantity) for held in book.positions), when)

    state.require(
        np.isfinite(deltas(state).amount).all(),
        f"method '{method.id}' gave risks that are not finite; check its parameters",
    )
    if book.listing is not None and state.listed is None:
        state = replace(state, listed=book.listing)
    allowed = tradable(strategy, state)
    listed = listed_maturities(state)
    allowed = listed if allowed is None else allowed

    def against(maturities: Dates, rules: HedgeStrategy | None, when: MarketState) -> Floats:
        future, contracts = futures_against(deltas(when), when, maturities, rules)
        spread = np.zeros(len(listed))
        spread[listed.searchsorted(future.maturity[:, 0])] = contracts[:, 0]
        return spread

    equivalent, hedge = -against(listed, None, state), against(allowed, strategy, state)
    used = np.maximum(np.abs(equivalent), np.abs(hedge)) > DUST
    if not used.any():
        return Ladder(listed[used], equivalent[used], hedge[used], hedge[used])
    reach = ZERO
    aversion = strategy.risk_aversion if costs.on_futures else None
    if aversion:
        change = (against(allowed, strategy, nudged(state)) - hedge)[used, None]
        reach = costs.half_band(Di1Future(listed[used, None]), change, aversion, state)
    target = band_centre(strategy, hedge[used, None], has_gamma_band=bool(aversion))
    traded, _, _ = filtered((ZERO, target, reach, ALL_TRADE), strategy.band, strategy.whole_contracts)
    return Ladder(listed[used], equivalent[used], hedge[used], traded[:, 0])


def vega_ladder(book: Snapshot, method: PricingMethod) -> list[dict[str, Any]]:
    """R$ for one point of each surface's vol, and for 1% of every vol, by maturity."""
    state = book.state
    amounts: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for position in book.positions:
        measured = greeks(method, position, state)
        relative = (("vega_1pct", risk) for risk in measured.relative_vegas())
        for name, risk in (*measured.vega_ladders().items(), *relative):
            net = risk.netted()
            state.require(np.isfinite(net.amount), f"method '{method.id}' gave a vega that is not finite; check it")
            for maturity, vega in zip(net.maturity[:, 0], net.amount[:, 0].tolist(), strict=True):
                if vega:
                    amounts[str(maturity)][name] += vega
    names = dict.fromkeys(["vega_1pct", "vega", *(name for row in amounts.values() for name in row)])
    return [{"maturity": day, **{name: amounts[day][name] for name in names}} for day in sorted(amounts)]
