"""For each trade and method: the best hedge on the training lanes, beside the hedge as written on the test lanes."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import SkipValidation

from simulator.analysis.objectives import Objective
from simulator.analysis.summary import tail_charge
from simulator.errors import InputError, Notice, Warnings, located, option
from simulator.reporting.figures import PlotFile
from simulator.reporting.language import Language
from simulator.results.access import resolved
from simulator.results.folder import check_files
from simulator.runner.executors import available_cores
from simulator.scenario.case import Case, data_directory, marker_of, open_case
from simulator.scenario.scenario import AnyScenario, Scenario, as_scenario
from simulator.scenario.sweep import BASE, combinations, contest_names
from simulator.spec import Count
from simulator.spec.keywords import checked
from simulator.studies.hedges.lanes import FEWEST_LANES, Lanes, periods
from simulator.studies.hedges.search import AS_WRITTEN, Candidate, Search, best_of, scored
from simulator.studies.hedges.sheet import FILES, Choice, HedgeChoices

_CASES_KEPT_OPEN = 4  # the one as written and the one in hand, each to train and to test


@checked
def optimise(
    scenario: SkipValidation[AnyScenario],
    *,
    out: str | Path | None = None,
    threads: Count | None = None,
    data: str | Path | None = None,
    set: Mapping[str, Any] | None = None,
    plot: PlotFile = None,
    progress: Callable[[float], None] | None = None,
) -> HedgeChoices:
    """Choose each trade's hedge among the sweep's cases, or else among settings of each strategy, and test the choice.

    With `out`, optimise.html and .xlsx, frontier.png, candidates.csv and strategies.toml are written there.
    """
    scenario, warnings, choices = as_scenario(scenario, set), Counter[Notice](), []
    if out is not None:
        _check_outputs(out, plot)
    with located(scenario.origin), scenario.guarded():
        scenario.require_trades()
        _check_marks(scenario)
        contests, vol_origins = _contests(scenario, warnings), []
        for name, cases in contests.items():
            contest = _Contest(scenario, name, cases, data, threads or available_cores(), warnings)
            vol_origins.append(contest.vol_origin)
            for choice in contest.choices():
                choices.append(choice)
                if progress:
                    progress(1 / (len(contests) * contest.size))
    return HedgeChoices(
        name=scenario.name,
        objective=Objective(scenario.optimise.objective, scenario.optimise.penalty),
        choices=choices,
        notices=warnings,
        assumptions={"vols": list(dict.fromkeys(vol_origins))},
        language=Language(scenario.output.language),
    ).delivered(plot, out)


def _check_outputs(out: str | Path, plot: str | Path | None) -> None:
    check_files(out, FILES)
    if plot is not None and resolved(plot) in [resolved(out) / name for name in FILES]:
        raise InputError(f"the plot '{plot}' is one of the files that go in {out}; leave out {option('plot')}")


def _check_marks(scenario: Scenario) -> None:
    """Refuse a sweep whose cases trade at different prices, since the best price would pass for the best hedge."""
    for case in scenario.cases.values():
        for swept, written in zip(case.methods, scenario.methods, strict=False):
            if repr(marker_of(swept, case.methods)) != repr(marker_of(written, scenario.methods)):
                raise InputError(
                    f"the sweep changes the price that method '{written.id}' trades at, so a better price would pass "
                    'for a better hedge; add a method that is not swept, like { id = "price", kind = "market" }, and '
                    'give the swept one mark = "price" in every case'
                )


def _contests(scenario: Scenario, warnings: Warnings) -> dict[str, dict[str, Scenario]]:
    """Group the cases by their market, trades and costs. Those are no hedger's choice, so each gets its own answer."""
    contests: dict[str, dict[str, Scenario]] = defaultdict(dict)
    for name, contest in (contest_names(scenario.sweep) if scenario.sweep else {BASE: BASE}).items():
        if (case := scenario.cases.get(name, scenario)).costs.are_zero:
            warnings[Notice("With {case} there are no costs, so there is nothing to choose.", case=contest)] = 1
        else:
            contests[contest][name] = case
    if not contests:
        raise InputError(
            "there are no costs, so daily hedging is free and there is nothing to choose; "
            'state yours in [costs], like rate_spread = "0.0025%"'
        )
    return contests


