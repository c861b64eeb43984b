"""The daily record of what a hedge held."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Floats, Ints
from simulator.engine.position import Position
from simulator.engine.record.cells import Cells
from simulator.engine.record.outcomes import Table
from simulator.instruments import Instrument


class Holdings:
    def __init__(self) -> None:
        self._records: dict[type[Instrument], list[tuple[np.datetime64, Ints, Position, Floats]]] = defaultdict(list)

    def add(self, day: np.datetime64, lanes: Ints, position: Position, prices: Floats) -> None:
        """The position and its prices are cut to those lanes."""
        self._records[type(position.instrument)].append((day, lanes, position, prices))

    def tables(self) -> list[Table]:
        """One row for each lane, session and contract held: a table for each kind of instrument."""
        return [_table(kind, *zip(*records, strict=True)) for kind, records in self._records.items()]


def _table(
    kind: type[Instrument],
    days: Sequence[np.datetime64],
    lanes: Sequence[Ints],
    positions: Sequence[Position],
    prices: Sequence[Floats],
) -> Table:
    cells = Cells(days, [len(own) for own in lanes], positions)
    return {
        "lane": cells.flat(lanes)[0],
        "date": cells.day,
        "instrument": _labels(kind, cells.terms()),
        "quantity": cells.quantity[0],
        "price": cells.flat(prices)[0],
    }


def _labels(kind: type[Instrument], terms: dict[str, NDArray[Any]]) -> NDArray[Any]:
    """Each distinct contract is named once."""
    contract = np.zeros(terms["maturity"].shape[1], np.int64)
    for term in terms.values():
        distinct, codes = np.unique(term[0], return_inverse=True)
        _, firsts, contract = np.unique(contract * len(distinct) + codes, return_index=True, return_inverse=True)
    names = kind.from_terms({name: term[:, firsts] for name, term in terms.items()}).labels()
    return np.array(names, object)[contract]
