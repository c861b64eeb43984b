"""An instrument is a contract's terms and cash flows. A trade spec is how a scenario asks for one."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from types import GeneratorType
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationError, field_validator, model_validator

from simulator.arrays import DAY, FLOAT, ONE, Dates, Floats, add_up, frozen, grid
from simulator.conventions import Calendar
from simulator.errors import InputError
from simulator.market import MarketSource, MarketState
from simulator.market.meetings import Meetings
from simulator.spec import Amount, Count, Day, Kind, Maturity, Name, Positive, Registry, Spec, resolve_maturity
from simulator.spec.fields import parse_day

Fixings = Mapping[str, Floats]
"""What an instrument has observed so far, by name, as `(rows, lanes)`."""

Revalue = Callable[["Instrument", MarketState], Floats]
"""Returns the value of one unit of an instrument on a market, by some pricing method."""

_SPREAD_BUMP = 1e-6


class CashFlow(NamedTuple):
    """One payment by one unit of an instrument. Both arrays broadcast to `(rows, lanes)`."""

    date: Dates
    amount: Floats | None
    """R$, or None if it cannot be projected, as for an option."""


class ExchangePremium(NamedTuple):
    """The exchange's price of a listed option."""

    quoted: float
    """R$ for one unit."""
    tolerance: float = 0.0
    """The time value, in R$, that the exchange's rounding alone can produce."""


def _term(value: Any) -> NDArray[Any]:
    if type(value) is np.ndarray and value.ndim == 2 and not value.flags.writeable and value.dtype in (FLOAT, DAY):
        return np.ascontiguousarray(value)
    array = np.array(value)
    return frozen(grid(array, DAY if array.dtype.kind in "MO" else FLOAT))


def _as_dates(value: Any) -> Dates:
    if np.asarray(value).dtype.kind in "iuf":  # NumPy would read a number as days since 1970
        raise TypeError("a number stands where a date should")
    return grid(value, DAY)


