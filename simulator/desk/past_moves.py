"""Today's market with past moves added to it, one move a lane."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property, partial
from typing import Literal

import numpy as np

from simulator.arrays import DAY, Floats, Ints, Mask, grid
from simulator.conventions import YEAR
from simulator.market import MarketState, VolSurface
from simulator.market.sources.history import HistorySource
from simulator.market.vols.quoted import QuotedRateVols
from simulator.market.vols.surface import ATM_ONLY, ByTwoTenors

Surface = Literal["idi", "di1_option"]
SURFACES: tuple[Surface, Surface] = "idi", "di1_option"
_DEARER = 2.0  # times the variance


class PastMoves:
    """Each lane is the move from the session `before` to the session `after`, by their positions in the data."""

    def __init__(self, source: HistorySource, state: MarketState, before: Ints, after: Ints) -> None:
        self._source, self._state = source, replace(state, exchange_rounding=False)
        self._sessions, places = np.unique(np.concatenate((before, after)), return_inverse=True)
        self._before, self._after = np.split(places, 2)
        self._rate_moves, self._vol_ratios = _ByDays(self._zero_moves), _ByDays(self._variance_ratios)
        self._by_kind: dict[str, list[tuple[Ints, Floats] | None]] = {}

    def unmoved(self) -> MarketState:
        return self._state.what_if(self._state.curve.discount_after)

    def of_rates(self) -> MarketState:
        """Every move of rates, with the vols held."""
        return self._state.what_if(self._discount_after)

    def of_rates_and_vols(self) -> MarketState:
        """The same, with each vol changed in proportion to the quoted one of its tenor, where both days have quotes."""
        return with_vols(self.of_rates(), self._vol_ratios, self._rate_ratios)

    def with_spreads(self, moved: MarketState) -> MarketState:
        """A moved market in which each marked bond's spread also moves as the spread at its tenor did."""
        today = self._state

        def spread(kind: str, maturity: date) -> Floats | None:
            if (marked := today.bonds.spread(kind, maturity)) is None:
                return None
            days = today.curve.days(maturity).item()
            return grid([np.interp(days, *move) if move else 0.0 for move in self._spread_moves(kind)]) + marked

        return replace(moved, bonds=replace(moved.bonds, spread=spread))

    def marked_lanes(self, kind: str) -> Mask:
        """The moves whose two sessions both have rates for bonds of this kind."""
        return np.array([move is not None for move in self._spread_moves(kind)])

    def _spread_moves(self, kind: str) -> list[tuple[Ints, Floats] | None]:
        """For each lane, the days to run and the change in spread of each bond that has a rate on both sessions."""
        if kind not in self._by_kind:
            sessions = zip(self._sessions[self._before].tolist(), self._sessions[self._after].tolist(), strict=True)
            self._by_kind[kind] = [self._spread_move(kind, *pair) for pair in sessions]
        return self._by_kind[kind]

    def _spread_move(self, kind: str, before: int, after: int) -> tuple[Ints, Floats] | None:
        old, new = (self._source.bonds.spreads(kind, session) for session in (before, after))
        if not (maturities := sorted(old.keys() & new.keys())):
            return None
        day = self._source.settlements.days[after]
        days = self._source.calendar(day).days(day, np.array(maturities, DAY))
        return days, np.array([new[maturity] - old[maturity] for maturity in maturities])

    def with_dearer_vols(self, surface: Surface) -> MarketState:
        """Today with one surface raised, which tells whether a value depends on it."""
        idi, rates = (grid(_DEARER if name == surface else 1.0) for name in SURFACES)
        return with_vols(self.unmoved(), lambda days: idi, lambda expiry_days, maturity_days: rates)

    def quoted_lanes(self, surface: Surface) -> Mask:
        """The moves whose two sessions both have quotes of this surface."""
        has = np.array([pair[SURFACES.index(surface)] is not None for pair in self._quotes])
        return has[self._before] & has[self._after]

    def _discount_after(self, days: Ints) -> Floats:
        years = np.maximum(days, 1) / YEAR
        growth = self._state.curve.discount_after(days) ** (-1 / years) + self._rate_moves(days)
        return np.where(days > 0, growth**-years, 1.0)

    def _zero_moves(self, days: Ints) -> Floats:
        rates = np.expm1(-YEAR * self._source.settlements.log_discounts(self._sessions, days) / days)
        return rates[self._after] - rates[self._before]

    @cached_property
    def _quotes(self) -> list[tuple[VolSurface | None, QuotedRateVols | None]]:
        return [self._source.data_quotes(session) for session in self._sessions.tolist()]

    def _variance_ratios(self, days: Ints) -> Floats:
        return self._ratios(
            [partial(vols.variance, days[None]) if vols else None for vols, _ in self._quotes], len(days)
        )

    def _rate_ratios(self, expiry_days: Ints, maturity_days: Ints) -> Floats:
        asked = expiry_days[:, :1], maturity_days[:, :1], ATM_ONLY
        return self._ratios(
            [partial(vols.rate_smile, *asked) if vols else None for _, vols in self._quotes], len(asked[0])
        ).T

    def _ratios(self, reads: Sequence[Callable[[], object] | None], size: int) -> Floats:
        """Of the variance after each move to that before; 1 where a session has none."""
        variances = np.zeros((len(reads), size))
        for session, read in enumerate(reads):
            if read:
                variances[session] = np.ravel(read())  # type: ignore[call-overload]
        before, after = variances[self._before], variances[self._after]
        return np.divide(after, before, out=np.ones(after.shape), where=(before > 0) & (after > 0))


