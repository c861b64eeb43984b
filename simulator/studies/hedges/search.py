"""The search for a hedge's settings. It sees the training lanes alone."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from simulator.analysis.objectives import Objective
from simulator.engine import Costs, HedgeStrategy
from simulator.kernels.normals import BLOCK
from simulator.studies.hedges.lanes import Lanes

AS_WRITTEN = "written"
_EVERY = (1, 2, 3, 5, 10, 21)
_ROLL_BANDS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
_BANDS = 2.5 ** np.arange(-1, 4)  # times the contracts that a daily hedge trades a day
_AVERSIONS = 5.0 ** np.arange(-1, 4)  # over what a daily hedge costs and risks
_MOST_REFINEMENTS = 5
_MOST_EXTENSIONS = 2
_STARTS_TO_COUNT = 20
_MOST_STRATEGIES_AT_ONCE = 32  # enough to share the work of the market and its prices
_MOST_OUTCOMES_AT_ONCE = 2**19
_DAILY = {"every": 1, "band": 0.0}


@dataclass(frozen=True, eq=False)
class Candidate:
    strategy: HedgeStrategy
    settings: Mapping[str, Any]
    """By dotted key, as `--set` takes them."""
    family: str
    """What was varied to find it."""
    score: Mapping[str, float] = field(default_factory=dict)
    case: str = ""
    """Of a sweep."""


def scored(candidates: Sequence[Candidate], lanes: Lanes, objective: Objective) -> list[Candidate]:
    """Score candidates a few at a time, keeping only their statistics. Those that differ only in name run once."""
    keys = [repr(each.strategy.model_copy(update={"id": ""})) for each in candidates]
    new = {key: each.strategy for key, each in zip(keys, candidates, strict=True) if key not in lanes.scores}
    size = min(max(_MOST_OUTCOMES_AT_ONCE // lanes.count, 1), _MOST_STRATEGIES_AT_ONCE)
    while batch := list(islice(new, size)):
        strategies = [new.pop(key) for key in batch]
        lanes.scores.update(zip(batch, [trial.score(objective) for trial in lanes.run(strategies)], strict=True))
    return [replace(each, score=lanes.scores[key]) for each, key in zip(candidates, keys, strict=True)]


def best_of(candidates: Iterable[Candidate]) -> Candidate:
    return min(candidates, key=lambda each: each.score["objective"])


class Search:
    """Of one strategy's own settings: a grid for each, scaled to the trade, then Brent's method on the best."""

    def __init__(self, number: int, strategy: HedgeStrategy, lanes: Lanes, objective: Objective) -> None:
        self._number, self._strategy, self._lanes, self._objective = number, strategy, lanes, objective
        self._tried: dict[tuple[Any, ...], Candidate] = {}

    def candidates(self) -> list[Candidate]:
        costs, kept = self._lanes.case.scenario.costs, dict[str, Any]()
        rolls = _ROLL_BANDS if "roll_band" in self._strategy.known_keys() and costs.vol_spread else ()
        written, *rolled = self._try([(AS_WRITTEN, {}), *(("roll_band", {"roll_band": each}) for each in rolls)])
        if not written.score["cost"] and self._strategy.kind == "unhedged":
            return [written]
        if rolled:
            kept = {"roll_band": getattr(best_of([written, *rolled]).strategy, "roll_band")}  # noqa: B009
        intervals = [each for each in _EVERY if each == 1 or 2 * each <= self._lanes.book.longest_life]
        kept |= _DAILY | {"risk_aversion": None}
        daily, *_ = self._try([("every", kept | {"every": each}) for each in intervals])
        grids: dict[str, list[float]] = {"roll_band": list(rolls)} if rolls else {}
        if costs.on_futures and (traded := self._contracts_a_day(daily.strategy)):
            grids["band"] = [_rounded(traded * each) for each in _BANDS]
            total = daily.score["cost"] + daily.score["sd"]
            grids["risk_aversion"] = [_rounded(each / total) for each in _AVERSIONS]
        self._try([(key, kept | {key: each}) for key in grids if key != "roll_band" for each in grids[key]])
        family = best_of(self._tried.values()).family
        if family in grids:
            self._refine(family, grids[family], {} if family == "roll_band" else kept)
        return list(self._tried.values())

    def _refine(self, key: str, grid: list[float], others: Mapping[str, Any]) -> None:
        from scipy.optimize import minimize_scalar

        def objective(value: float) -> float:
            return self._try([(key, {**others, key: _rounded(value)})])[0].score["objective"]

        is_linear = key == "roll_band"
        for _ in range(0 if is_linear else _MOST_EXTENSIONS):  # the best may lie past an end
            if (at := int(np.argmin(list(map(objective, grid))))) in (0, len(grid) - 1):
                grid = sorted([*grid, _rounded(grid[at] ** 2 / grid[1 if at == 0 else -2])])
        at = int(np.argmin(list(map(objective, grid))))
        ends = np.array([grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]])
        bounds, back = (ends, float) if is_linear else (np.log(ends), np.exp)
        options = {"maxiter": _MOST_REFINEMENTS, "xatol": np.ptp(bounds) / 15}
        minimize_scalar(lambda x: objective(back(x)), bounds=bounds, method="bounded", options=options)

    def _try(self, wanted: Sequence[tuple[str, Mapping[str, Any]]]) -> list[Candidate]:
        """Each family's name, with its settings. What has been tried is not run again."""
        keys, new = [], {}
        for family, settings in wanted:
            changes = {key: value for key, value in settings.items() if value != getattr(self._strategy, key)}
            keys.append(key := tuple(sorted(changes.items())))
            if key not in self._tried and key not in new:
                dotted = {f"strategies.{self._number}.{name}": value for name, value in changes.items()}
                new[key] = Candidate(self._strategy.model_copy(update=changes), dotted, family)
        self._tried |= zip(new, scored(list(new.values()), self._lanes, self._objective), strict=True)
        return [self._tried[key] for key in keys]

    def _contracts_a_day(self, strategy: HedgeStrategy) -> float:
        """At R$ 1 a contract, the costs count them. A few lanes tell that well enough."""
        case, book = self._lanes.case, self._lanes.book
        source = copy.copy(case.source)
        source.paths = source.paths and min(source.paths, BLOCK)
        few = replace(book, starts=book.starts[:_STARTS_TO_COUNT])
        counting = replace(
            case, source=source, books=[few], scenario=replace(case.scenario, costs=Costs(per_contract=1))
        )
        (trial,) = replace(self._lanes, case=counting).run([strategy])
        return float(trial.nominal_costs.mean()) / max(book.longest_life, 1)


def _rounded(value: float) -> float:
    """So that what is printed is what was tried."""
    return float(f"{value:.3g}")