@dataclass(frozen=True, eq=False)
class Instrument:
    """Contracts of one kind. Every field is a number or a date, and is held as a read-only `(rows, lanes)` array."""

    is_margined: ClassVar[bool] = False
    """Whether its gains are settled every day, as a future's are. It then defines `daily_flow` and `margin_price`."""
    settles_on_copom: ClassVar[bool] = False
    """Whether it pays on a COPOM decision, a risk that past moves of the curve do not measure."""

    maturity: Dates

    def __post_init__(self) -> None:
        terms = self.__dict__
        for name, value in terms.items():
            terms[name] = _term(value)
        rows = {len(term) for term in terms.values()}
        if len(rows) > 1:
            (count,) = np.broadcast_shapes(*((size,) for size in rows))
            for name, term in terms.items():
                terms[name] = term if len(term) == count else frozen(np.repeat(term, count, axis=0))

    @property
    def terms(self) -> Mapping[str, NDArray[Any]]:
        return self.__dict__

    @classmethod
    def from_terms(cls, terms: Mapping[str, NDArray[Any]]) -> Self:
        """Adopt arrays that are already in shape, without copying them."""
        instrument = object.__new__(cls)
        instrument.__dict__.update({name: frozen(term) for name, term in terms.items()})
        return instrument

    @property
    def rows(self) -> int:
        return len(self.maturity)

    @property
    def expiry(self) -> Dates:
        """The day on which it pays and leaves."""
        return self.maturity

    def first_fixings(self, state: MarketState) -> Fixings:
        return {}

    def fix(self, fixings: Fixings, state: MarketState) -> Fixings:
        """The fixings one session later."""
        return fixings

    def seasoned_fixings(self, first: MarketState, today: MarketState) -> Fixings:
        """The fixings of a contract that began on `first`. Today's accrual spans all the days since."""
        return self.fix(self.first_fixings(first), today)

    def daily_flow(self, fixings: Fixings) -> Floats | None:
        """What one unit pays today while it lives, such as margin or a coupon."""
        return None

    def interest_on_flow(self, fixings: Fixings) -> Floats | None:
        """The CDI that today's flow has earned, if it fell due on a day without a session."""
        return None

    def fixed_cash_flows(self, state: MarketState) -> Iterable[tuple[Any, Any]]:
        """Return a `(date, amount)` pair for each payment of a known amount: a bond's coupons and its redemption.

        The engine pays each one on the first session from its date. Pairs that are already paid may be left in.
        """
        return ()

    def payoff(self, fixings: Fixings, state: MarketState) -> Floats:
        """Return what one unit pays at expiry. The default is the fixed cash flows of that date."""
        if not (flows := self._fixed_flows(state)):
            raise InputError(f"{type(self).__name__} defines neither `payoff` nor `fixed_cash_flows`; add one of them")
        return add_up([amount * (day >= self.expiry) for day, amount in flows])

    def cash_flows_today(self, fixings: Fixings, state: MarketState) -> list[tuple[Floats, Floats | None]]:
        """Return the margin and coupons due since the last session, each with the CDI earned since its due date."""
        payments = []
        if (amount := self.daily_flow(fixings)) is not None:
            payments.append((amount, self.interest_on_flow(fixings)))
        if not len(state.accrual.days):  # a market's first state has no last session
            return payments
        for day, amount in self._fixed_flows(state):
            is_due = (day > state.accrual.days[0]) & (day <= state.day) & (day < self.expiry)
            if is_due.any():
                paid = amount * is_due
                payments.append((paid, paid * (state.accrual.growth(since=day) - 1)))
        return payments

    def projected_cash_flows(self, fixings: Fixings, state: MarketState) -> list[CashFlow]:
        """Return the payments after today. A row with fewer payments than another is padded with zeros at expiry."""
        future = [(day, amount) for day, amount in self._fixed_flows(state) if (day > state.day).any()]
        flows = [
            CashFlow(np.where(day > state.day, day, self.expiry), amount * (day > state.day)) for day, amount in future
        ]
        if not any((day == self.expiry).any() for day, _ in future):
            flows.append(CashFlow(self.expiry, None))
        return flows

    def _fixed_flows(self, state: MarketState) -> list[tuple[Dates, Floats]]:
        """Return `fixed_cash_flows` as arrays, with a message if a user's class returns something else."""
        flows = self.fixed_cash_flows(state)
        if isinstance(flows, GeneratorType):
            flows = list(flows)  # outside the `try`, so that its errors name its own lines
        try:
            return [(_as_dates(day), grid(amount)) for day, amount in flows]
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{type(self).__name__}.fixed_cash_flows gave no cash flows ({error}); "
                "return a list of (date, amount) pairs"
            ) from None

    def margin_price(self, state: MarketState) -> Floats:
        """Return the unrounded price of a margined instrument, whose change is the margin on one unit."""
        raise InputError(f"{type(self).__name__} is margined, but defines no `margin_price`; add it")

    def spread_slope(self, revalue: Revalue, state: MarketState) -> Floats | None:
        """Return ∂value/∂`discount_spread` by central differences, or None if there is no term of that name."""
        if (spread := self.terms.get("discount_spread")) is None:
            return None
        unrounded = replace(state, exchange_rounding=False)
        up, down = (
            revalue(self.from_terms({**self.terms, "discount_spread": spread + bump}), unrounded)
            for bump in (_SPREAD_BUMP, -_SPREAD_BUMP)
        )
        return (up - down) / (2 * _SPREAD_BUMP)

    def face(self, state: MarketState) -> Floats:
        """The R$ that one unit's basis points refer to. It defaults to a term called `notional`."""
        if "notional" in self.terms:
            return self.terms["notional"]
        state.warn(
            "{instrument} defines no `face`, so its trades and their books have no notional or basis points.",
            instrument=type(self).__name__,
        )
        return grid(np.nan)

    def mean_outstanding(self, first: date, last: date, calendar: Calendar) -> Floats:
        """The share of `face` that is outstanding, on average over the business days from `first` to `last`."""
        return ONE

    def labels(self) -> list[str]:
        """A name for each contract of an instrument whose terms are all `(1, contracts)`."""
        columns = zip(*(term[0].tolist() for term in self.terms.values()), strict=True)
        return [" ".join([type(self).__name__, *map(str, terms)]) for terms in columns]


class RollingStarts(Spec):
    """The same trade, started again and again on history."""

    first: Day = Field(alias="from")
    """The first start."""
    to: Day
    """The last start."""
    every: Count | Literal["month"] = 1
    """Sessions from one start to the next, or "month" for each month's first session."""

    @field_validator("every", mode="wrap")
    @classmethod
    def _count_or_month(cls, value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f'{value!r} is no interval; give a whole number of sessions, or "month"') from None

    def days(self, source: MarketSource) -> list[date]:
        """The starts that fall within a market's own start and end."""
        first, last = max(self.first, source.start or date.min), min(self.to, source.end or date.max)
        if self.every != "month":
            return source.sessions(first, last)[:: self.every].tolist()
        sessions = source.sessions(first.replace(day=1), last)
        _, firsts = np.unique(sessions.astype("datetime64[M]"), return_index=True)
        return [day for day in sessions[firsts].tolist() if day >= first]


class Size(Spec):
    """The risk or the premium that a trade starts with, whichever its sign."""

    dv01: Positive | None = None
    """R$ for 1 bp."""
    vega: Positive | None = None
    """R$ for one point of vol."""
    premium: Positive | None = None
    """R$."""

    @model_validator(mode="after")
    def _require_one(self) -> Self:
        if sum(amount is not None for _, amount in self) != 1:
            raise ValueError("give one of dv01, vega and premium, like { dv01 = 10_000 }")
        return self


