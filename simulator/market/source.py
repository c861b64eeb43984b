"""What every market has: its settings, and a source of states."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal, Self

from pydantic import model_validator

from simulator.arrays import Dates
from simulator.conventions import Calendar
from simulator.errors import InputError, Notice
from simulator.market.accrual import Accrual
from simulator.market.meetings import Meetings
from simulator.market.shocks import Shock
from simulator.market.state import Context, Listing, MarketState
from simulator.market.tables import MarketTables
from simulator.market.vols.quotes import B3_CLOCK, Ageing, Clock, Quote, ShortEnd
from simulator.spec import Day, Kind, Maturity, Registry
from simulator.spec.fields import Multiple

ONE_DAY = timedelta(days=1)
VolOrigin = Literal["quoted", "typed", "proxy", "flat", "model"]
"""Where a market's IDI vols come from, which the heading of every output says."""


class MissingData(InputError):
    """The data does not cover a trade's life. A rolling start is dropped for it; any other trade stops the run."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class MarketSource(ABC):
    """Yields a market's states in order. It knows nothing of trades."""

    start: date | None
    """The first day, where the market fixes one."""
    end: date | None
    paths: int | None = None
    """How many random paths there are. None where there is only one story, and lanes are start dates."""
    is_synthetic = False
    """Whether a model makes the days after the start."""
    vol_origin: VolOrigin = "model"
    marks_bonds = False
    """Whether it has ANBIMA's rates for federal bonds."""

    @abstractmethod
    def calendar(self, day: date) -> Calendar:
        """The calendar that prices use on a day."""

    @abstractmethod
    def sessions(self, first: date, last: date) -> Dates:
        """The days with prices, both ends included."""

    @abstractmethod
    def last_session(self, entry: date, expiry: date, end: date | None) -> date:
        """The session on which a trade settles, or is last marked if `end` comes first."""

    @abstractmethod
    def states(self, first: date, last: date, context: Context) -> Iterator[MarketState]:
        """One state for each session, both ends included."""

    def missing_sessions(self, first: date, last: date) -> int:
        """How many of the exchange's sessions in these days the market has no prices for."""
        return 0

    def curve_size(self) -> int:
        """How many numbers one path's curve holds. Chunks are sized by it."""
        return 1

    def real_listing(self, day: date) -> Listing | None:
        """The DI1s that the exchange listed on a day, if the market's curve of that day is the real one."""
        return None

    def assumptions(self, horizon: date) -> Iterator[Notice]:
        """Warnings of what the market has to make up to price maturities as far as `horizon`."""
        return iter(())

    def idle_events(self, last: date) -> Iterator[Notice]:
        """Warnings of the shocks and decisions that come too late for a run whose last session is `last`."""
        return iter(())

    def premium(self, ticker: str, state: MarketState) -> float | None:
        """The exchange's for a listed option, if the day's curve is the exchange's own too."""
        return None

    def can_take_quotes(self, days: Dates, needs_rate_vols: bool) -> bool:
        """Whether the scenario leaves `vols` unset, and the data's quotes cover these sessions."""
        return False

    def read_copom(self) -> Meetings:
        """Read all that pricing on COPOM's decisions needs, before anything runs."""
        raise InputError(
            'it needs real sessions; use a market of kind = "history", and `price --meetings` for what-ifs'
        )

    def has_past(self, day: date) -> bool:
        """Whether `since` can bring a seasoned trade up to this day."""
        return False

    def state_on(self, day: date, context: Context) -> MarketState:
        """The market of another day, for a term that is quoted on it."""
        return self.since(day, day, context)[0]

    def since(self, start: date, entry: date, context: Context) -> tuple[MarketState, Accrual]:
        """For a seasoned trade: the market on the day it began, and the CDI from then until it enters the run."""
        raise InputError(
            f"it starts on {start}, before the market does on {entry}, and this market has no past; "
            "start it later, or give market.curve a historical date"
        )


class Market(Kind):
    """The `[market]` table."""

    start: Day | None = None
    """The first day: 2026-01-02 on a simulated market. A trade that began earlier enters then, at its accrued value."""
    end: Maturity | None = None
    """The last day, written as a maturity is. Trades still alive are marked there."""
    data: str | None = None
    """The data directory."""
    vol_scale: Multiple = 1.0
    """Multiplies every quoted vol."""
    delta_convention: Literal["forward", "discounted"] = "forward"
    """Whether an option's delta is N(d₁) or P·N(d₁)."""
    quotes: tuple[Quote, ...] = ()
    """Smiles that take the place of the market's own vols for their product."""
    quote_ageing: Ageing = "tenor"
    """Whether quotes keep their days to run as time passes, or their dates."""
    short_end: ShortEnd = "decay"
    """Whether the vol decays inside the shortest IDI quote, or stays flat."""
    option_clock: Clock = B3_CLOCK
    """How the vols of options on DI1 count time."""
    bond_marks: Literal["anbima", "curve"] = "anbima"
    """Whether a federal bond is marked at ANBIMA's rate where the data has it, or keeps its own spread over DI1."""
    shocks: tuple[Shock, ...] = ()
    """Lasting moves of rates or vols, for stress tests."""

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.start and isinstance(self.end, date) and self.end < self.start:
            raise ValueError(f"end, {self.end}, is before start, {self.start}; correct one of them")
        return self

    @abstractmethod
    def open(self, tables: MarketTables) -> MarketSource:
        """Read what the market needs, and return its source."""


MARKETS = Registry(
    Market,  # type: ignore[type-abstract]
    "markets",
    {
        "history": "simulator.market.sources.history:History",
        "hull_white": "simulator.market.sources.hull_white:HullWhite",
        "stochastic_vol": "simulator.market.sources.stochastic_vol:StochasticVol",
        "vasicek": "simulator.market.sources.short_rate:VasicekMarket",
        "cir": "simulator.market.sources.short_rate:CirMarket",
        "bootstrap": "simulator.market.sources.bootstrap:Bootstrap",
        "path": "simulator.market.sources.path:PathMarket",
        "hjm": "simulator.market.sources.hjm:HjmMarket",
        "two_scale": "simulator.market.sources.two_scale:TwoScale",
    },
)
