"""A portfolio as one pricing method sees it. Every strategy shares this view."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from simulator.arrays import ZERO, Floats, add_up, grid
from simulator.engine.costs import Costs
from simulator.engine.portfolio import Entry, Portfolio
from simulator.engine.position import Flow, Position
from simulator.errors import InputError
from simulator.instruments import Fixings, Instrument
from simulator.kernels.risk import sum_rows, worth
from simulator.market import MarketState
from simulator.pricing import MARKET_METHOD, PricingMethod, Risk, Valuation
from simulator.pricing.greeks import BASIS_POINT, Greeks
from simulator.spec.user_code import blame


def pricer_of(method: PricingMethod, kind: type[Instrument]) -> PricingMethod:
    return method if method.covers(kind) else MARKET_METHOD


def valuation(method: PricingMethod, position: Position, state: MarketState) -> Valuation:
    """Value one unit by the method, or by `market` if the method does not cover it. It is cached for the day."""
    pricer = pricer_of(method, type(position.instrument))
    # The method is kept beside its answer, so that no other can take over its id.
    key, instrument = (position, id(pricer)), position.instrument
    return state.once(key, lambda: (pricer, priced(pricer, instrument, position.fixings, state)))[1]


def priced(method: PricingMethod, instrument: Instrument, fixings: Fixings, state: MarketState) -> Valuation:
    try:
        unit = method.value(instrument, fixings, state)
    except InputError as error:
        raise InputError(f"method '{method.id}': {error}") from error.__cause__
    except Exception as error:
        blame(error, f"method '{method.id}' failed on {state.date}")
        raise
    return unit if method.is_ours(type(instrument)) else _checked(unit, method, instrument)


def _checked(unit: object, method: PricingMethod, instrument: Instrument) -> Valuation:
    """What a user's code returns, with its value in the form that kernels take. It is not checked again."""
    place = f"method '{method.id}' must give {type(instrument).__name__}"
    if not (isinstance(unit, Valuation) and isinstance(unit.deltas, Risk)):
        raise InputError(f"{place} a Valuation(value, Risk(…))")
    unit.value = grid(unit.value)
    if len(unit.value) not in (1, instrument.rows):
        raise InputError(f"{place} a value for each of its {instrument.rows} rows, not {len(unit.value)}; correct it")
    return unit


def greeks(method: PricingMethod, position: Position, state: MarketState) -> Greeks:
    return Greeks(partial(valuation, method, position), position.quantity, state)


def cs01(method: PricingMethod, position: Position, state: MarketState) -> Floats | None:
    """Return the R$ for +1 bp of each row's discount spread, or None if the instrument has no such spread."""

    def revalue(instrument: Instrument, market: MarketState) -> Floats:
        bumped = position if instrument is position.instrument else replace(position, instrument=instrument)
        return valuation(method, bumped, market).value

    slope = position.instrument.spread_slope(revalue, state)
    return None if slope is None else position.quantity * slope * BASIS_POINT


def left_to_market(method: PricingMethod, positions: Iterable[Position], state: MarketState) -> Floats:
    """In each lane, the share of the rows that the method covers but has left to `market`."""
    covered = [held for held in positions if method.covers(type(held.instrument))]
    masks = [(held, valuation(method, held, state).by_market) for held in covered]
    left = [((held.quantity != 0) & rows).sum(axis=0, keepdims=True) for held, rows in masks if rows is not None]
    return sum(left) / np.maximum(sum((held.quantity != 0).sum(axis=0) for held in covered), 1) if left else ZERO


def net_risk(risks: Iterable[tuple[Risk | None, Floats]], state: MarketState) -> Risk:
    """Scale unit risks by their quantities and net them by maturity. With no risks, return one row of zero."""
    known = [(risk, quantity) for risk, quantity in risks if risk is not None]
    if not known:
        return state.once("no risk", lambda: Risk(state.calendar.add(state.date, 1), ZERO))
    first = known[0][0].maturity[:1]
    if len(known) > 1 and all(
        len(quantity) in (1, len(risk.amount)) and risk.maturity.tobytes() == first.tobytes() * len(risk.amount)
        for risk, quantity in known
    ):  # one maturity, as of a trade and the options that hedge it
        total = ZERO
        for risk, quantity in known:
            total = worth(quantity, risk.amount, total)
        return Risk(first, total)
    return Risk.join([risk.scaled(quantity) for risk, quantity in known]).netted()