class _Contest:
    """Cases that share a market, trades and costs, among which a hedge is chosen for each trade and method."""

    def __init__(
        self, scenario: Scenario, name: str, cases: Mapping[str, Scenario], data: Any, workers: int, warnings: Warnings
    ) -> None:
        self._name, self._cases, self._workers, self._warnings = name, cases, workers, warnings
        self._settings = combinations(scenario.sweep) if scenario.sweep else {BASE: {}}
        self._objective = Objective(scenario.optimise.objective, scenario.optimise.penalty)
        first = next(iter(cases.values()))
        self._written = replace(first, methods=scenario.methods, strategies=scenario.strategies)
        self._tables = data_directory(first, data)
        self._open = lru_cache(_CASES_KEPT_OPEN)(self._opened)
        self._sweeps_methods = any(key.startswith("methods") for key in scenario.sweep)
        self._has_choices = self._sweeps_methods or any(key.startswith("strategies") for key in scenario.sweep)
        self.vol_origin = self._open(AS_WRITTEN, False).source.vol_origin
        self.size = len(self._open(AS_WRITTEN, False).books) * len(scenario.methods)

    def choices(self) -> Iterator[Choice]:
        books = self._open(AS_WRITTEN, False).books
        for book in range(len(books)):  # every trade is checked before any is searched
            self._lanes(AS_WRITTEN, book, 0, is_test=True)
        for book in range(len(books)):
            for method in range(len(self._written.methods)):
                yield self._choice(book, method)

    def _choice(self, book: int, method: int) -> Choice:
        """Search on the training lanes, then run the best hedge and the one as written on the test lanes."""
        objective, written = self._objective, self._written
        train, test = (self._lanes(AS_WRITTEN, book, method, is_test) for is_test in (False, True))
        if self._has_choices:
            tried = [*self._swept(book, method)]
            (as_written,) = scored([Candidate(written.strategies[0], {}, AS_WRITTEN)], train, objective)
        else:
            searches = (
                Search(number, strategy, train, objective) for number, strategy in enumerate(written.strategies)
            )
            # Searches that reach the same strategy share one score, and it is listed once.
            by_score: dict[int, Candidate] = {}
            for search in searches:
                for candidate in search.candidates():
                    by_score.setdefault(id(candidate.score), candidate)
            tried = list(by_score.values())
            as_written = tried[0]
        best = best_of(tried)
        if not any(candidate.score["cost"] for candidate in tried):
            free = Notice(
                "No hedge of '{id}' pays any of the stated costs, so daily hedging is free.", id=train.book.name
            )
            self._warnings[free] = 1
        if self._sweeps_methods:
            swept_test = self._lanes(best.case, book, method, is_test=True)
            (chosen,) = swept_test.run([best.strategy])
            (baseline,) = test.run([as_written.strategy])
            test.warnings.update(swept_test.warnings)
        else:
            chosen, baseline = test.run([best.strategy, as_written.strategy])
        self._warnings.update(dict.fromkeys(test.warnings, 1))
        gain = objective.gain(chosen.outcomes, baseline.outcomes, test.block)
        advised = chosen if gain.verdict == "gain" else baseline
        return Choice(
            self._name,
            train.book.name,
            written.methods[method].id,
            best,
            as_written,
            tried,
            chosen.score(objective),
            baseline.score(objective),
            gain,
            train.described(),
            test.described(),
            advised.notional,
            all(trade.quantity < 0 for trade in test.book.members),
            -float(advised.errors.mean()),
            tail_charge(advised.errors)[0] if test.block == 1 else math.nan,
        )

    def _swept(self, book: int, method: int) -> Iterator[Candidate]:
        """Score the sweep's candidates. Cases with the same methods run as one, and a shared strategy runs once."""
        alike: dict[str, dict[str, Candidate]] = defaultdict(dict)
        for name, case in self._cases.items():
            for number, strategy in enumerate(case.strategies):
                settings = {
                    key: value
                    for key, value in self._settings[name].items()
                    if not re.match(rf"strategies\.(?!{number}\b)|methods\.(?!{method}\b)", key)
                }
                alike[repr(case.methods)].setdefault(
                    repr(strategy), Candidate(strategy, settings, strategy.id, case=name)
                )
        for group in alike.values():
            candidates = list(group.values())
            yield from scored(candidates, self._lanes(candidates[0].case, book, method, False), self._objective)

    def _opened(self, name: str, is_test: bool) -> Case:
        """Open a case's market: for the test, with another seed."""
        scenario = self._cases.get(name, self._written)
        market, seed = scenario.market, scenario.optimise.test_seed
        if is_test:
            if not isinstance(training_seed := getattr(market, "seed", None), int):
                raise InputError("the market has no `seed` from which to draw fresh paths; give it one")
            if seed == training_seed:
                raise InputError(f"optimise.test_seed is the market's own, {training_seed}; give another")
            scenario = replace(
                scenario, market=market.model_copy(update={"seed": training_seed + 1 if seed is None else seed})
            )
        everyone = [rival for case in self._cases.values() for rival in case.strategies]  # for the past they need
        case = open_case(self._name, replace(scenario, strategies=(*scenario.strategies, *everyone)), self._tables)
        self._warnings.update(dict.fromkeys(case.warnings, 1))
        return replace(case, warnings=Counter())

    def _lanes(self, name: str, book: int, method: int, is_test: bool) -> Lanes:
        """The training or test lanes of one trade: paths of either seed, or the early or late starts."""
        name = name if self._sweeps_methods else AS_WRITTEN
        case = self._open(name, False)
        plan, paths, settings = case.books[book], case.source.paths, case.scenario.optimise
        with case.located(), located(f"trade '{plan.name}'"):
            if len(case.scenario.methods) != len(self._written.methods):
                raise InputError("the sweep changes how many methods there are; sweep their keys alone")
            if paths and paths < FEWEST_LANES:
                raise InputError(f"{paths} paths are too few to choose by; raise market.paths")
            if paths and settings.test_from:
                raise InputError("optimise.test_from does not apply to paths; remove it")
            if not paths and settings.test_seed is not None:
                raise InputError("optimise.test_seed does not apply to history; remove it")
            if not paths:
                plan = periods(plan, settings.test_from)[is_test]
        return Lanes(replace(self._open(name, is_test and bool(paths)), books=[plan]), method, self._workers)
