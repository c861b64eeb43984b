"""HJM factors from past curves."""

from collections.abc import Sequence
from hashlib import blake2b
from threading import Lock
from typing import Literal

import numpy as np

from simulator.arrays import Ints
from simulator.errors import InputError
from simulator.market.past import Past
from simulator.models.pca import Basis, Factors, principal_factors

DEFAULT_TENORS = tuple(range(21, 1009, 21))
FEWEST_MOVES = 126

Moves = Literal["maturity", "tenor"]
"""Whether a rate is followed to a fixed date, less what the curve had priced, or at a fixed number of days."""

_KEPT = 256
_known: dict[tuple[object, ...], Factors] = {}
_lock = Lock()


def measured(moves: Moves | None, tenors: object) -> Moves:
    """Stated tenors are series at those tenors, as studies and vendors keep them."""
    return moves or ("maturity" if tenors is None else "tenor")


def factors_of(
    past: Past,
    basis: Basis = "zero",
    count: int = 3,
    tenors: Sequence[int] | Ints | None = None,
    cap: float | None = None,
    spline: bool = False,
    moves: Moves | None = None,
) -> Factors:
    """From the first lane's moves, less those across long gaps. The same curves give the same object."""
    edges, past = np.asarray(DEFAULT_TENORS if tenors is None else tenors, np.int64), past.splined() if spline else past
    if not len(edges) or (np.diff(edges, prepend=0) <= 0).any():
        raise InputError(f"the tenors {edges.tolist()} do not rise from above zero; list business days in order")
    ends = 1 + np.flatnonzero(past.steps[1:] > 0)
    if len(ends) < FEWEST_MOVES:
        period = f" from {past.dates[0]} to {past.dates[-1]}" if len(past) else ""
        raise InputError(
            f"HJM factors need {FEWEST_MOVES} daily moves of the curve, and there are {len(ends)}{period}; "
            "use a longer period of history"
        )
    steps, is_by_date = past.steps[ends], measured(moves, tenors) == "maturity"
    after = past.log_discounts(edges)[ends, :, 0]
    before = np.empty_like(after)
    for step in np.unique(steps):
        rows = steps == step
        starts = ends[rows] - 1
        span = past.between(past.dates[starts[0]], past.dates[starts[-1]])
        logs = span.log_discounts(np.append(0, edges) + step * is_by_date)[starts - starts[0], :, 0]
        before[rows] = logs[:, 1:] - logs[:, :1]

    content = blake2b(b"".join(part.tobytes() for part in (steps, before, after))).digest()
    key = (content, edges.tobytes(), basis, count, cap)
    with _lock:
        if key not in _known:
            _known[key] = principal_factors(past.dates[ends], steps, before, after, edges, basis, count, cap)
            if len(_known) > _KEPT:
                del _known[next(iter(_known))]
        return _known[key]
