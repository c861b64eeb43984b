"""The `stochastic_vol` market: Hull-White with a vol that moves, which quotes its own fair smile."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from statistics import NormalDist
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import ONE, Floats, Ints, grid
from simulator.conventions import YEAR
from simulator.errors import InputError
from simulator.kernels.normals import Normals
from simulator.kernels.stochastic_vol import smile_variance, step
from simulator.market.curve import LONGEST_DAYS
from simulator.market.sources.history import HistorySource
from simulator.market.sources.synthetic import MARKET_STREAM, FittedMarket, ModelDay, RandomMarket, SyntheticSource
from simulator.market.tables import MarketTables
from simulator.market.vols.surface import SKEW_DELTAS, VolSurface, one_factor
from simulator.models.hull_white import daily_variance
from simulator.models.stochastic_vol import DISTANCES, FITTED_SPEEDS, StochasticVolModel, fitted_sizes, smile_table
from simulator.spec import Count, Percent, Positive, Speed
from simulator.spec.fields import CorrelationCoefficient, RateSigma

_VOL_STREAM = 100
_USUAL_SESSIONS = 1_260
_FEWEST_SESSIONS = 252
_PROXY_DECAY = 0.97
_FITTED_DAYS = 1_008
_DELTA_ITERATIONS = 12


class StochasticVol(FittedMarket, RandomMarket):
    """Hull-White with one random multiplier on every vol."""

    alpha: Speed | None = None
    """The speed of mean reversion. Leave it and `sigma` out to take the usual vols of the curve's past."""
    sigma: RateSigma | None = None
    """The usual vol of the short rate: a median, so its mean variance is larger."""
    vol_today: Annotated[Positive, Field(ge=0.01, le=20)] | None = None
    """The first day's vol over the usual one: 1, or what the past shows."""
    vol_of_vol: Annotated[Percent, Field(le=1.5)] = 0.85
    """The long-run standard deviation of ln vol."""
    vol_days: Count = 126
    """The time scale on which the vol returns to the usual one, in business days."""
    correlation: Annotated[CorrelationCoefficient, Field(ge=-0.95, le=0.95)] = 0.6
    """Between the shocks to the vol and to rates."""
    vol_cap: Annotated[Positive, Field(ge=1, le=10)] = 3.5
    """The most that the vol can be over the usual one, bursts apart."""
    burst: Annotated[Percent, Field(le=1)] = 0.5
    """The standard deviation of ln of a multiplier that lasts one day."""

    @model_validator(mode="after")
    def _check_loadings(self) -> Self:
        if (self.alpha is None) != (self.sigma is None) or (self.sigma is None and not self.historical_day()):
            raise ValueError("give both `alpha` and `sigma`; or neither, with a historical date as the `curve`")
        return self

    def open(self, tables: MarketTables) -> "StochasticVolSource":
        return StochasticVolSource(self, tables)


@dataclass(frozen=True, eq=False)
class FairSmile(VolSurface):
    """The model's own option prices as vols, given each lane's log vol. `scale` is what shocks multiply vols by."""

    model: StochasticVolModel
    log_vol: Floats
    scale: float

    @property
    def deltas(self) -> tuple[float, ...]:
        return SKEW_DELTAS

    def variance(self, days: Ints) -> Floats:
        return self.strike_variance(days, ONE)

    def strike_variance(self, days: Ints, moneyness: Floats) -> Floats:
        def at_tenor(tenor: int, strikes: Floats) -> Floats:
            if tenor < 2:  # tomorrow's index is already known
                return np.zeros(np.broadcast_shapes(strikes.shape, self.log_vol.shape))
            return smile_variance(self.log_vol, strikes, *smile_table(self.model, tenor), self.scale)

        return _by_tenor(days, grid(moneyness), at_tenor)

    def smile(self, days: Ints, deltas: Sequence[float]) -> list[Floats]:
        smile = []
        for delta in deltas:
            variance = self.variance(days)
            for _ in range(_DELTA_ITERATIONS):  # the strike at a delta depends on its own vol
                log_strike = variance / 2 - NormalDist().inv_cdf(delta) * np.sqrt(variance)
                variance = self.strike_variance(days, np.exp(log_strike))
            smile.append(variance)
        return smile

    def reach(self, days: Ints) -> tuple[Floats, Floats, Floats]:
        # The table's last columns are so many roots of the expected variance away, which is near the ATM one.
        highest = np.exp(DISTANCES[-1] * np.sqrt(self.variance(days)))
        wings = (self.strike_variance(days, strike) for strike in (1 / highest, highest))
        return 1 / highest, highest, np.maximum(*wings)

    def forward_smile(self, expiry_days: Ints, maturity_days: Ints, deltas: Sequence[float]) -> list[Floats]:
        """An approximation with no smile: the expected variance, times the ATM IDI option's share of its own."""

        def at_tenor(expiry: int, periods: Floats) -> Floats:
            return _by_tenor(periods.astype(np.int64), ONE, lambda period, _: of_forward(expiry, period))

        def of_forward(expiry: int, period: int) -> Floats:
            if expiry < 1 or period < 1:
                return np.zeros(self.log_vol.shape)
            loadings = self.model.loadings(expiry + period)
            log_expected = self.model.log_expected_variance((loadings[period:] - loadings[:-period])[:expiry][::-1])
            return smile_variance(self.log_vol, ONE, log_expected, smile_table(self.model, expiry + 1)[1], self.scale)

        return [_by_tenor(expiry_days, grid(maturity_days - expiry_days), at_tenor)] * len(deltas)

    def correlation(self, short_days: Ints, long_days: Ints) -> Floats:
        return one_factor(short_days, long_days)


