"""Smiles as they are quoted, in a scenario or a table, and the arbitrage that they may hold."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, field_serializer, model_validator

from simulator.arrays import ONE, Floats, grid
from simulator.conventions import Calendar
from simulator.errors import InputError, Notice
from simulator.kernels.black import black
from simulator.models.deltas import strike_at_delta
from simulator.models.smile import vols_at_deltas
from simulator.spec import Maturity, Spec, Vol, resolve_maturity
from simulator.spec.fields import NUMBER_OR_TEXT, ambiguous, parse_rate, with_sign

Ageing = Literal["tenor", "maturity"]
ShortEnd = Literal["decay", "flat"]
Clock = Literal["calendar_360", "business_252"]
B3_CLOCK: Clock = "calendar_360"
HIGHEST_RATE_VOL = 3.0
_ALWAYS_BELIEVABLE, _HIGHEST_BARE_VOL = 0.02, 0.2  # of the IDI, at any maturity

_Delta = Annotated[float, Field(gt=0, lt=1), BeforeValidator(parse_rate), NUMBER_OR_TEXT]


@dataclass(frozen=True)
class Smile:
    """The vols of one option, by rising call delta. An IDI option's expiry is its maturity."""

    name: str
    expiry: date
    maturity: date
    deltas: tuple[float, ...]
    vols: tuple[float, ...]
    clock: Clock = "business_252"


@dataclass(frozen=True)
class QuoteSheet:
    """One product's smiles on the day that they were quoted, by expiry and then maturity."""

    day: date
    calendar: Calendar
    smiles: tuple[Smile, ...]
    warnings: tuple[Notice, ...] = ()
    lack: str = 'every smile in market.quotes has expired; add a later one, or set market.quote_ageing = "tenor"'
    """The error for whoever needs a vol when no smile is alive."""
    is_checked: bool = False
    """Whether its warnings already tell of any arbitrage."""


class Quote(Spec):
    """One smile, as it stands on the market's first day."""

    product: Literal["idi", "di1_option"] = "idi"
    """Options on the IDI, quoted in the vol of the index; or on DI1, in the vol of the forward rate."""
    maturity: Maturity
    """The IDI option's maturity, or that of the DI1 under the option."""
    expiry: Maturity | None = None
    """When an option on DI1 expires."""
    deltas: tuple[_Delta, ...] = (0.5,)
    """Call deltas, such as "25%"."""
    vols: tuple[Annotated[Vol, Field(gt=0)], ...] = Field(min_length=1)
    """One vol for each delta."""
    clock: Clock | None = None
    """How the vol of an option on DI1 counts time, if not as `market.option_clock` says."""

    _largest_bare: float = PrivateAttr(0.0)
    """Of the vols without a % sign. What is absurd depends on the days to run, which only the market knows."""

    @model_validator(mode="wrap")
    @classmethod
    def _read_vols(cls, table: Any, handler: Any) -> Any:
        if not isinstance(table, dict):
            return handler(table)
        table = table | {key: [table[key]] for key in ("deltas", "vols") if isinstance(table.get(key), str | float)}
        quote = handler(table)
        bare = (vol for vol, written in zip(quote.vols, table["vols"], strict=False) if "%" not in str(written))
        quote._largest_bare = max(bare, default=0.0)
        return quote

    @field_serializer("vols", when_used="json")
    def _keep_signs(self, vols: tuple[float, ...]) -> list[Any]:
        return [with_sign(vol, _ALWAYS_BELIEVABLE if self.product == "idi" else 1.0) for vol in vols]

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if len(self.deltas) != len(self.vols):
            raise ValueError(f"there are {len(self.vols)} vols for {len(self.deltas)} deltas; give one vol for each")
        if len(set(self.deltas)) < len(self.deltas):
            raise ValueError("a delta appears twice; give each once, and a put's as that of the call at its strike")
        if self.product == "di1_option" and self.expiry is None:
            raise ValueError("an option on DI1 needs its `expiry`; add it")
        if self.product == "idi" and (self.expiry or self.clock):
            raise ValueError('`expiry` and `clock` belong to product = "di1_option"; set that, or remove them')
        return self

    def smile(self, name: str, day: date, calendar: Calendar, clock: Clock) -> Smile:
        maturity = resolve_maturity(self.maturity, day, calendar)
        deltas, vols = zip(*sorted(zip(self.deltas, self.vols, strict=True)), strict=True)
        if self.expiry is None:
            highest = min(
                float(highest_idi_vol(np.datetime64(day), np.datetime64(max(maturity, day)))), _HIGHEST_BARE_VOL
            )
            if self._largest_bare >= highest:
                raise InputError(f"{name}: the vol {ambiguous(self._largest_bare, highest)}")
            return Smile(name, maturity, maturity, deltas, vols)
        expiry = resolve_maturity(self.expiry, day, calendar)
        if calendar.days(expiry, maturity) <= 0:
            raise InputError(f"{name}: the maturity, {maturity}, is not after the expiry, {expiry}; correct one")
        return Smile(name, expiry, maturity, deltas, vols, self.clock or clock)