class Marks:
    """`method` gives the risks. `marker`, usually the same one, sets entry prices and marks."""

    def __init__(
        self, portfolio: Portfolio, method: PricingMethod, marker: PricingMethod, costs: Costs, by_member: bool
    ) -> None:
        self.portfolio, self.method, self.marker, self._costs = portfolio, method, marker, costs
        lanes = portfolio.lanes
        self.premium, self.inception = np.zeros((1, lanes)), np.zeros((1, lanes))
        self.inception_pv = np.zeros((1, lanes))
        """The same, with that of a trade that enters later discounted to the lane's start."""
        self.convexity, self.floating_leg = np.zeros((1, lanes)), np.zeros((1, lanes))
        """At entry: the value less the market formula, and that formula's floating leg."""
        self.at_stake = np.zeros((1, lanes))
        """At entry: what rests on the method, which is a note's convexity and an option's whole premium."""
        self.members = MemberBooks(len(portfolio.trades[0]), lanes) if by_member else None

        self.days_left = ZERO
        """Sessions on which the method left the trade to `market`; a part of one, for a part of a book."""

        # Today's.
        self.value = ZERO
        self.deltas: Risk
        self._vegas: Callable[[], Risk]
        self.flows: list[Flow] = []
        self.paid = ZERO
        self.interest: Floats | None = None
        """On what was due between two sessions."""
        self.exit_cost = ZERO

    @property
    def vegas(self) -> Risk:
        """The trades' net vegas, computed only on request since they can be slow."""
        return self._vegas()

    def mark(self, state: MarketState) -> None:
        portfolio = self.portfolio
        held = list(portfolio.positions.values())
        self.value = add_up([worth(position.quantity, self._price(position, state)) for position in held])
        if any(unit.by_market is not None for unit in self._take_risks(state)):
            self.days_left = self.days_left + left_to_market(self.method, held, state)

        sales = [Flow("redemption", sold, sold.quantity * self._price(sold, state)) for sold in portfolio.sales]
        self.flows = portfolio.flows + sales + [self._enter(entry, state) for entry in portfolio.entries]
        self.paid = add_up([sum_rows(flow.amount) for flow in self.flows])
        late = [sum_rows(flow.interest) for flow in self.flows if flow.interest is not None]
        self.interest = add_up(late) if late else None
        self.exit_cost = self._exit_cost(state) if self._costs.trades else ZERO
        if self.members:
            for flow in self.flows:
                self.members.post(flow, portfolio.growth)
            if portfolio.ending is not None:
                for position in held:
                    last_mark = position.quantity * self._price(position, state) * portfolio.ending
                    self.members.post(Flow("redemption", position, last_mark), portfolio.growth)

    def what_if(self, state: MarketState) -> "Marks":
        """Return a copy whose risks are measured on another state of today."""

        def moved() -> "Marks":
            marks = copy.copy(self)
            marks._take_risks(state)
            return marks

        return state.once(self, moved)

    def _take_risks(self, state: MarketState) -> list[Valuation]:
        units = [(valuation(self.method, held, state), held.quantity) for held in self.portfolio.positions.values()]
        self.deltas = net_risk(((unit.deltas, quantity) for unit, quantity in units), state)
        self._vegas = partial(state.once, object(), lambda: net_risk(((unit.vegas, n) for unit, n in units), state))
        return [unit for unit, _ in units]

    def paid_out(self, kind: str) -> Floats:
        """Today's flows of one kind, summed over their rows."""
        return add_up([sum_rows(flow.amount) for flow in self.flows if flow.kind == kind])

    def _price(self, position: Position, state: MarketState) -> Floats:
        return valuation(self.marker, position, state).value

    def _enter(self, entry: Entry, state: MarketState) -> Flow:
        unit = valuation(self.marker, entry.position, state)
        paid = entry.quantity * np.where(np.isnan(entry.cost), unit.value, entry.cost)
        if self._costs.trades:
            dealt = np.abs(entry.quantity) * self.portfolio.enters_at_market[entry.position.members]
            paid = paid + dealt * self._dealing_cost(entry.position, state)
        edge = sum_rows(entry.quantity * unit.value - paid)
        self.premium += worth(entry.quantity, unit.value)
        self.inception += edge
        self.inception_pv += edge / self.portfolio.growth
        if unit.plain_value is not None and unit.plain_floating_leg is not None:
            self.convexity += worth(entry.quantity, unit.value - unit.plain_value)
            self.floating_leg += worth(entry.quantity, unit.plain_floating_leg)
            self.at_stake += worth(np.abs(entry.quantity), np.abs(unit.value - unit.plain_value))
        elif "strike" in entry.position.instrument.terms or unit.has_vega:
            self.at_stake += worth(np.abs(entry.quantity), np.abs(unit.value))
        return Flow("purchase", entry.position, -paid)

    def _exit_cost(self, state: MarketState) -> Floats:
        portfolio = self.portfolio
        leaving = [(sold, sold.quantity) for sold in portfolio.sales]
        if portfolio.ending is not None:
            leaving += [(held, held.quantity * portfolio.ending) for held in portfolio.positions.values()]
        return add_up(
            [
                worth(np.abs(quantity) * portfolio.exits_at_market[held.members], self._dealing_cost(held, state))
                for held, quantity in leaving
            ]
        )

    def _dealing_cost(self, position: Position, state: MarketState) -> Floats:
        """What one unit would cost to trade as a hedge, which is quoted by `market` wherever that has a price."""
        pricer = MARKET_METHOD if MARKET_METHOD.covers(type(position.instrument)) else self.marker
        return self._costs.of_trade(position.instrument, valuation(pricer, position, state), state)


class MemberBooks:
    """Each member's share of a book's `mtm` and `carry`, as `(members, lanes)`."""

    def __init__(self, members: int, lanes: int) -> None:
        self.value, self.mtm, self._present_value = (np.zeros((members, lanes)) for _ in range(3))

    def post(self, flow: Flow, growth: Floats) -> None:
        self.mtm[flow.position.members] += flow.amount
        cash = flow.amount if flow.interest is None else flow.amount + flow.interest
        self._present_value[flow.position.members] += cash / growth
        if flow.kind == "redemption":
            self.value[flow.position.members] += flow.amount

    def carry(self, final_growth: Floats) -> Floats:
        return self._present_value * final_growth - self.mtm
