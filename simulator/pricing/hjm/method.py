"""The `hjm` method: Monte Carlo on factors taken from past curves, after Nojima and Pinto."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from simulator.arrays import DAY, Floats, Ints, grid
from simulator.errors import InputError, located
from simulator.instruments import Fixings, IdiOption, Instrument, PercentCdi, PercentCdiNote, PercentCdiSwap
from simulator.instruments.di1_option import Di1Option
from simulator.kernels.black import black
from simulator.market import MarketState, Past
from simulator.market.factors import DEFAULT_TENORS, Moves, factors_of
from simulator.models.forward_vols import ratio
from simulator.models.pca import Basis, Factors
from simulator.pricing.base import HistoryWindow, Preparation, PricingMethod, Valuation
from simulator.pricing.gaussian import convex_percent_cdi
from simulator.pricing.hjm import calibration
from simulator.pricing.hjm.calibration import OPTIONS, Calibrate, Fit
from simulator.pricing.hjm.claims import Exchange, convexity, option_risks, option_value
from simulator.pricing.hjm.paths import Gamma, Paths, Sighting
from simulator.pricing.risk import Risk
from simulator.spec import Count, Day, NonNegative, Rate, Whole
from simulator.spec.fields import Window
from simulator.spec.tenors import Tenors

_SESSIONS = 504  # of the past, behind factors that have no window
_BUMP = 1e-3  # of γ, for the vega
_STEP_SECONDS = 1e-8  # one path over one day, roughly
_MOST_HOURS = 1.0


class Hjm(PricingMethod):
    """Forward rates with proportional vols, on the principal components of past curves."""

    window: Window | None = None
    """Take the factors once from these sessions of real history, even if they follow the trade's start."""
    basis: Basis = "zero"
    """The rates whose principal components are taken."""
    tenors: Tenors | None = None
    """The tenors of those rates: monthly up to four years."""
    moves: Moves | None = None
    """Whether rates move at a fixed "maturity" or "tenor". The second is the default with `tenors`."""
    spline: bool = False
    """Whether past curves are read by a cubic spline, rather than by flat forwards."""
    factors: Annotated[Count, Field(le=len(DEFAULT_TENORS))] = 3
    """How many components drive the curve."""
    cap: Annotated[Rate, Field(gt=0)] | None = None
    """The rate above which a forward's vol stops growing with it."""
    paths: Annotated[Count, Field(ge=100, le=1_000_000, multiple_of=2)] = 16_384
    """Paths behind each price, in antithetic pairs."""
    seed: Whole = 0
    """Every valuation uses the same random numbers."""
    gamma: NonNegative | dict[Day, NonNegative] | None = None
    """Multiplies every vol; 1 by default. In a table each value holds until its date, and the last one beyond."""
    calibrate: Calibrate | None = None
    """Solve for γ on one day's option prices."""
    gaussian: bool = False
    """Freeze vols at today's forwards, and use closed forms in place of paths."""

    _factors: Factors | None = PrivateAttr(None)
    _fit: Fit | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        if self.gamma is not None and self.calibrate:
            raise ValueError("`calibrate` sets gamma; remove one of the two")
        if self.gamma == {}:
            raise ValueError("the table of `gamma` is empty; give a number, or a value until each date")
        return self

    def past_sessions(self) -> int:
        return 0 if self.window else 1

    def check_nesting(self, paths: int, lives: Sequence[int]) -> None:
        steps = sum(life * life / 2 for life in lives)
        hours = 4 * steps * paths * self.paths * _STEP_SECONDS / 3600  # two curves a day, and γ bumped on each
        if hours > _MOST_HOURS and not self.gaussian:
            raise InputError(
                f"it would simulate {self.paths:,} paths on every day of each of the market's {paths:,}, which takes "
                f"about {hours:,.1f} hours of one core; set gaussian = true for the closed-form approximation, or "
                "lower `paths` or market.paths"
            )

    def prepared(self, history: HistoryWindow) -> Self:
        return self._with(_factors=self._estimated(history(*self.window))) if self.window else self

    def calibrated(self, preparation: Preparation) -> Self:
        method = self
        if not self.window and (source := preparation.source()).is_synthetic and source.start:
            with located("without a `window`, factors come from the real past of market.curve's date"):
                method = self._with(_factors=self._recent(preparation.state(source.start)))
        if not self.calibrate:
            return method
        with located("calibrate"):
            state = preparation.quotes_of(self.id, self.calibrate.date)
            return method._with(_fit=method._solved(self.calibrate, preparation, state))

    def _solved(self, calibrate: Calibrate, preparation: Preparation, state: MarketState) -> Fit:
        def price(option: Instrument, gamma: Gamma) -> float:
            return _option(self._with(_fit=Fit(gamma)), option, option.first_fixings(state), state).value.item()

        def distance(option: Instrument) -> float:
            swap = Exchange.of(option, option.first_fixings(state), state)
            asset, cost = swap.units * state.curve.discount(swap.near), swap.strike * state.curve.discount(swap.far)
            variance = self._paths(state).variance([Gamma((1.0,))], *swap.days(state), state)
            return (np.log(asset / cost) ** 2 / variance).item()  # type: ignore[no-any-return]

        quoted = calibration.quotes(calibrate, preparation, state)
        if calibrate.by == "expiry":
            return calibration.by_expiry(quoted, price)
        return calibration.by_strike(quoted, price, distance)

    def _with(self, **private: Any) -> Self:
        method = self.model_copy()
        for name, value in private.items():
            setattr(method, name, value)
        return method

    def _estimated(self, past: Past) -> Factors:
        return factors_of(past, self.basis, self.factors, self.tenors, self.cap, self.spline, self.moves)

    def _recent(self, state: MarketState) -> Factors:
        """From the sessions up to the first of the latest month."""
        past = state.past()
        sample = past.first(past.month_start() + 1)
        key = (
            "hjm factors",
            self.basis,
            self.factors,
            self.tenors,
            self.spline,
            self.moves,
            self.cap,
            sample.dates[-1],
        )
        if key not in state.memory:
            state.memory[key] = self._estimated(sample.last(_SESSIONS))
        factors: Factors = state.memory[key]
        return factors

    def _paths(self, state: MarketState) -> Paths:
        """On the curve that vols were quoted on, so that a what-if moves prices and keeps each forward's vol."""
        if self.window and self._factors is None:
            raise InputError("its `window` has not been read; call `prepared` on the method first")
        curve, factors = state.quoted_curve or state.curve, self._factors or self._recent(state)
        if state.memory.get("hjm day") != state.date:
            state.memory["hjm day"], state.memory["hjm paths"] = state.date, {}
        today: dict[Any, Paths] = state.memory["hjm paths"]
        key = (id(curve), id(factors), self.paths, self.seed)  # the paths keep both alive
        if key not in today:
            today[key] = Paths(curve, factors, self.paths, self.seed)
        return today[key]

    def _gammas(self, instrument: Instrument, shape: tuple[int, ...]) -> list[Gamma]:
        """One for each row and lane."""
        if self.calibrate and self._fit is None:
            raise InputError("its γ has not been solved for; call `calibrated` on the method first")
        if self._fit is None:
            if isinstance(self.gamma, dict):
                until, levels = zip(*sorted(self.gamma.items()), strict=True)
                return [Gamma(levels, tuple(np.array(until, DAY)))] * (shape[0] * shape[1])
            return [Gamma((1.0 if self.gamma is None else self.gamma,))] * (shape[0] * shape[1])
        terms = instrument.terms
        columns = _flat(shape, terms.get("fixing", instrument.maturity), instrument.maturity, terms.get("strike", 0.0))
        return [self._fit.gamma((type(instrument), near, far), strike) for near, far, strike in columns]