def _by_tenor(days: Ints, values: Floats, compute: Callable[[int, Floats], Floats]) -> Floats:
    """Apply `compute(tenor, values)` to the rows of each tenor in a grid of days, which broadcasts with `values`."""
    if (days == days.flat[0]).all():
        computed = compute(int(days.flat[0]), values)
        shape = np.broadcast_shapes(days.shape, computed.shape)
        return computed if shape == computed.shape else np.broadcast_to(computed, shape).copy()
    rows = max(len(days), len(values))
    days, values = np.broadcast_to(days, (rows, days.shape[1])), np.broadcast_to(values, (rows, values.shape[1]))
    result = np.zeros((rows, 1))
    for tenor in np.unique(days).tolist():
        chosen = np.flatnonzero((days == tenor).any(axis=1))
        computed = compute(tenor, grid(values[chosen]))
        result = np.array(np.broadcast_to(result, (rows, max(result.shape[1], computed.shape[1], days.shape[1]))))
        result[chosen] = np.where(days[chosen] == tenor, computed, result[chosen])
    return result


class StochasticVolSource(SyntheticSource):
    def __init__(self, market: StochasticVol, tables: MarketTables) -> None:
        super().__init__(market, tables)
        self._seed = market.seed
        self._first_logs = np.log(market.first_discounts(self))
        speeds: tuple[float, ...]
        sizes: tuple[float, ...]
        if market.alpha is not None and market.sigma is not None:
            speeds = (market.alpha,)
            sizes = (math.sqrt(daily_variance(market.alpha, market.sigma)),)
            vol_today = 1.0
        else:
            assert self.history
            usual, vol_today = self._usual_variances(self.history)
            speeds, sizes = FITTED_SPEEDS, fitted_sizes(usual)
        self.vol_today = market.vol_today or vol_today
        self.model = StochasticVolModel(
            speeds, sizes, market.vol_of_vol, market.vol_days, market.correlation, market.vol_cap, market.burst
        )
        self._coefficients = self.model.curve_coefficients(LONGEST_DAYS)

    def curve_size(self) -> int:
        return len(self._coefficients) + 1

    def simulate(self, paths: Ints) -> Iterator[ModelDay]:
        model, logs = self.model, self._first_logs
        transition, overnight = model.transition(), self._coefficients[:, 1].copy()
        of_curve, of_vol = (Normals(self._seed, stream, paths) for stream in (MARKET_STREAM, _VOL_STREAM))
        state, log_vol = np.zeros((len(transition), 1)), grid(math.log(self.vol_today))
        idi, growth = self.first_idi, None
        for day in count():
            scale = self.vol_factor(day)
            yield ModelDay(partial(self._discount, day, state), FairSmile(model, log_vol, scale), idi, growth)
            parameters = np.array(
                [model.decay, model.vol_shock, model.correlation, math.log(model.vol_cap), model.burst, scale]
            )
            normals = of_curve.draw(), of_vol.draw(2)
            state, log_vol, idi, growth = step(
                (state, log_vol, idi),
                normals,
                transition,
                overnight,
                len(model.speeds),
                parameters,
                logs[day] - logs[day + 1],
            )

    def _discount(self, day: int, state: Floats, days: Ints) -> Floats:
        exponent = self._first_logs[days + day] - self._first_logs[day]
        for coefficients, row in zip(self._coefficients, state, strict=True):
            exponent = exponent - coefficients[days] * row
        return np.exp(exponent)

    def _usual_variances(self, history: HistorySource) -> tuple[Floats, float]:
        """The geometric mean of the proxy's W over the last five years, and today's one-year vol over that."""
        session = history.settlements.find(self.start)
        variances = history.proxy_at(_PROXY_DECAY).recent_variances(session, _USUAL_SESSIONS, _FITTED_DAYS)
        if len(variances) < _FEWEST_SESSIONS:
            raise InputError(
                f"the usual vols need {_FEWEST_SESSIONS} sessions of proxy vols up to {self.start}, counted from 2001, "
                f"and the data gives {len(variances)}; add earlier data, start later, or give `alpha` and `sigma`"
            )
        if not (np.diff(variances[:, 1:]) > 0).all():
            raise InputError(
                f"the curve stood still before {self.start}, so it has no usual vol; give `alpha` and `sigma`"
            )
        usual = np.append([0.0, 0.0], np.exp(np.log(variances[:, 2:]).mean(axis=0)))
        return usual, math.sqrt(variances[-1, YEAR] / usual[YEAR])