class TradeSpec(Kind):
    """One `[[trades]]` table."""

    instrument: ClassVar[type[Instrument]]

    id: Name = ""
    """The trade's name in every output. It defaults to the kind."""
    start: Day | RollingStarts | None = None
    """A date, or rolling starts. It defaults to the market's start."""
    end: Maturity | None = None
    """The day on which the trade is marked for the last time, if that is before it matures."""
    quantity: Amount = 1.0
    """Units held; negative is short."""
    size: Size | None = None
    """Sets the quantity on each first day, unrounded and by the first method, and leaves `quantity` only its sign."""
    price: Amount | None = None
    """R$ paid for one unit. It defaults to the method's own value."""
    book: Name | None = None
    """Trades that name the same book are hedged on their net risk, and reported under its name. Their starts are all
    fixed, or roll together."""

    @field_validator("start", mode="wrap")
    @classmethod
    def _date_or_rolling(cls, value: Any, handler: Any) -> Any:
        if value is None or isinstance(value, RollingStarts):
            return value
        return RollingStarts.parse(value) if isinstance(value, Mapping) else parse_day(value)

    @field_validator("quantity")
    @classmethod
    def _refuse_zero(cls, quantity: float) -> float:
        if quantity == 0:
            raise ValueError("a quantity of 0 trades nothing; give one, or remove the trade")
        return quantity

    @property
    def has_price(self) -> bool:
        """Whether it says what was paid."""
        return self.price is not None

    @property
    def stated_size(self) -> Size | None:
        """The `size`, unless a user's class has given that name to a term of its own."""
        return self.size if isinstance(self.size, Size) else None

    def on_calendar(self, meetings: Meetings) -> Self:
        """The trade with any meeting that it names looked up. Only one that sets `reads_copom` is asked."""
        return self

    @abstractmethod
    def expiry(self, start: date, calendar: Calendar) -> date:
        """The day on which the trade pays and leaves."""

    @abstractmethod
    def resolve(self, state: MarketState) -> Instrument:
        """The contract, as one row, with every term fixed on the market of its first day."""

    def entered(self, instrument: Instrument, start: date, state_on: Callable[[date], MarketState]) -> Instrument:
        """The contract with any terms that are fixed on the market of another day than its start."""
        return instrument

    def check_seasoned(self) -> None:
        """Refuse a trade that began before the market's start, if it leaves out a term that was agreed then."""

    @property
    def has_convexity(self) -> bool:
        """Whether it is a note or a swap whose value the market formula misses."""
        return False

    def check(self, instrument: Instrument, state: MarketState) -> None:
        """Warn of terms that look wrong on the day the trade enters the run."""

    def exchange_premium(
        self, instrument: Instrument, state: MarketState, premium_of: Callable[[str], float | None]
    ) -> ExchangePremium | None:
        """Return the exchange's price of the contract, if it has one today. `premium_of` looks up a ticker."""
        return None

    def entry_cost(self, instrument: Instrument, state: MarketState) -> Floats | None:
        """R$ paid for one unit, where the trade states a price."""
        return None if self.price is None else grid(self.price)


class MaturingTrade(TradeSpec):
    """A trade that pays on its maturity."""

    maturity: Maturity
    """A date, a DI1 ticker, or a tenor from the start."""

    def expiry(self, start: date, calendar: Calendar) -> date:
        return resolve_maturity(self.maturity, start, calendar)


class NoTrade(TradeSpec):
    """Stands in for the trades of a scenario that has none, so that its strategies have a lane to trade in."""

    instrument = Instrument

    def expiry(self, start: date, calendar: Calendar) -> date:
        return start

    def resolve(self, state: MarketState) -> Instrument:
        raise TypeError("it never enters")


TRADES = Registry(
    TradeSpec,  # type: ignore[type-abstract]
    "trades",
    {
        "di1_future": "simulator.instruments.di1_future:Di1FutureTrade",
        "percent_cdi_note": "simulator.instruments.percent_cdi:PercentCdiNoteTrade",
        "percent_cdi_swap": "simulator.instruments.percent_cdi:PercentCdiSwapTrade",
        "ltn": "simulator.instruments.bonds:LtnTrade",
        "ntnf": "simulator.instruments.bonds:NtnfTrade",
        "lft": "simulator.instruments.bonds:LftTrade",
        "fixed_note": "simulator.instruments.bonds:FixedNoteTrade",
        "idi_option": "simulator.instruments.idi_option:IdiOptionTrade",
        "di1_option": "simulator.instruments.di1_option:Di1OptionTrade",
        "copom_option": "simulator.instruments.copom_option:CopomOptionTrade",
        "forward_rate_option": "simulator.instruments.forward_rate_option:ForwardRateOptionTrade",
    },
)
