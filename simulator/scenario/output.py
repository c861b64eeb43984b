"""The `[output]` table."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, WithJsonSchema

from simulator.arrays import Ints, Mask
from simulator.spec import Spec

_WORST = re.compile(r"worst:([1-9]\d{0,8})")


def _parse_kept_lanes(value: Any) -> Any:
    def is_whole(entry: Any) -> bool:
        return type(entry) is int and 0 <= entry < 2**62

    if isinstance(value, list | tuple) and all(map(is_whole, value)):
        return tuple(sorted(set(value)))
    if is_whole(value) or value == "all" or (isinstance(value, str) and _WORST.fullmatch(value)):
        return value
    raise ValueError(f'{value!r} is not known; give a count, a list of lanes (from 0), "all" or "worst:20"')


class Output(Spec):
    """What a run writes."""

    format: Literal["csv", "parquet"] = "csv"
    """The format of the tables."""
    ledger_lanes: Annotated[
        int | tuple[int, ...] | str,
        BeforeValidator(_parse_kept_lanes),
        WithJsonSchema({"type": ["integer", "array", "string"]}),
    ] = 20
    """The paths or starts whose daily rows are kept: the first so many of each trade, a list, "all", or "worst:20" for
    each combination's lowest hedging errors, which are run a second time."""
    report: bool = True
    """Whether the report is written."""
    language: Literal["en", "pt-BR"] = "en"
    """The language and number formats of the reports."""

    @property
    def worst(self) -> int:
        """How many of each combination's worst lanes are kept. They are known only once all have run."""
        match = _WORST.fullmatch(self.ledger_lanes) if isinstance(self.ledger_lanes, str) else None
        return int(match[1]) if match else 0

    def keeps(self, lanes: Ints) -> Mask:
        """Mark the lanes that are recorded as they first run."""
        if isinstance(self.ledger_lanes, str):
            return np.full(len(lanes), not self.worst)
        return lanes < self.ledger_lanes if isinstance(self.ledger_lanes, int) else np.isin(lanes, self.ledger_lanes)

    def kept_count(self, lanes: int) -> int:
        """Count the lanes of a trade that have daily rows."""
        if isinstance(self.ledger_lanes, str):
            return min(self.worst or lanes, lanes)
        if isinstance(self.ledger_lanes, int):
            return min(self.ledger_lanes, lanes)
        return sum(lane < lanes for lane in self.ledger_lanes)
