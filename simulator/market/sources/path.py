"""The `path` market: one story, told by COPOM decisions."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, WithJsonSchema, model_validator

from simulator.arrays import DAY, Dates, Floats, Ints, grid
from simulator.conventions import YEAR
from simulator.conventions.copom import looks_like_a_level
from simulator.errors import InputError, Notice
from simulator.market.decisions import implied, stepped
from simulator.market.source import ONE_DAY
from simulator.market.sources.history import History, VolSource, has_typed_idi_quotes
from simulator.market.sources.synthetic import FittedMarket, ModelDay, SyntheticSource
from simulator.market.state import Context
from simulator.market.story import Story
from simulator.market.tables import MarketTables
from simulator.market.vols.surface import FlatVol, FormulaVols, VolSurface, one_factor, scaled
from simulator.spec.fields import InterestRate, parse_day, parse_rate

_LARGEST_MOVE = 0.05  # COPOM has not moved so far since 1999
_FLAT_BEYOND = Notice(
    "Some IDI vols are read beyond the longest quote, and keep its vol, since this market has no variance of its own."
)


def _parse_decisions(value: Any) -> dict[date, float]:
    if not isinstance(value, Mapping):
        raise ValueError(f'expected moves by date, like {{ 2026-09-16 = "-0.50%" }}, not {value!r}')
    moves = {}
    for key, written in value.items():
        day, move = parse_day(key), parse_rate(written)
        if day in moves:
            raise ValueError(f"{day} has two decisions; keep one")
        if abs(move) >= _LARGEST_MOVE and "%" not in str(written):
            raise ValueError(f'{written} on {day} is ambiguous; write the change with its sign, like "{move:g}%"')
        if abs(move) >= _LARGEST_MOVE:
            raise ValueError(
                f"{written} on {day} is too large for a decision, which is the change and not the new level; "
                'give the change, like "0.50%" or "-0.25%". For a stress of that size, use `shocks`'
            )
        moves[day] = move
    return dict(sorted(moves.items()))


Decisions = Annotated[dict[date, float], BeforeValidator(_parse_decisions), WithJsonSchema({"type": "object"})]


class PathMarket(FittedMarket):
    """A what-if with no randomness: the CDI moves only by the stated decisions, and the curve by their surprises."""

    decisions: Decisions = {}  # noqa: RUF012 (pydantic copies a default)
    """The change in the CDI, by the last day of the meeting: `{ 2026-09-16 = "-0.50%" }`. It takes effect on the next
    banking day."""
    cdi: InterestRate | None = None
    """The CDI until the first decision: the real one from a historical date, and else the curve's one-day rate."""
    vols: VolSource | None = None
    """One flat IDI vol or, from a historical date, that day's surface: "quoted" if it has quotes, or "proxy"."""

    @model_validator(mode="after")
    def _check_vols(self) -> Self:
        typed = has_typed_idi_quotes(self, self.vols)
        if isinstance(self.vols, str) and not self.historical_day() and not (typed and self.vols == "quoted"):
            raise ValueError(f'vols = "{self.vols}" needs a historical date as `curve`; give one, or a vol ("0.18%")')
        return self

    def open(self, tables: MarketTables) -> "PathSource":
        return PathSource(self, tables)


