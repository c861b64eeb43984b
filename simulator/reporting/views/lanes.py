"""The lanes whose days were kept, each named by where it stands among all."""

from typing import NamedTuple

import numpy as np

from simulator.reporting.numbers import HALF_A_CENT
from simulator.reporting.views.common import Pen, Rows

_TAIL = 0.05


class KeptLane(NamedTuple):
    number: int
    label: str
    is_tail: bool


def kept_lanes(ledger: Rows, outcomes: Rows, pen: Pen) -> list[KeptLane]:
    """A tail is of the hedging error, as in the summary's `hedging_error_es95`."""
    numbers, words = np.unique(ledger["lane"]), pen.words["own_tails" if pen.has_no_trades else "tails"]
    own, errors = outcomes.where(np.isin(outcomes["lane"], numbers)), np.sort(outcomes["hedging_error"])
    # Each counts the lane itself, and any that equal it.
    below = errors.searchsorted(own["hedging_error"] + HALF_A_CENT)
    above = len(errors) - errors.searchsorted(own["hedging_error"] - HALF_A_CENT)
    reach, lanes = np.ceil(_TAIL * len(errors)) if _TAIL * len(errors) >= 1 else 0, []
    for number, start, total, low, high in zip(own["lane"], own["start"], own["total"], below, above, strict=True):
        tails = {"worst": low == 1 < high, "best": high == 1 < low, "low": low <= reach, "high": high <= reach}
        tail = next((f" · {words[name]}" for name, holds in tails.items() if holds), "")
        label = pen.lanes["label"].format(lane=number, date=pen.date(start), total=pen.amount(total))
        lanes.append(KeptLane(int(number), label + tail, bool(tail)))
    return lanes
