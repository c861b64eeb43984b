"""Pricing methods, and what they return."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from simulator.arrays import ZERO, Floats, Mask
from simulator.errors import InputError, Notice, Warnings
from simulator.instruments import Fixings, Instrument, TradeSpec
from simulator.market import Context, MarketSource, MarketState, Past
from simulator.pricing.risk import Risk
from simulator.spec import Kind, Name, Registry
from simulator.spec.user_code import is_shipped


@dataclass(eq=False, slots=True)
class Valuation:
    """One unit of an instrument, as `(rows, lanes)`."""

    value: Floats
    deltas: Risk
    """∂value/∂P(T), with the index and each strike's vol held fixed."""
    vegas: Risk | None = None
    """∂value/∂√W(T), on the IDI surface."""
    deviation: Floats | None = None
    """The √W that was used, of the index at maturity."""
    plain_value: Floats | None = None
    """For a note or swap, the market formula: the value without convexity."""
    plain_floating_leg: Floats | None = None
    """The floating leg of `plain_value`: what a convexity premium is a share of."""
    parameters: Callable[[], Mapping[str, Any]] = dict
    """The method's parameters today. They are asked for only where the day is recorded."""
    parameter_greeks: Callable[[], Mapping[str, Floats]] = dict
    """∂value/∂ each of those parameters, by its name, with the curve held fixed. Only `price` asks for them."""
    other_vegas: Mapping[str, Risk] = field(default_factory=dict)
    """Vegas to other surfaces, by name. They are reported, not hedged."""
    standard_error: Floats | None = None
    other_deviations: Mapping[str, Floats] = field(default_factory=dict)
    """The deviation that each of `other_vegas` is to. A hedge pays the vol spread on their product."""
    half_spread: Floats | None = None
    """R$ for trading one unit as a hedge, where the market quotes it. It takes the place of the scenario's spreads."""
    by_market: Mask | None = None
    """The rows that the method has left to `market`, though it covers the instrument."""

    @property
    def vega(self) -> Floats:
        """The amounts of `vegas`; zero where there are none."""
        return ZERO if self.vegas is None else self.vegas.amount

    @property
    def has_vega(self) -> bool:
        """To any surface."""
        return self.vegas is not None or bool(self.other_vegas)


HistoryWindow = Callable[[date, date], Past]
"""The real sessions from one day to another. A window that passes a trade's start is flagged as look-ahead."""


@dataclass(frozen=True, eq=False)
class Preparation:
    """The market and trades of a run, for a method that is calibrated once before it."""

    source: Callable[[], MarketSource]
    trades: Sequence[TradeSpec]
    first_day: date
    warnings: Warnings

    def state(self, day: date) -> MarketState:
        source = self.source()
        if source.paths and day != source.start:
            raise InputError(f"a random market has known prices only on its first day, {source.start}, not on {day}")
        if not len(source.sessions(day, day)):
            raise InputError(f"the market has no prices for {day}; choose one of its sessions")
        context = Context(np.zeros(1, np.int64) if source.paths else None, 1, warnings=self.warnings)
        return next(source.states(day, day, context))

    def quotes_of(self, method: str, day: date) -> MarketState:
        """The state that a method is calibrated on. A day after the first trade's entry is flagged as look-ahead."""
        if day > self.first_day:
            message = Notice(
                "Look-ahead: method '{id}' is calibrated on {day}, but prices from {start} on. "
                "Calibrate on that day or before it.",
                id=method, day=day, start=self.first_day,
            )  # fmt: skip
            self.warnings[message] = 1
        return self.state(day)


Pricer = TypeVar("Pricer", bound=Callable[[Any, Any, Fixings, MarketState], Valuation])


