"""What `price` and `daily` work out. Amounts are in R$, rates and vols are decimals, and the names are the JSON's."""

import datetime
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Price:
    """One trade's whole quantity, under one method. `rate_vol` is the daily standard deviation of its rate."""

    trade: str
    method: str
    priced_by: str
    date: datetime.date
    maturity: datetime.date
    value: float
    vol: float | None
    rate_vol: float | None = None
    strike_rate: float | None = None
    model_premium: float | None
    yield_: float | None = None
    standard_error: float | None
    deltas: dict[str, float]
    vegas: dict[str, float]
    greeks: dict[str, float | None]
    parameters: dict[str, Any]
    terms: dict[str, Any]
    quote: float | None = None
    quote_source: str | None = None
    implied_vol: float | None = None
    """NaN where there is a quote that no vol gives."""
    edge: float | None = None


@dataclass(frozen=True, kw_only=True)
class LadderRow:
    """A book's risk on one DI1, and the contracts that hedge it, positive when long PU."""

    ticker: str
    maturity: datetime.date
    contracts: int
    side: Literal["dar", "tomar"] | None
    rate: float
    dv01: float
    exact_contracts: float
    dv01_after: float
    cost: float
    rate_change: float | None = None
    """On the morning sheet, since the session before."""


@dataclass(frozen=True)
class ShiftPnl:
    """The P&L in a parallel move of rates, with every vol moved by a share of itself."""

    shift: float
    book: float
    hedge: float
    net: float
    vol_shift: float | None = None


@dataclass(frozen=True)
class MeetingPnl:
    """The change in value if 25 bp more is priced for one meeting alone."""

    decision_date: datetime.date
    effective_date: datetime.date
    book: float
    hedge: float
    net: float


@dataclass(frozen=True, kw_only=True)
class StrikeRow:
    """The net of one kind's options of one expiry and strike; or of all trades that have no strike."""

    kind: str
    expiry: datetime.date | None
    maturity: datetime.date | None
    strike: float | None
    strike_rate: float | None
    quantity: float | None
    dv01: float
    gamma: float
    vega: float
    vega_1pct: float
    theta: float


@dataclass(frozen=True)
class DecisionPnl:
    """The P&L just after one combination of COPOM's next decisions."""

    moves: list[float]
    probability: float
    book: float
    hedge: float
    net: float


@dataclass(frozen=True, kw_only=True)
class BookRisk:
    """One book under one method."""

    book: str
    method: str
    priced_by: str
    date: datetime.date
    trades: int
    value: float
    dv01: float
    cs01: float
    cost: float
    ladder: list[LadderRow]
    vegas: list[dict[str, Any]]
    """For each `maturity`, the vega to each surface, and `vega_1pct`, to 1% of every vol."""
    gamma: float | None = None
    theta: float | None = None
    by_strike: list[StrikeRow] | None = None
    by_meeting: list[MeetingPnl] | None = None
    shifts: list[ShiftPnl] | None = None
    meetings: list[datetime.date] | None = None
    outcomes: list[DecisionPnl] | None = None


@dataclass(frozen=True)
class Stress:
    """The P&L if the market moved again as it did between two sessions, without and with the ticket."""

    from_: datetime.date
    to: datetime.date
    book: float
    net: float


@dataclass(frozen=True)
class BackTest:
    """How often, and on which `dates`, today's book would have lost more than its VaR."""

    sessions: int
    exceptions: int
    expected: float
    dates: list[datetime.date]
    p_value: float | None


@dataclass(frozen=True, kw_only=True)
class BookVar:
    """VaR and expected shortfall, positive for a loss. They are NaN where `no_var` gives a reason."""

    var: float
    es: float
    var_after: float
    es_after: float
    var_rates: float
    no_var: str | None
    needs: list[str]
    """What its moves need besides DI1 prices: "vols", "bond_rates", both or neither."""
    vols_held: bool
    level: float
    window: int
    moves: int
    back_test: BackTest
    stress: list[Stress]


@dataclass(frozen=True, kw_only=True)
class Member:
    """One trade of a book: its day's P&L, its risks, and its shares of the book's VaR and expected shortfall."""

    member: str
    kind: str
    value: float
    mtm: float
    carry: float
    pnl: float
    dv01: float
    cs01: float
    vega: float
    var: float
    es: float


@dataclass(frozen=True)
class Event:
    """A coming payment or COPOM decision. An amount that cannot be projected is NaN."""

    date: datetime.date
    event: Literal["coupon", "maturity", "copom"]
    member: str | None
    amount: float


@dataclass(frozen=True, kw_only=True)
class BookDay:
    """One book's morning sheet under one method. `previous` and `next` are the sessions on either side of it."""

    risk: BookRisk
    var: BookVar
    previous: datetime.date
    next: datetime.date
    pnl: dict[str, float]
    """By ledger line, and by cause."""
    pnl_to_date: dict[str, float]
    """For the `month` and the `year`: the sum of their sessions' P&L, as far back as the book is followed."""
    members: list[Member]
    events: list[Event]
