"""The curve and the IDI behind a day's listed options, from the files being imported and the data directory."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from simulator.arrays import DAY, grid
from simulator.conventions import FACE, YEAR, Calendar, exchange_pu
from simulator.conventions.options import parity_tolerance
from simulator.data.directory import DataDirectory
from simulator.data.schemas import PU, RATE, SCHEMAS
from simulator.errors import InputError, Notice
from simulator.kernels.black import black
from simulator.market.curve import FlatForwardCurve
from simulator.market.sources.cdi import IDI_2009, CdiHistory, IndexAnchor
from simulator.market.sources.option_prices import DI1, IDI, OptionPrices

_IDI_2003 = IndexAnchor.model_construct(date=date(2003, 1, 2), value=100_000.0)
# The 2003 index is 2.46 times that of 2009, so strikes within √2.46 of one forward are not on the other.
_SAME_INDEX = math.log(2.46) / 2
_RATE_VOL_YEAR = 360


@dataclass(frozen=True)
class Black:
    """What Black's formula needs for one expiry: a premium is `scale` times its undiscounted value."""

    forward: float
    years: float
    discount: float
    period: float | None = None
    """For an option on DI1, du/252 from its expiry to the future's maturity."""

    def strike(self, listed: float) -> float:
        return listed if self.period is None else (1 + listed) ** self.period - 1

    def scale(self, listed: float) -> float:
        return self.discount if self.period is None else FACE * self.discount / (1 + self.strike(listed))

    def tolerance(self, listed: float) -> float:
        return parity_tolerance(listed if self.period is None else FACE)

    def value(self, listed: float, vol: float) -> float:
        """The call's premium."""
        terms = (self.forward, 1.0, self.strike(listed), vol * math.sqrt(self.years), 1.0)
        return self.scale(listed) * black(*map(grid, terms))[0].item()


class OptionMarket:
    """The tables as they will be once `offered` is merged. A gap is an InputError that says what to import."""

    def __init__(self, directory: DataDirectory, offered: dict[str, pd.DataFrame], replace: bool) -> None:
        self._directory, self._offered, self._replace = directory, offered, replace
        self._curves: dict[date, tuple[FlatForwardCurve, date]] = {}

    def idi_option(self, day: date, expiry: date, typical_strike: float) -> Black:
        discount, years = self._discount(day, expiry), Calendar.as_of(day).days(day, expiry) / YEAR
        for anchor, cdi in self._indices:
            if day < anchor.date:
                continue
            if missing := cdi.lacking_for_index(day):
                raise InputError(
                    f"the IDI of {day} needs the CDI since {cdi.last_anchor(day)}, which lacks {missing}; "
                    f"run `dihedge data fetch --from {cdi.last_anchor(day)}` or import the CDI, "
                    "then import this file again"
                )
            forward = cdi.index(day).item() / discount
            if abs(math.log(typical_strike / forward)) < _SAME_INDEX:
                return Black(forward, years, discount)
        raise InputError("their strikes fit neither the IDI of 2003 nor that of 2009")

    def di1_option(self, day: date, expiry: date, maturity: date) -> Black:
        near, far = self._discount(day, expiry), self._discount(day, maturity)
        if near <= far:
            raise InputError(f"the forward rate from {expiry} to {maturity} is not positive; check the DI1 of {day}")
        period = Calendar.as_of(day).days(expiry, maturity) / YEAR
        return Black(near / far - 1, (expiry - day).days / _RATE_VOL_YEAR, far, period)

    def faulty_premiums(self, prices: pd.DataFrame) -> Iterator[tuple[Notice, str]]:
        """Why a premium will give no vol, and which it is. A day without its curve or CDI is judged when used."""
        boards = OptionPrices(prices, cache(lambda day: self._curve(day)[0]), self._indices[0][1].index)
        for day in boards.days:
            for product in (IDI, DI1):
                with suppress(InputError):
                    yield from (
                        (reason, f"{ticker} on {day}") for ticker, reason in boards.premiums(product, day).faults
                    )

    def stored_smile(self, name: str, terms: dict[str, date]) -> pd.DataFrame:
        if not self._directory.has(name):
            return pd.DataFrame({"delta": [], "vol": []})
        table = self._directory.table(name)
        return table[np.logical_and.reduce([table[column] == pd.Timestamp(day) for column, day in terms.items()])]

    def _discount(self, day: date, maturity: date) -> float:
        if day not in self._curves:
            self._curves[day] = self._curve(day)
        curve, last = self._curves[day]
        if maturity > last:
            raise InputError(
                f"they outlive the last DI1 of {day}, which matures on {last}; "
                "import that day's BD_Final or price report, then this file again"
            )
        if not curve.days(maturity).item():
            raise InputError(f"they expire with no business day to run from {day}")
        return curve.discount(maturity).item()

    def _curve(self, day: date) -> tuple[FlatForwardCurve, date]:
        rows, calendar = self._settlements, Calendar.as_of(day)
        rows = rows[(rows["date"] == pd.Timestamp(day)) & (rows["maturity"] > pd.Timestamp(day))]
        if rows.empty:
            raise InputError(
                f"their vols need the DI1 settlements of {day}; "
                "import that day's BD_Final or price report, with this file or before it"
            )
        maturities, pus = rows["maturity"].to_numpy().astype(DAY), rows[PU].to_numpy(float, copy=True)
        days, blank = calendar.days(day, maturities), np.isnan(pus)
        pus[blank] = exchange_pu(rows[RATE].to_numpy(float)[blank], days[blank])
        return FlatForwardCurve(day, calendar, days, pus / FACE), maturities[-1].item()

    @cached_property
    def _settlements(self) -> pd.DataFrame:
        return self._merged("di1_settlements", [PU, RATE])

    @cached_property
    def _indices(self) -> list[tuple[IndexAnchor, CdiHistory]]:
        cdi = self._merged("cdi", ["rate"])
        return [(anchor, CdiHistory(cdi, anchor)) for anchor in (IDI_2009, _IDI_2003)]

    def _merged(self, name: str, values: list[str]) -> pd.DataFrame:
        key = list(SCHEMAS[name].key)
        parts = [self._directory.table(name)] if self._directory.has(name) else []
        parts += [self._offered[name]] if name in self._offered else []
        if not parts:
            return pd.DataFrame(columns=key + values).astype(dict.fromkeys(key, "datetime64[s]"))
        rows = pd.concat([part[key + values] for part in parts], ignore_index=True)
        rows = rows[::-1] if self._replace else rows
        return rows.groupby(key, as_index=False).first()  # the first that is not blank, so a stated PU wins
