"""What each lane came to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import widen
from simulator.engine.account import LARGEST_AMOUNT, TOO_LARGE, Account
from simulator.engine.ledger import LINES
from simulator.engine.marks import Marks
from simulator.errors import InputError
from simulator.kernels.risk import sum_rows

Table = dict[str, NDArray[Any]]
"""Columns of equal length. `lane` is a position among the chunk's lanes."""


def outcomes(account: Account) -> Table:
    marks, portfolio = account.marks, account.marks.portfolio
    lanes = portfolio.lanes
    absent = np.full(lanes, np.nan)
    total = sum_rows(account.ledger.lines)
    if not np.abs(total).max() + np.abs(marks.premium).max() < LARGEST_AMOUNT:
        raise InputError(TOO_LARGE)
    total_pv = total / portfolio.growth
    error = total_pv - marks.inception_pv
    # A premium is a share of one trade's floating leg; a book's legs may net to nothing.
    base = np.where((marks.floating_leg != 0) & (marks.members is None), marks.floating_leg, np.nan)
    columns = {
        "lane": np.arange(lanes)[None],
        "start": portfolio.firsts,
        "end": portfolio.lasts,
        "sessions": portfolio.age,
        "matured": portfolio.matured,
        "maturity": portfolio.terms.get("maturity", np.full(lanes, "NaT", portfolio.lasts.dtype))[None],
        "strike": portfolio.terms.get("strike", absent)[None],
        "fixed_rate": portfolio.terms.get("fixed_rate", absent)[None],
        "notional": portfolio.notional,
        "premium": marks.premium,
        "inception": marks.inception_pv,
        **dict(zip(LINES, account.ledger.lines[:, None], strict=True)),
        "total": total,
        "total_pv": total_pv,
        "costs_pv": account.ledger.costs_pv,
        "hedging_error": error,
        "model_premium": marks.convexity / base,
        "realised_premium": (marks.convexity + error) / base,
        "premium_error": -error / base,
        "at_stake": marks.at_stake,
    }
    if marks.days_left.any():
        columns["left_to_market"] = marks.days_left / (portfolio.age + 1)
    return {name: widen(column, lanes)[0] for name, column in columns.items()}


def member_outcomes(marks: Marks) -> Table:
    """Each member of a book in each lane. The strategy plays no part in these."""
    books = marks.members
    assert books is not None
    members, lanes = books.mtm.shape
    return {
        "lane": np.repeat(np.arange(lanes), members),
        "member": np.tile(np.arange(members), lanes),
        "value": books.value.T.ravel(),
        "mtm": books.mtm.T.ravel(),
        "carry": books.carry(marks.portfolio.growth).T.ravel(),
    }