def _flat(shape: tuple[int, ...], *grids: Any) -> list[tuple[Any, ...]]:
    return list(zip(*(np.broadcast_to(each, shape).ravel().tolist() for each in grids), strict=True))


def _terms_shape(instrument: Instrument) -> tuple[int, ...]:
    return np.broadcast_shapes(*(term.shape for term in instrument.terms.values()))


def _deviation(method: Hjm, instrument: Instrument, days: Sequence[Any], state: MarketState) -> Floats:
    shape = _terms_shape(instrument)
    near, far, expiry = (np.broadcast_to(each, shape) for each in days)
    return np.sqrt(method._paths(state).variance(method._gammas(instrument, shape), near, far, expiry, state))


def _sighted(
    method: Hjm, instrument: Instrument, shape: tuple[int, ...], seen: Sequence[tuple[Ints, Ints]], state: MarketState
) -> list[list[Any]]:
    """For each row and lane: the bonds of `seen`, then the same with γ bumped."""
    lanes = np.arange(state.curve.discount(state.day).shape[1])
    columns = _flat(shape, lanes, *(days for pair in seen for days in pair))
    wanted = [
        Sighting(level, lane, day, maturity)
        for gamma, (lane, *days) in zip(method._gammas(instrument, shape), columns, strict=True)
        for level in (gamma, gamma.scaled(1 + _BUMP))
        for day, maturity in zip(days[::2], days[1::2], strict=True)
    ]
    bonds, size = method._paths(state).bonds(wanted, state), 2 * len(seen)
    return [bonds[start : start + size] for start in range(0, len(bonds), size)]