class PathSource(SyntheticSource):
    def __init__(self, market: PathMarket, tables: MarketTables) -> None:
        super().__init__(market, tables)
        self._model = market
        self._first_discounts = market.first_discounts(self)
        self._story = self._told()
        self._vols = self._own_vols()
        self.vol_origin = self._quoting.origin(market.vols) or ("proxy" if self.history else "model")
        if market.vols == "quoted" and self.history:
            self._quoting.read_tables(tables, History().max_quote_age, self.history.settlements, self.history.cdi)
            self._quoting.require_quotes()
            self._quoting.freeze(self.start)

    def can_take_quotes(self, days: Dates, needs_rate_vols: bool) -> bool:
        """The first day's quotes stand for the whole path."""
        if self._model.vols is not None or not self.history:
            return False
        return self.history.can_take_quotes(np.array([self.start], DAY), needs_rate_vols)

    def simulate(self, paths: Ints) -> Iterator[ModelDay]:
        idi = self.first_idi
        yield ModelDay(self._first_discounts.take, scaled(self._vols, self.vol_factor(0)), idi)
        for step, (discount_after, growth) in enumerate(self._story.days(), 1):
            idi = idi * growth
            yield ModelDay(discount_after, scaled(self._vols, self.vol_factor(step)), idi, growth)

    def idle_events(self, last: date) -> Iterator[Notice]:
        yield from super().idle_events(last)
        for day in self._model.decisions:
            if day >= last:
                yield Notice(
                    "The decision of {day} takes effect after every trade has ended, and changes nothing.", day=day
                )

    def _told(self) -> Story:
        cdi, priced = self._starting_cdi(), self._first_discounts
        levels = self._decided_levels(cdi)
        if self.history and levels:  # monthly contracts smear a step, which would pass for a surprise
            first = next(self.history.states(self.start, self.start, Context()))
            if first.listed and first.curve.days(first.listed.maturity[0]) <= YEAR:
                priced = stepped(priced, implied(first))
        story = Story(self._first_discounts, priced, cdi, levels)
        for step in levels:
            if story.forwards(step).min() <= -1:
                day = self._calendar.add(self.start, step)
                raise InputError(
                    f"the decision that takes effect on {day} takes a rate to −100% or lower; make it smaller"
                )
        return story

    def _starting_cdi(self) -> float:
        if self._model.cdi is not None:
            return self._model.cdi
        if not self.history:
            return float((self._first_discounts[0] / self._first_discounts[1]) ** YEAR - 1)
        # The day's own CDI where the data has it, since a decision may have taken effect that morning.
        tomorrow = self._calendar.add(self.start, 1)
        known_by = self.start if self.history.cdi.first_missing(self.start, tomorrow) else tomorrow
        return self.history.cdi.last_published(known_by).item()

    def _decided_levels(self, cdi: float) -> dict[int, Floats]:
        """The CDI that each decision sets, by the business days from the start to its effect."""
        levels = {}
        for day, move in self._model.decisions.items():
            if day < self.start:
                raise InputError(f"the decision of {day} is before the market's start, {self.start}; remove it")
            if not self._calendar.is_business_day(day):
                raise InputError(f"the decision of {day} is not on a banking day; date it on the meeting's last day")
            if looks_like_a_level(move, cdi):
                raise InputError(
                    f"the decision of {day}, {move:.2%}, looks like the new level, as the CDI is {cdi:.2%}; "
                    'give the change, like "0.50%" or "-0.25%". For a stress of that size, use `shocks`'
                )
            if (cdi := cdi + move) <= -1:
                raise InputError(f"the decision of {day} takes the CDI to −100% or lower; make it smaller")
            levels[self._calendar.days(self.start, day + ONE_DAY)] = grid(cdi)
        return levels

    def _own_vols(self) -> VolSurface:
        vol = self._model.vols
        correlation = None if self.history else one_factor
        if isinstance(vol, float):
            # The last day has no variance, since its CDI is already in the curve.
            return FormulaVols(
                lambda days: np.where(days > 1, days * vol**2 / YEAR, 0.0), correlation_formula=correlation
            )
        if not self.history and has_typed_idi_quotes(self._model, vol):
            return FormulaVols(FlatVol(1.0).variance, _FLAT_BEYOND, correlation_formula=correlation)
        if not self.history:
            return FormulaVols(_no_vols, correlation_formula=correlation)
        proxy, session = self.history.proxy, self.history.settlements.find(self.start)
        is_quoted = self._quoting.origin(vol) is not None
        index = proxy.extension(session) if is_quoted else proxy.surface(session)
        forward = proxy.forward_surface(session)
        return FormulaVols(index.variance, index.caveat, lambda near, far: forward.forward_smile(near, far, (0.5,))[0])


def _no_vols(days: Ints) -> Floats:
    raise InputError('this path has no IDI vol; set market.vols (like "0.18%"), or add [[market.quotes]]')