_ROUNDING = 1e-9


@lru_cache(256)
def butterfly(smile: Smile, years: float, discount: float) -> Notice | None:
    """A warning unless the calls' prices fall with the strike, and are convex in it. Deltas are over `discount`."""
    quoted = np.array(smile.deltas)
    exists = quoted < discount
    if exists.sum() < 2:
        return None
    deltas, variances = quoted[exists][::-1], grid(np.array(smile.vols)[exists][::-1] ** 2 * years)
    strikes = strike_at_delta(ONE, variances, deltas / discount)
    steps = np.diff(strikes[0])
    if (steps <= 0).any():
        first, count = int((steps <= 0).argmax()), 2
    else:
        slopes = np.diff(black(ONE, ONE, strikes, np.sqrt(variances), ONE)[0][0]) / steps
        faults = np.diff(slopes, prepend=-1.0, append=0.0) < -_ROUNDING
        if not faults.any():
            return None
        middle = int(faults.argmax())
        first, count = max(middle - 1, 0), 3 if middle else 2
    named = _percents(deltas[first : first + count][::-1].tolist())
    return Notice(
        "Butterfly arbitrage in {smile}, at call deltas of {deltas}; check those vols.", smile=smile.name, deltas=named
    )


@lru_cache(256)
def calendar_spreads(smiles: tuple[Smile, ...], days: tuple[int, ...]) -> tuple[Notice, ...]:
    """A warning for each pair of neighbouring maturities whose total variance falls at a delta that both span."""
    found = []
    for (near, near_days), (far, far_days) in pairwise(zip(smiles, days, strict=True)):
        low, high = max(near.deltas[0], far.deltas[0]), min(near.deltas[-1], far.deltas[-1])
        deltas = [delta for delta in sorted({0.5, *near.deltas, *far.deltas}) if low <= delta <= high]
        ratios = vols_at_deltas(far.deltas, far.vols, deltas) / vols_at_deltas(near.deltas, near.vols, deltas)
        falls = ratios**2 * far_days < near_days * (1 - _ROUNDING)
        if falls.any():
            warning = Notice(
                "Calendar arbitrage: total variance falls from {near} to {far}, "
                "at call deltas of {deltas}; check those vols.",
                near=near.name, far=far.name, deltas=_percents(np.array(deltas)[falls].tolist()),
            )  # fmt: skip
            found.append(warning)
    return tuple(found)


def _percents(deltas: Sequence[float]) -> str:
    return ", ".join(f"{100 * delta:g}%" for delta in deltas)


def highest_idi_vol(dates: Any, maturities: Any) -> Floats:
    """The index's vol is about σ·years/√3 for a rate that moves σ a year. This allows a σ of 26 points."""
    return _ALWAYS_BELIEVABLE + 0.15 * (maturities - dates).astype(np.float64) / 365