def _described(
    method: Hjm, instrument: Instrument, valuation: Valuation, by_scale: Floats, state: MarketState
) -> Valuation:
    """`by_scale` is ∂value/∂ln γ. One γ moves every vol, so all the vega goes to the IDI option of the maturity."""
    days = state.curve.days(instrument.maturity)
    valuation.vegas = Risk(instrument.maturity, ratio(by_scale, _deviation(method, instrument, (0, days, days), state)))

    def gamma() -> Floats:
        shape = _terms_shape(instrument)
        return np.reshape([each.by_step(1, state)[0] for each in method._gammas(instrument, shape)], shape)

    valuation.parameters = lambda: {"hjm_gamma": gamma()}
    valuation.parameter_greeks = lambda: {"hjm_gamma": ratio(by_scale, gamma())}
    return valuation


@Hjm.prices(*OPTIONS)
def _option(method: Hjm, option: Instrument, fixings: Fixings, state: MarketState) -> Valuation:
    swap = Exchange.of(option, fixings, state)
    near, far, expiry = swap.days(state)
    asset = swap.units * np.where(near > 0, state.curve.discount(swap.near), 1.0)
    discount = state.curve.discount(swap.far)
    deviation, error = _deviation(method, option, (near, far, expiry), state), None
    if method.gaussian:
        value, by_far, vega = black(asset, discount, swap.strike, deviation, swap.sign)
        by_asset, by_scale = (value - discount * by_far) / asset, vega * deviation
    else:
        shape = np.broadcast_shapes(asset.shape, discount.shape, _terms_shape(option))
        bonds = _sighted(method, option, shape, [(near, near), (expiry, far)], state)
        rows = [
            (option_value(*legs, *each[:2]), option_value(*legs, *each[2:]), *option_risks(*legs, *each[:2]))  # type: ignore[call-arg]
            for legs, each in zip(_flat(shape, asset, swap.strike * discount, swap.sign), bonds, strict=True)
        ]
        value, bumped, by_asset, by_cost, error = np.array(rows).T.copy().reshape(-1, *shape)
        by_far, by_scale = by_cost * swap.strike, (bumped - value) / _BUMP
    deltas = Risk(swap.far, by_far)
    if not isinstance(option, IdiOption) and near.any():  # a date that has passed gives its zero to the maturity
        deltas = Risk.join([Risk(np.where(near > 0, swap.near, swap.far), (near > 0) * swap.units * by_asset), deltas])
    # A DI1 option's deviation is the forward PU's, which is not a vol of the index.
    valuation = Valuation(value, deltas, None, None if isinstance(option, Di1Option) else deviation)
    valuation.standard_error = error
    return _described(method, option, valuation, by_scale, state)


@Hjm.prices(PercentCdiNote, PercentCdiSwap)
def _note(method: Hjm, note: PercentCdi, fixings: Fixings, state: MarketState) -> Valuation:
    days = state.curve.days(note.maturity)
    deviation = _deviation(method, note, (0, days, days), state)
    if method.gaussian:
        valuation = convex_percent_cdi(note, fixings, deviation**2, state)
        return _described(method, note, valuation, valuation.vega * deviation, state)
    plain, delta = note.projected(fixings, state)
    shape = np.broadcast_shapes(plain.shape, _terms_shape(note))
    bonds = _sighted(method, note, shape, [(days, days)], state)
    rows = [
        (*convexity(power, bond), convexity(power, bumped)[0])
        for (power,), (bond, bumped) in zip(_flat(shape, note.power), bonds, strict=True)
    ]
    factor, error, bumped_factor = np.array(rows).T.reshape(-1, *shape)
    state.require(np.isfinite(error), 'its convexity has no finite estimate; lower `gamma`, or set `cap` ("30%")')
    fixed = note.fixed_payment * state.curve.discount(note.maturity)
    deltas = Risk(note.maturity, delta * factor - note.fixed_payment)
    valuation = Valuation(plain * factor - fixed, deltas, None, deviation, plain - fixed, plain)
    valuation.standard_error = grid(plain * error)
    return _described(method, note, valuation, plain * (bumped_factor - factor) / _BUMP, state)
