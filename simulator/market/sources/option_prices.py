"""The `option_prices` table: each day's premiums, and the smiles that stand on a day."""

from collections.abc import Callable
from datetime import date
from functools import cache, partial

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Dates, Floats, Ints, grid
from simulator.conventions import FACE, YEAR, Calendar, di1_maturity, sessions
from simulator.conventions.options import MONTHS_TO_MATURITY, parity_tolerance, parse_option
from simulator.errors import Notice
from simulator.kernels.black import black
from simulator.market.curve import FlatForwardCurve
from simulator.market.source import ONE_DAY
from simulator.market.vols.premiums import Board, Premiums, Series
from simulator.market.vols.priced import StrikeSheet, StrikeSmile
from simulator.market.vols.quotes import B3_CLOCK, HIGHEST_RATE_VOL, QuoteSheet, Smile, highest_idi_vol
from simulator.models.deltas import delta_at_strike

IDI, DI1 = "IDI", "DI1"
_LEAST_DELTA = 1e-7  # nearer to 0 or 1, a delta no longer gives back its strike


class OptionPrices:
    """Nothing is worked out until its day is asked for. `curve_of` and `index_of` give the real market of a day."""

    def __init__(
        self,
        table: pd.DataFrame,
        curve_of: Callable[[date], FlatForwardCurve],
        index_of: Callable[[date], Floats],
        max_age: int = 0,
    ) -> None:
        self._curve_of, self._index_of, self._max_age = curve_of, index_of, max_age
        dates, (codes, tickers) = table["date"].to_numpy().astype(DAY), pd.factorize(table["ticker"])
        self._tickers, terms = np.array(tickers, object), [parse_option(ticker) for ticker in tickers]
        self.days: list[date] = np.unique(dates).tolist()
        maturity_of = cache(lambda month: di1_maturity(month, self.days[-1]))
        listed = [
            (each.product if each.product == IDI else DI1 if each.product in MONTHS_TO_MATURITY else "",
             maturity_of(each.month), maturity_of(each.future or each.month), each.strike, each.sign)
            for each in terms if each
        ]  # fmt: skip
        self._terms = np.array(
            listed, [("product", "U3"), ("expiry", DAY), ("maturity", DAY), ("strike", float), ("sign", float)]
        )
        ranks = self._terms.argsort(order=["expiry", "maturity", "strike", "sign"]).argsort()
        self._rows: dict[str, tuple[Dates, Ints, Floats]] = {}
        for product in (IDI, DI1):
            rows = np.flatnonzero((self._terms["product"] == product)[codes] & (self._terms["expiry"][codes] > dates))
            rows = rows[np.lexsort((ranks[codes[rows]], dates[rows]))]
            self._rows[product] = dates[rows], codes[rows], table["premium"].to_numpy(float)[rows]
        self._all = dates, codes, table["premium"].to_numpy(float)
        self._listed: dict[tuple[str, date], set[tuple[date, date]]] = {}
        self._premiums: dict[tuple[str, date], Premiums] = {}

    def has(self, product: str) -> bool:
        return bool(len(self._rows[product][0]))

    def latest(self, product: str, day: date) -> date:
        """The last day with premiums, up to this one; `date.min` if there is none."""
        dates = self._rows[product][0]
        end = dates.searchsorted(np.datetime64(day, "D"), side="right")
        return dates[end - 1].item() if end else date.min

    def premiums(self, product: str, day: date) -> Premiums:
        if (product, day) not in self._premiums:
            self._premiums[product, day] = self._read(product, day)
        return self._premiums[product, day]

    def board(self, day: date, is_real: bool) -> Board | None:
        """`is_real` is false where the scenario has moved the rates or the vols that the premiums go with."""
        standing, _, _ = self._standing(IDI, day)
        return Board(standing, day, is_real and standing.day == day) if standing else None

    def idi_sheet(self, day: date) -> StrikeSheet:
        """On a day without prices each strike keeps its last vol."""
        standing, warnings, lack = self._standing(IDI, day)
        if standing is None:
            return StrikeSheet(day, Calendar.as_of(day), (), lack=lack)
        curve, (alive, carried) = self._curve_of(day), self._smiles(IDI, standing, day)
        per_point = curve.discount(np.array([[each.expiry for each, _ in alive]], DAY))[0] / self._index_of(day).item()
        smiles = [
            StrikeSmile(each.expiry, each.strikes * scale, each.vols, partial(premiums.arbitrage, each))
            for (each, premiums), scale in zip(alive, per_point.tolist(), strict=True)
        ]
        return StrikeSheet(day, curve.calendar, smiles, warnings + carried)

    def di1_sheet(self, day: date, discounted: bool = False) -> QuoteSheet:
        """The same, by the deltas that the strikes have today."""
        standing, warnings, lack = self._standing(DI1, day)
        if standing is None:
            return QuoteSheet(day, Calendar.as_of(day), (), lack=lack)
        curve, smiles, (alive, carried) = self._curve_of(day), [], self._smiles(DI1, standing, day)
        for each, premiums in alive:
            expiry, maturity = grid(each.expiry, DAY)[0], grid(each.maturity, DAY)[0]
            asset, cost, years = _di1_legs(curve, expiry, maturity, each.strikes)
            deltas = delta_at_strike(np.maximum(asset, 1e-300), each.vols**2 * years, cost)
            deltas *= curve.discount(each.maturity).item() if discounted else 1.0
            deltas, firsts = np.unique(np.clip(deltas, _LEAST_DELTA, 1 - _LEAST_DELTA), return_index=True)
            nodes = tuple(deltas.tolist()), tuple(each.vols[firsts].tolist())
            smiles.append(Smile("option_prices", each.expiry, each.maturity, *nodes, B3_CLOCK))
            warnings += tuple(filter(None, [premiums.arbitrage(each)]))
        return QuoteSheet(day, curve.calendar, tuple(smiles), warnings + carried, is_checked=True)

    def quote(self, ticker: str, day: date) -> tuple[float | None, Notice | None]:
        """The day's premium if it is sound, and otherwise any fault that it has."""
        product, (dates, codes, premiums) = IDI if ticker.startswith(IDI) else DI1, self._all
        rows = slice(*dates.searchsorted(np.array([day, day + ONE_DAY], DAY)))
        found = premiums[rows][self._tickers[codes[rows]] == ticker]
        fault = dict(self.premiums(product, day).faults).get(ticker) if len(found) else None
        return (None, _fault(ticker, fault, day)) if fault else (found.item() if len(found) else None, None)

    def _smiles(
        self, product: str, standing: Premiums, day: date
    ) -> tuple[list[tuple[Series, Premiums]], tuple[Notice, ...]]:
        """An expiry that has dropped out of the data keeps its last smile, as a whole day would."""
        alive, carried = [(each, standing) for each in standing.smiles if each.expiry > day], []
        known, quoted = self._series(product, standing.day), self.latest(product, standing.day - ONE_DAY)
        while self._is_fresh(quoted, day):
            if lost := {each for each in self._series(product, quoted) - known if each[0] > day}:
                earlier = self.premiums(product, quoted)
                for each in (each for each in earlier.smiles if (each.expiry, each.maturity) in lost):
                    alive.append((each, earlier))
                    carried.append(Notice(
                        "{cases} of the smiles are carried over from an earlier session, since the data lacks their "
                        "prices. The first is that of {expiry} on {day}.", expiry=each.expiry, day=day,
                    ))  # fmt: skip
                known = known | lost
            quoted = self.latest(product, quoted - ONE_DAY)
        return sorted(alive, key=lambda pair: pair[0][:2]), tuple(carried)

    def _series(self, product: str, day: date) -> set[tuple[date, date]]:
        if (product, day) not in self._listed:
            terms = self._terms[self._day(product, day)[0]]
            expiry, maturity = terms["expiry"], terms["maturity"]
            firsts = np.append(True, (expiry[1:] != expiry[:-1]) | (maturity[1:] != maturity[:-1]))
            self._listed[product, day] = set(zip(expiry[firsts].tolist(), maturity[firsts].tolist(), strict=True))
        return self._listed[product, day]

    def _day(self, product: str, day: date) -> tuple[Ints, Floats]:
        dates, codes, premiums = self._rows[product]
        rows = slice(*dates.searchsorted(np.array([day, day + ONE_DAY], DAY)))
        return codes[rows], premiums[rows]

    def _is_fresh(self, quoted: date, day: date) -> bool:
        if quoted == date.min:
            return False
        return (day - quoted).days <= self._max_age or len(sessions(quoted + ONE_DAY, day + ONE_DAY)) <= self._max_age

    def _standing(self, product: str, day: date) -> tuple[Premiums | None, tuple[Notice, ...], str]:
        """The last premiums that give a smile and are not too old, with their warnings; or else what is lacking."""
        quoted, warnings = self.latest(product, day), []
        while self._is_fresh(quoted, day):
            found = self.premiums(product, quoted)
            warnings += [_fault(ticker, reason, quoted) for ticker, reason in found.faults]
            if any(smile.expiry > day for smile in found.smiles):
                carried = Notice(
                    "On {cases} of the sessions the data has no option prices, and each strike keeps its last vol. "
                    "The first is {day}.",
                    day=day,
                )
                return found, (*warnings, *[carried] * (quoted < day)), ""
            quoted = self.latest(product, quoted - ONE_DAY)
        return None, (), self._lack(product, day, quoted, warnings)

    def _lack(self, product: str, day: date, last_quoted: date, faults: list[Notice]) -> str:
        name = "IDI options" if product == IDI else "options on DI1"
        lack = f"the option_prices table has no usable premiums of {name} for {day}"
        if faults:
            fault = "{reason}, such as {ticker} on {day}".format_map(faults[0].values)
            return f"{lack}: {fault}; check them, the CDI and market.idi"
        if last_quoted == date.min:
            return f"{lack} or before; import that day's bulletin, or start later"
        return (
            f"{lack}, and those of {last_quoted} are older than max_quote_age = {self._max_age} sessions; "
            "import that day's bulletin, or raise market.max_quote_age"
        )

    def _read(self, product: str, day: date) -> Premiums:
        codes, premiums = self._day(product, day)
        curve, terms = self._curve_of(day), self._terms[codes]
        days = curve.calendar.days(day, terms["maturity"])
        kept = (curve.calendar.days(day, terms["expiry"]) > 0) & (days <= curve.last_day)
        terms, days = terms[kept], days[kept]
        expiry, maturity, strike, sign = (
            np.ascontiguousarray(terms[name]) for name in ("expiry", "maturity", "strike", "sign")
        )
        if product == IDI:
            cost, years = strike * curve.discount_after(days[None])[0], days / YEAR
            asset = np.full(len(cost), self._index_of(day).item() if len(cost) else 0.0)
            size, highest = strike, highest_idi_vol(np.datetime64(day, "D"), expiry)
        else:
            asset, cost, years = _di1_legs(curve, expiry, maturity, strike)
            size, highest = np.full(len(cost), FACE), np.full(len(cost), HIGHEST_RATE_VOL)
        ceiling = black(*map(grid, (asset, 1.0, cost, highest * np.sqrt(years), sign)))[0][0] if len(cost) else cost
        tickers, tolerance = self._tickers[codes[kept]], parity_tolerance(size)
        return Premiums(
            day, tickers, expiry, maturity, strike, sign, premiums[kept], asset, cost, years, tolerance, ceiling
        )


def _fault(ticker: str, reason: Notice, day: date) -> Notice:
    return Notice(
        "{cases} of the option premiums give no vol, since {reason}. The first is {ticker} on {day}.",
        reason=reason, ticker=ticker, day=day,
    )  # fmt: skip


def _di1_legs(curve: FlatForwardCurve, expiry: Dates, maturity: Dates, rate: Floats) -> tuple[Floats, Floats, Floats]:
    """The forward rate and the strike, simple over the period and each times PU₂/g; and the years, on 360 days."""
    near, far = (curve.discount_after(curve.calendar.days(curve.date, day)[None])[0] for day in (expiry, maturity))
    growth = (1 + rate) ** (curve.calendar.days(expiry, maturity) / YEAR)
    years = (expiry - np.datetime64(curve.date, "D")).astype(float) / 360
    return FACE * (near - far) / growth, FACE * far * (1 - 1 / growth), years
