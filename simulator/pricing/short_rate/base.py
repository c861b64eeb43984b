"""What the `vasicek` and `cir` methods share: their parameters, and where those come from."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import PrivateAttr, model_validator

from simulator.arrays import Dates, Floats, grid
from simulator.conventions import YEAR
from simulator.errors import InputError
from simulator.market import MarketState, Past
from simulator.market.curve import LONGEST_DAYS
from simulator.models import vasicek
from simulator.pricing.base import HistoryWindow, PricingMethod
from simulator.pricing.short_rate.calibration import atm_vols, calibrate_cir, calibrate_vasicek
from simulator.pricing.short_rate.refit import DEFAULT_SINCE, FEWEST_SESSIONS, RECENT_SESSIONS, Estimator, at_tenor
from simulator.spec import Day, Speed
from simulator.spec.fields import InterestRate, RateSigma, Window

T = TypeVar("T")

_MOST_REFITTED_PATHS = {"vasicek": 1000, "cir": 64}


class Parameters(NamedTuple):
    """Of dr = (drift − α·r)dt + σ dW, with σ√r for CIR. Each is a `(rows, lanes)` grid, and they broadcast."""

    alpha: Floats
    drift: Floats
    """αθ, which stays finite as α goes to zero."""
    sigma: Floats

    def named(self) -> dict[str, Any]:
        """α, θ and σ for the outputs. θ is absent at α = 0: None if in every lane, else NaN in those lanes."""
        reverts = self.alpha > 0
        theta = self.drift / np.where(reverts, self.alpha, np.nan) if reverts.any() else None
        return {"alpha": self.alpha, "theta": theta, "sigma": self.sigma}


class ShortRateMethod(PricingMethod):
    """A one-factor model whose parameters are given, or estimated from the past or from option vols."""

    model: ClassVar[str]
    """Either "vasicek" or "cir"."""

    alpha: Speed | None = None
    """The speed of mean reversion."""
    theta: InterestRate | None = None
    """The long-run rate."""
    sigma: RateSigma | None = None
    """The vol of the short rate; for CIR, it multiplies √r."""
    estimate: Literal["mle", "ewma", "implied", "calibrated"] | None = None
    """Where the parameters come from: past curves ("mle", "ewma") or today's ATM vols ("implied", "calibrated")."""
    since: Day | None = None
    """The first session that estimates read. By default a fit takes the last 1,260."""
    window: Window | None = None
    """Fit once on these sessions of real history, even if they follow the trade's start."""
    rate_basis: Literal["continuous", "annual"] = "continuous"
    """The rates that are fitted. Annual ones overstate σ by about 1 + r."""

    _window_fit: tuple[tuple[float, ...], ...] | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        if self.estimate is None and (self.alpha is None or self.sigma is None):
            raise ValueError('give both `alpha` and `sigma`, or estimate = "mle", "ewma", "implied" or "calibrated"')
        estimated = {None: [], "implied": ["sigma"], "calibrated": ["alpha", "sigma"]}
        for name in estimated.get(self.estimate, ["alpha", "theta", "sigma"]):
            if getattr(self, name) is not None:
                raise ValueError(f'estimate = "{self.estimate}" sets {name}; remove one of the two')
        if self.model == "cir":
            if self.alpha and self.theta is None:
                raise ValueError("CIR needs `theta` beside `alpha`; add it")
            if self.theta is not None and self.theta < 0:
                raise ValueError("CIR's rates are never negative; give a `theta` of zero or more")
            if self._is_fitted() and self.theta is not None:
                raise ValueError("give both `alpha` and `theta`, or neither to have them fitted")
        if not self._is_fitted() and (self.since or self.window or self.rate_basis != "continuous"):
            raise ValueError(
                "`since`, `window` and `rate_basis` describe a fit to past rates, and this method makes none; "
                'remove them, or use estimate = "mle", "ewma", or "implied" without `alpha`'
            )
        if self.window and self.since and self.estimate != "ewma":
            raise ValueError("`window` sets the first session of the fit; remove `since`")
        return self

    @abstractmethod
    def atm_variance(self, parameters: Parameters, maturity: Dates, state: MarketState) -> Floats:
        """The W at which Black gives the model's price of the IDI option struck at the forward."""

    @abstractmethod
    def implied_sigma(
        self, alpha: Floats, drift: Floats, variance: Floats, maturity: Dates, state: MarketState
    ) -> Floats:
        """The σ at which `atm_variance` is `variance`; 0 where that is 0."""

    def model_variance(self, alpha: Floats, sigma: Floats | float, years: Floats) -> Floats:
        """W under a Gaussian short rate."""
        return vasicek.variance(alpha, sigma, years)

    def parameters(self, maturity: Dates, state: MarketState) -> Parameters:
        if self.estimate == "calibrated":
            calibrated = self._once(state, lambda: self._calibrated(state))
            if not calibrated.alpha.all():
                self._warn_of_zero_alpha(state)
            return calibrated
        if self.alpha is None:
            alpha, drift, sigma = self._fitted(maturity, state)
        else:
            alpha, drift, sigma = grid(self.alpha), grid(self.alpha * (self.theta or 0.0)), grid(self.sigma or 0.0)
        if self.estimate == "implied":
            sigma = self.implied_sigma(alpha, drift, state.idi_variance(maturity), maturity, state)
        return Parameters(alpha, drift, sigma)

    def past_sessions(self) -> int:
        return LONGEST_DAYS if self.estimate == "ewma" or (self._is_fitted() and not self.window) else 0

    def prepared(self, history: HistoryWindow) -> Self:
        if self.window is None:
            return self
        past = history(*self.window)
        if len(past) < FEWEST_SESSIONS:
            raise InputError(
                f"the window from {self.window[0]} to {self.window[1]} holds {len(past)} sessions of the data, "
                f"and a fit needs {FEWEST_SESSIONS}; widen it, or add data"
            )
        method = self.model_copy()
        method._window_fit = tuple(map(tuple, self._estimator().fit(past)[:, :, 0].tolist()))
        return method

    def check_paths(self, paths: int) -> None:
        """Refuse a random market on which estimating path by path would take hours."""
        most = paths
        if self.past_sessions():
            most = _MOST_REFITTED_PATHS["vasicek" if self.window else self.model]
        elif self.estimate == "calibrated" and self.model == "cir":
            most = 1
        if paths > most:
            raise InputError(
                f'estimate = "{self.estimate}" fits each path apart, which is too slow for {paths:,} paths; '
                f'set market.paths to {most:,} or fewer, or give `alpha` and `theta` with `sigma` or "implied"'
            )

    def _once(self, state: MarketState, estimate: Callable[[], T]) -> T:
        # The method is kept beside its estimate, so that no other can take over its id.
        return state.once((id(self), "estimate"), lambda: (self, estimate()))[1]

    def _is_fitted(self) -> bool:
        return self.estimate in ("mle", "ewma") or (self.estimate == "implied" and self.alpha is None)

    def _estimator(self) -> Estimator:
        return Estimator(self.model, self.rate_basis)

    def _sample(self, state: MarketState) -> Past:
        return state.kept_past().since(self.since or DEFAULT_SINCE)

    def _fitted(self, maturity: Dates, state: MarketState) -> Parameters:
        days = state.curve.days(maturity)
        alpha, drift, sigma, unreverting = at_tenor(self._once(state, lambda: self._tables(state)), days)
        if (unreverting * days).any():
            self._warn_of_zero_alpha(state)
        return Parameters(alpha, drift, sigma)

    def _warn_of_zero_alpha(self, state: MarketState) -> None:
        state.warn(
            "Method '{id}' finds no mean reversion on some days. There α is 0, and θ is not estimated.", id=self.id
        )

    def _tables(self, state: MarketState) -> Floats:
        """By tenor: α, drift, σ, and whether α is 0."""
        estimator = self._estimator()
        if self.window is None:
            most_sessions = None if self.since else RECENT_SESSIONS
            fit = estimator.monthly_fit(self._sample_of(FEWEST_SESSIONS, state), state.memory, most_sessions)
        elif self._window_fit is None:
            raise InputError("its `window` has not been read; call `prepared` on the method first")
        else:
            fit = np.array(self._window_fit)[:, :, None]
        alpha, drift, sigma = fit
        if self.estimate == "ewma":
            sigma = estimator.ewma_sigma(self._sample_of(1, state), fit, state.memory)
        return np.stack(np.broadcast_arrays(alpha, drift, sigma, alpha == 0))

    def _sample_of(self, fewest: int, state: MarketState) -> Past:
        sample = self._sample(state)
        if len(sample) < fewest:
            raise InputError(
                f'estimate = "{self.estimate}" needs {fewest} sessions from {self.since or DEFAULT_SINCE} on, and '
                f"{state.date} has {len(sample)}; start later, move `since` back, give a synthetic market a "
                "historical date as its curve, or give the parameters"
            )
        return sample

    def _calibrated(self, state: MarketState) -> Parameters:
        days, vols = atm_vols(state)
        if self.model != "cir":
            alpha, sigma = calibrate_vasicek(days, vols, self.model_variance)
            return Parameters(alpha, alpha * (self.theta or 0.0), sigma)

        # On the curve that the vols were quoted on, so that a bumped curve keeps the parameters; trials do not warn.
        trial = state.what_if((state.quoted_curve or state.curve).discount_after)
        maturities = grid(state.calendar.add(state.day, days), state.day.dtype)
        rates = -np.log(trial.curve.discount(maturities)) * YEAR / days
        self.check_paths(max(rates.shape[1], vols.shape[1]))

        def parameters(alpha: float, theta: float, sigma: float) -> Parameters:
            return Parameters(grid(alpha), grid(alpha * theta), grid(sigma))

        def model_vols(*point: float) -> Floats:
            return np.sqrt(self.atm_variance(parameters(*point), maturities, trial) * YEAR / days)

        key = (id(self), days.tobytes(), vols.tobytes(), rates.tobytes())
        if key not in state.memory:
            state.memory[key] = self, parameters(*calibrate_cir(model_vols, days, vols, rates.mean(), self.theta))
        return state.memory[key][1]
