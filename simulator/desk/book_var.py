"""One book's VaR and stresses: which of its risks the past moves can measure, and what they come to."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from simulator.arrays import Floats
from simulator.conventions import FACE
from simulator.desk.books import Ladder
from simulator.desk.moves import revalued
from simulator.desk.past_moves import SURFACES, PastMoves
from simulator.desk.records import BookVar
from simulator.desk.snapshot import Snapshot
from simulator.desk.var import RiskPlan
from simulator.engine.marks import valuation
from simulator.engine.position import Position
from simulator.instruments import FederalBond
from simulator.market import MarketState
from simulator.pricing import PricingMethod
from simulator.reporting.numbers import HALF_A_CENT
from simulator.scenario.case import reads_copom


def book_var(
    book: Snapshot, marker: PricingMethod, ladder: Ladder, plan: RiskPlan, moves: PastMoves
) -> tuple[BookVar, dict[str, Floats]]:
    """Return the book's figures, and each member's share of its VaR and ES.

    Where the past moves leave out one of its risks it has no VaR, and `no_var` says why.
    """
    today = revalued(book, marker, moves.unmoved)

    def by_member(moved: Callable[[], MarketState]) -> Floats:
        pnl = np.broadcast_to(revalued(book, marker, moved) - today, (len(today), len(plan.after)))
        book.state.require(np.isfinite(pnl).all(), f"method '{marker.id}' has no finite value in a past move; check it")
        return pnl

    is_copom = np.array([trade.instrument.settles_on_copom for trade in book.trades])
    members = by_member(moves.of_rates)
    var_rates = plan.measures(members[~is_copom].sum(axis=0))[0]
    surfaces = [
        surface
        for surface in SURFACES
        if np.abs(revalued(book, marker, partial(moves.with_dearer_vols, surface)) - today).max() > HALF_A_CENT
    ]
    bonds = _marked_kinds(book)
    if surfaces or bonds:
        quoted = [*map(moves.quoted_lanes, surfaces), *map(moves.marked_lanes, bonds)]
        plan = replace(plan, quoted=np.all(quoted, axis=0))
        moved = moves.of_rates_and_vols if np.any(quoted[: len(surfaces)]) else moves.of_rates
        members = by_member(lambda: moves.with_spreads(moved()))
    net = bare = members.sum(axis=0)
    if ladder.ticket.any():
        maturity = ladder.maturity[:, None]
        change = moves.of_rates().curve.discount(maturity) - book.state.curve.discount(maturity)
        net = bare + FACE * ladder.ticket @ change

    no_var = _why_no_var(book, marker, plan)
    var = es = var_after = es_after = np.nan
    shares = dict.fromkeys(("var", "es"), np.full(len(members), np.nan))
    if not no_var:
        var, es = plan.measures(bare)
        var_after, es_after = plan.measures(net)
        losses = 0.0 - members[:, plan.worst(bare)]
        shares = {"var": losses[:, -1], "es": losses.mean(axis=1)}
    figures = BookVar(
        var=var,
        es=es,
        var_after=var_after,
        es_after=es_after,
        var_rates=var_rates,
        no_var=no_var,
        needs=["vols"] * bool(surfaces) + ["bond_rates"] * bool(bonds),
        vols_held=not surfaces and any(valuation(marker, held, book.state).has_vega for held in _options(book)),
        level=plan.level,
        window=plan.window,
        moves=len(plan.lanes()),
        back_test=plan.back_test(None if no_var else bare),
        stress=plan.stresses(bare, net),
    )
    return figures, shares


def _why_no_var(book: Snapshot, marker: PricingMethod, plan: RiskPlan) -> str | None:
    if holds_copom_options(book):
        return "copom_options"
    if reads_copom(marker):
        for held in _options(book):
            if marker.covers(type(held.instrument)) and not np.all(valuation(marker, held, book.state).by_market):
                return "copom_tree"
    return None if plan.has_var() else "few_quotes"


def _marked_kinds(book: Snapshot) -> list[str]:
    bonds = (held.instrument for held in book.positions if isinstance(held.instrument, FederalBond))
    return [bond.kind for bond in bonds if not np.isnan(bond.marked_spread(book.state)).all()]


def _options(book: Snapshot) -> list[Position]:
    return [position for position in book.positions if "strike" in position.instrument.terms]


def holds_copom_options(book: Snapshot) -> bool:
    return any(position.instrument.settles_on_copom for position in book.positions)