class PricingMethod(Kind):
    """Gives the value and risks of one unit. It knows nothing of hedging or cash.

    Register a function for each instrument with `prices`, or override `value` and `covers`.
    """

    _pricers: ClassVar[dict[type[Instrument], Callable[..., Valuation]]] = {}
    """This very class's functions, so that they travel with it to other processes."""

    id: Name = ""
    """The method's name in every output. It defaults to the kind."""
    mark: Name | None = None
    """The id of the method that sets entry prices and marks, when this one should set only the hedge."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls._pricers = {}

    @classmethod
    def prices(cls, *instruments: type[Instrument]) -> Callable[[Pricer], Pricer]:
        """Register `function(method, instrument, fixings, state)` as how this method values these instruments."""

        def register(function: Pricer) -> Pricer:
            for instrument in instruments if is_shipped(cls) and not is_shipped(function) else ():
                if is_shipped(instrument if cls is PricingMethod else cls._pricer(instrument)):
                    raise InputError(
                        f"dihedge already prices {instrument.__name__}, and a new function would change every "
                        f"later run; derive a method of your own from {cls.__name__}, and register it on that"
                    )
            cls._pricers.update(dict.fromkeys(instruments, function))
            return function

        return register

    def covers(self, instrument: type[Instrument]) -> bool:
        """Whether it can value this kind of instrument. What it cannot is left to the `market` method."""
        return self._pricer(instrument) is not None

    def value(self, instrument: Instrument, fixings: Fixings, state: MarketState) -> Valuation:
        pricer = self._pricer(type(instrument))
        if pricer is None:
            raise InputError(f"method '{self.id}' has no price for {type(instrument).__name__}; register one")
        return pricer(self, instrument, fixings, state)

    def is_ours(self, instrument: type[Instrument]) -> bool:
        """Whether the class and its function for this instrument both come with dihedge."""
        return is_shipped(type(self)) and is_shipped(self._pricer(instrument))

    def needs_only_days_to_run(self, instrument: type[Instrument]) -> bool:
        """Whether its price reads only the curve, the ATM vols and the index, by business days to run.

        The daily rows of such a price are computed for many days at once.
        """
        return False

    def past_sessions(self) -> int:
        """How many sessions, today included, a synthetic market must keep for `state.past`."""
        return 0

    def prepared(self, history: HistoryWindow) -> Self:
        """The method as it will run. Here, and only here, it may read a stated window of the whole history."""
        return self

    def calibrated(self, preparation: Preparation) -> Self:
        """The prepared method, once it has read the prices that it is calibrated to."""
        return self

    def check_paths(self, paths: int) -> None:
        """Refuse a random market with more paths than the method can serve."""

    def check_nesting(self, paths: int, lives: Sequence[int]) -> None:
        """The same, where the work depends on how many sessions each trade lives."""

    @classmethod
    def _pricer(cls, instrument: type[Instrument]) -> Callable[..., Valuation] | None:
        # The instrument's exact class: a subclass may pay something else.
        for method in cls.__mro__:
            if (own := method.__dict__.get("_pricers")) and instrument in own:
                return own[instrument]
        return None


def added_pricers(cls: type[PricingMethod] = PricingMethod) -> Iterator[tuple[type, type, Callable[..., Valuation]]]:
    """The class, instrument and function of all that users have registered. One method may call any other."""
    yield from (
        (cls, instrument, function) for instrument, function in cls._pricers.items() if not is_shipped(function)
    )
    for derived in cls.__subclasses__():
        yield from added_pricers(derived)


METHODS = Registry(
    PricingMethod,
    "methods",
    {
        "market": "simulator.pricing.market:MarketMethod",
        "vasicek": "simulator.pricing.short_rate.vasicek:Vasicek",
        "replication": "simulator.pricing.replication:Replication",
        "copom": "simulator.pricing.copom:Copom",
        "cir": "simulator.pricing.short_rate.cir:Cir",
        "hjm": "simulator.pricing.hjm.method:Hjm",
        "forward_variance": "simulator.pricing.forward.blends:ForwardVariance",
        "variance_blend": "simulator.pricing.forward.blends:VarianceBlend",
        "correlation": "simulator.pricing.forward.correlated:Correlation",
        "swaption": "simulator.pricing.forward.blends:Swaption",
        "vol_blend": "simulator.pricing.forward.blends:VolBlend",
        "monte_carlo": "simulator.pricing.forward.correlated:MonteCarlo",
        "decomposition": "simulator.pricing.forward.blends:Decomposition",
    },
)
