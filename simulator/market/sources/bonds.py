"""The history of federal bonds: ANBIMA's rates as spreads over DI1, and the VNA of LFTs."""

from collections.abc import Callable
from datetime import date
from functools import cached_property, partial

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Dates, Floats, Ints, grid
from simulator.conventions import YEAR, Calendar
from simulator.conventions.bonds import BOND_FACE, LFT_BASE_DAY, NTNF_COUPON, added, flat_rate, lft_vnas
from simulator.errors import InputError, Notice, Warnings
from simulator.market.bonds import BondMarket
from simulator.market.sources.cdi import CdiHistory
from simulator.market.sources.settlements import Settlements
from simulator.market.tables import MarketTables

_MONTHS_A_COUPON = 6


class BondHistory:
    """Its tables are read when a bond first needs them. Without `has_marks`, ANBIMA's rates are left aside."""

    def __init__(
        self, tables: MarketTables, settlements: Settlements, cdi: CdiHistory, max_quote_age: int, has_marks: bool
    ) -> None:
        self._tables, self._settlements, self._cdi, self._max_age = tables, settlements, cdi, max_quote_age
        self.has_marks = has_marks and tables.has("bond_rates")
        self._spreads: dict[tuple[str, int], dict[date, float]] = {}

    def on(self, day: date, session: int, has_real_rates: bool, warnings: Warnings) -> BondMarket:
        return BondMarket(partial(self._spread, session, warnings), partial(self._vna, day, has_real_rates))

    def spreads(self, kind: str, session: int) -> dict[date, float]:
        """By maturity, the spread of each bond of a kind that has a rate on this very session."""
        if (kind, session) not in self._spreads:
            rates = self._rates[self._by_session.get((kind, session), [])]
            maturities, spreads = rates["maturity"].astype(DAY), rates["rate"]
            if kind != "LFT" and len(rates):
                spreads = self._over_di1(kind, maturities, spreads, session)
            self._spreads[kind, session] = dict(zip(maturities.tolist(), spreads.tolist(), strict=True))
        return self._spreads[kind, session]

    def _spread(self, session: int, warnings: Warnings, kind: str, maturity: date) -> float | None:
        if not self.has_marks:
            return None
        days, maturity = self._settlements.days, Calendar.latest().following(maturity)
        quoted = self._by_bond.get((kind, maturity), np.empty(0, np.int64))
        if not (known := int(quoted.searchsorted(session, side="right"))):
            own = Notice(
                "On some days an {kind} has had no rate in bond_rates, and is marked at its own spread. If ANBIMA's "
                "rates then begin, the step to them counts as that day's P&L.",
                kind=kind,
            )
            warnings[own] = 1
            return None
        last = int(quoted[known - 1])
        if session - last > self._max_age:
            raise InputError(
                f"the bond_rates table has no rate for the {kind} of {maturity} from {days[last + 1]} to "
                f"{days[session]}, more than max_quote_age = {self._max_age} sessions; import ANBIMA's files of those "
                'days, or set market.bond_marks = "curve" to keep each bond at its own spread'
            )
        return self.spreads(kind, last)[maturity]

    def _over_di1(self, kind: str, maturities: Dates, rates: Floats, session: int) -> Floats:
        day = self._settlements.days[session]
        days, amounts = _cash_flows(kind, maturities, day)
        discounts = self._settlements.curve_on(day).discount_after(days)
        return flat_rate(amounts * discounts, days, added(amounts * (1 + rates) ** (-days / YEAR)))

    @cached_property
    def _frame(self) -> pd.DataFrame:
        """The rates of sessions, each with its maturity on a banking day, as a trade has it."""
        table = self._tables.table("bond_rates")
        dates, sessions = table["date"].to_numpy().astype(DAY), self._settlements.dates
        maturities = Calendar.latest().following(table["maturity"].to_numpy().astype(DAY))
        table = table.assign(session=sessions.searchsorted(dates), maturity=maturities)
        table = table[np.isin(dates, sessions) & (maturities > dates)].drop_duplicates()
        if (twice := table.duplicated(["date", "kind", "maturity"])).any():
            row = table[twice].iloc[0]
            raise InputError(
                f"the bond_rates table has two rates on {row['date']:%Y-%m-%d} for the {row['kind']} that pays on "
                f"{row['maturity']:%Y-%m-%d}; keep only the right row"
            )
        return table

    @cached_property
    def _rates(self) -> np.ndarray:
        return self._frame[["maturity", "rate"]].to_records(index=False)

    @cached_property
    def _by_session(self) -> dict[tuple[str, int], Ints]:
        return self._frame.groupby(["kind", "session"], observed=True).indices

    @cached_property
    def _by_bond(self) -> dict[tuple[str, date], Ints]:
        """The sessions on which each bond has a rate."""
        bonds = self._frame.groupby(["kind", "maturity"], observed=True)["session"]
        return {(kind, maturity.date()): sessions.to_numpy() for (kind, maturity), sessions in bonds}

    def _vna(self, real_day: date, has_real_rates: bool, day: date, get_idi: Callable[[], Floats]) -> Floats:
        """Away from the real day and its rates, the Selic keeps its last gap to the CDI."""
        calendar = Calendar.latest()
        accrued, (days, selic, vnas) = calendar.days(LFT_BASE_DAY, real_day), self._selic
        if accrued < 1:
            raise InputError(f"an LFT is priced from its base day, {LFT_BASE_DAY}; start after it")
        if np.isnan(vnas[accrued]):
            missing = days[:accrued][np.isnan(selic[:accrued])]
            raise InputError(
                f"an LFT accrues the Selic of every banking day since {LFT_BASE_DAY}, and the selic table lacks "
                f"{len(missing):,} of them, from {missing[0]} to {missing[-1]}; add them with `dihedge data fetch "
                f"--from {missing[0]}`, or import SGS series 11"
            )
        if day == real_day and has_real_rates:
            return grid(vnas[accrued])
        gap = (1 + selic[accrued - 1]) / (1 + self._cdi.last_published(real_day))
        return vnas[accrued] * get_idi() / self._cdi.index(real_day) * gap ** (calendar.days(real_day, day) / YEAR)

    @cached_property
    def _selic(self) -> tuple[Dates, Floats, Floats]:
        """The banking days since the base day, their Selic, and the VNA as each begins. NaN follows a missing day."""
        days = Calendar.latest().business_days(LFT_BASE_DAY, max(self._settlements.days[-1], LFT_BASE_DAY))
        rates = np.full(len(days), np.nan)
        if self._tables.has("selic"):
            rates = self._tables.table("selic").set_index("date")["rate"].reindex(days).to_numpy()
        return days, rates, lft_vnas(rates)


def _cash_flows(kind: str, maturities: Dates, day: date) -> tuple[Ints, Floats]:
    """The business days and the amounts of what each bond still pays, as `(payments, bonds)`, the last one first."""
    dates, coupon = maturities[None], 0.0
    if kind == "NTN-F":
        months = maturities.astype("datetime64[M]")
        earlier = np.arange(0, (months.max() - np.datetime64(day, "M")).astype(int) + 1, _MONTHS_A_COUPON)
        dates, coupon = (months - earlier[:, None]).astype(DAY), NTNF_COUPON
    days = np.maximum(Calendar.as_of(day).days(day, dates), 0)
    amounts = np.where(days > 0, coupon, 0.0)
    amounts[0] += BOND_FACE
    return days, amounts