def with_vols(state: MarketState, idi_ratio: Callable[[Ints], Floats], rate_ratio: ByTwoTenors) -> MarketState:
    """The state with its IDI variances, and those of its forward rates, multiplied by these ratios."""
    rates = state.forward_vols or state.vols
    if isinstance(rates, QuotedRateVols):
        settings = {field.name: getattr(rates, field.name) for field in fields(rates)}
        rates = _MovedRateVols(**settings, ratio=rate_ratio)
    else:
        rates = _MovedVols(rates, idi_ratio, rate_ratio)
    return replace(state, vols=_MovedVols(state.vols, idi_ratio, rate_ratio), forward_vols=rates)


class _ByDays:
    """A table of each lane's figure at each number of business days, which grows as longer ones are asked for."""

    def __init__(self, compute: Callable[[Ints], Floats]) -> None:
        self._compute, self._table = compute, np.empty((0, 0))

    def __call__(self, days: Ints) -> Floats:
        if (longest := int(days.max())) >= len(self._table):
            wanted = np.maximum(np.arange(len(self._table), max(longest + 1, 2 * len(self._table), 2 * YEAR)), 1)
            more = self._compute(wanted).T
            self._table = np.concatenate((self._table, more)) if len(self._table) else np.ascontiguousarray(more)
        return self._table[days[:, 0]] if days.shape[1] == 1 else np.take_along_axis(self._table, days, axis=0)


@dataclass(frozen=True, eq=False)
class _MovedVols(VolSurface):
    surface: VolSurface
    ratio: Callable[[Ints], Floats]
    forward_ratio: ByTwoTenors

    @property
    def quoted_days(self) -> tuple[int, int] | None:
        return self.surface.quoted_days

    @property
    def deltas(self) -> tuple[float, ...]:
        return self.surface.deltas

    def variance(self, days: Ints) -> Floats:
        return self.surface.variance(days) * self.ratio(days)

    def smile(self, days: Ints, deltas: Sequence[float]) -> list[Floats]:
        return [variance * self.ratio(days) for variance in self.surface.smile(days, deltas)]

    def strike_variance(self, days: Ints, moneyness: Floats) -> Floats | None:
        variance = self.surface.strike_variance(days, moneyness)
        return None if variance is None else variance * self.ratio(days)

    def reach(self, days: Ints) -> tuple[Floats, Floats, Floats] | None:
        found = self.surface.reach(days)
        return found and (found[0], found[1], found[2] * self.ratio(days))

    def forward_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        ratio = self.forward_ratio(expiry_days, maturity_days)
        return [variance * ratio for variance in self.surface.forward_smile(expiry_days, maturity_days, deltas)]


@dataclass(frozen=True, eq=False)
class _MovedRateVols(QuotedRateVols):
    ratio: ByTwoTenors

    def rate_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        ratio = self.ratio(expiry_days, maturity_days)
        return [variance * ratio for variance in super().rate_smile(expiry_days, maturity_days, deltas)]
