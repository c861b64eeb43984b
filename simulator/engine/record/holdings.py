"""The daily record of what a hedge held."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import DAY, Floats, Ints, take_lanes
from simulator.engine.position import Position
from simulator.engine.record.outcomes import Table
from simulator.instruments import Instrument


class _Record(NamedTuple):
    day: np.datetime64
    lanes: Ints
    position: Position
    prices: Floats


class Holdings:
    def __init__(self) -> None:
        self._records: dict[type[Instrument], list[_Record]] = defaultdict(list)

    def add(self, day: np.datetime64, lanes: Ints, position: Position, prices: Floats) -> None:
        record = _Record(day, lanes, position.in_lanes(lanes), take_lanes(prices, lanes))
        self._records[type(position.instrument)].append(record)

    def tables(self) -> list[Table]:
        """One row for each lane, session and contract held: a table for each kind of instrument."""
        return [_table(kind, records) for kind, records in self._records.items()]


def _table(kind: type[Instrument], records: list[_Record]) -> Table:
    shapes = [(record.position.instrument.rows, len(record.lanes)) for record in records]
    bounds = np.cumsum([0] + [rows * lanes for rows, lanes in shapes]).tolist()

    def flat(parts: list[NDArray[Any]]) -> NDArray[Any]:
        column = np.empty(bounds[-1], parts[0].dtype)
        for part, shape, start, stop in zip(parts, shapes, bounds, bounds[1:], strict=False):
            column[start:stop].reshape(shape)[:] = part
        return column

    quantity = flat([record.position.quantity for record in records])
    held = quantity != 0
    terms = {
        name: flat([record.position.instrument.terms[name] for record in records])[None, held]
        for name in records[0].position.instrument.terms
    }
    return {
        "lane": flat([record.lanes for record in records])[held],
        "date": np.repeat(np.array([record.day for record in records], DAY), np.diff(bounds))[held],
        "instrument": _labels(kind, terms),
        "quantity": quantity[held],
        "price": flat([record.prices for record in records])[held],
    }


def _labels(kind: type[Instrument], terms: dict[str, NDArray[Any]]) -> NDArray[Any]:
    """Each distinct contract is named once."""
    contract = np.zeros(terms["maturity"].shape[1], np.int64)
    for term in terms.values():
        distinct, codes = np.unique(term[0], return_inverse=True)
        _, firsts, contract = np.unique(contract * len(distinct) + codes, return_index=True, return_inverse=True)
    names = kind.from_terms({name: term[:, firsts] for name, term in terms.items()}).labels()
    return np.array(names, object)[contract]
