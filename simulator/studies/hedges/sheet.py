"""The choices as tables, a chart of cost against risk, and TOML to paste."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_jsonable_python

from simulator.analysis.objectives import Gain, Objective
from simulator.reporting.charts import INK, PALETTE, Axis, Chart, Series
from simulator.reporting.document import Block, Plots, Table, Text
from simulator.reporting.figures import png
from simulator.reporting.language import Language, Words
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.results.spreadsheet import protect
from simulator.scenario.sweep import BASE, spelt
from simulator.studies.hedges.search import AS_WRITTEN, Candidate

FILES = ("optimise.html", "optimise.xlsx", "frontier.png", "candidates.csv", "strategies.toml")

_MOST_CHARTS = 9
_FARTHEST = 4  # times the chosen hedge's cost and risk: what lies beyond would squeeze the frontier into a corner


@dataclass(frozen=True, eq=False)
class Choice:
    case: str
    trade: str
    method: str
    best: Candidate
    written: Candidate
    tried: Sequence[Candidate]
    test: Mapping[str, float]
    baseline: Mapping[str, float]
    gain: Gain
    train_lanes: Mapping[str, Any]
    test_lanes: Mapping[str, Any]
    notional: float
    is_sold: bool
    charge_mean: float
    charge_95: float
    """Both are on the test lanes: of the best hedge if the test shows a gain, and else of the one as written."""

    @property
    def keys(self) -> dict[str, str]:
        return {"case": self.case, "trade": self.trade, "method": self.method}

    @property
    def name(self) -> str:
        return " · ".join([self.trade, self.method] if self.case == BASE else self.keys.values())

    def record(self) -> dict[str, Any]:
        """Its entry in the JSON."""
        return self.keys | {
            "strategy": self.best.strategy.id,
            "settings": to_jsonable_python(self.best.settings, fallback=repr),
            "train": {**self.best.score, **self.train_lanes},
            "test": {**self.test, **self.test_lanes},
            "baseline": dict(self.baseline),
            "gain": as_json(self.gain._asdict()) | {"verdict": self.gain.verdict},
            "toml": self.toml(),
            **as_json({name: getattr(self, name) for name in ("notional", "charge_mean", "charge_95")}),
        }

    def toml(self) -> str:
        table = _stated(self.best)
        others = [
            f"# with {key} = {_toml(value)}" for key, value in self.best.settings.items() if key.startswith("methods")
        ]
        return "\n".join([*others, "[[strategies]]", *(f"{key} = {_toml(value)}" for key, value in table.items())])

    def frontier(self) -> list[Candidate]:
        """The candidates that nothing beats on both cost and risk, cheapest first."""
        frontier: list[Candidate] = []
        for candidate in sorted(self.tried, key=lambda tried: (tried.score["cost"], tried.score["sd"])):
            if not frontier or candidate.score["sd"] < frontier[-1].score["sd"]:
                frontier.append(candidate)
        return frontier


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        entries = (f"{_toml(str(key))} = {_toml(item)}" for key, item in value.items() if item is not None)
        return f"{{ {', '.join(entries)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def _stated(candidate: Candidate) -> dict[str, Any]:
    """A strategy's settings without its id, so that they can be pasted beside the strategy that they came from."""
    settings = candidate.strategy.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude={"id"})
    return {"kind": candidate.strategy.kind or type(candidate.strategy).__name__} | settings


def _described(candidate: Candidate) -> str:
    kind, *settings = _stated(candidate).items()
    settings += [(key, value) for key, value in candidate.settings.items() if key.startswith("methods")]
    return ", ".join([kind[1], *(f"{key} = {spelt(value)}" for key, value in settings)])


@result
class HedgeChoices(Readout):
    command = "optimise"
    name: str
    objective: Objective
    choices: Sequence[Choice]

    @property
    def title(self) -> str:
        return self._words["title"].format(name=self.name)

    @property
    def json(self) -> Any:
        return [choice.record() for choice in self.choices]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "choices": frame(choice.record() | {"settings": _described(choice.best)} for choice in self.choices),
            "candidates": pd.concat(map(_candidates, self.choices), ignore_index=True),
        }

    @section()
    def _opening(self) -> Iterator[Block]:
        charts = self.charts()
        for number, choice in enumerate(self.choices):
            yield Text(_advice(choice, self.language), "lead")
            if number < len(charts):
                yield Plots([charts[number]])
            yield _comparison(choice, self.objective, self.language)
            yield Text(choice.toml(), "code")

    def charts(self) -> list[Chart]:
        return [_chart(choice, self._words) for choice in self.choices[:_MOST_CHARTS]]

    def files(self) -> dict[str, bytes]:
        candidates = self.tables["candidates"].map(lambda cell: protect(cell) if isinstance(cell, str) else cell)
        return super().files() | {
            "frontier.png": png(self.figure()),
            "candidates.csv": candidates.to_csv(index=False).encode("utf-8-sig"),
            "strategies.toml": "\n".join(f"# {choice.name}\n{choice.toml()}\n" for choice in self.choices).encode(),
        }


def _candidates(choice: Choice) -> pd.DataFrame:
    table = pd.DataFrame([choice.keys | {"hedge": _described(hedge), **hedge.score} for hedge in choice.tried])
    frontier = choice.frontier()
    return table.assign(
        frontier=[hedge in frontier for hedge in choice.tried], chosen=[hedge is choice.best for hedge in choice.tried]
    )


def _advice(choice: Choice, language: Language) -> str:
    """One sentence: which hedge to run, what that does to cost and risk, and what to charge."""
    words = language.words["optimise"]

    def reais(amount: float) -> str:
        return language.reais(abs(amount))

    trade = language.words["answer"]["subjects"]["sold" if choice.is_sold else "book"].format(trade=choice.trade)
    if choice.notional:
        trade = words["of_size"].format(trade=trade, notional=reais(choice.notional))
    new, old = choice.test, choice.baseline
    parts = {"trade": trade, "old_cost": reais(old["cost"]), "old_sd": reais(old["sd"])}
    parts["charge"] = words["charge" if choice.charge_mean >= 0 else "spare"].format(amount=reais(choice.charge_mean))
    if choice.charge_95 > 0:
        parts["charge"] += words["tail"].format(amount=reais(choice.charge_95))
    if choice.gain.verdict != "gain":
        return words["keep"].format(hedge=_described(choice.written), **parts)
    saving = words["saves" if new["cost"] <= old["cost"] else "costs_more"].format(
        amount=reais(old["cost"] - new["cost"])
    )
    risk = words["lowers" if new["sd"] <= old["sd"] else "raises"]
    return words["run"].format(hedge=_described(choice.best), saving=saving, risk=risk, sd=reais(new["sd"]), **parts)


def _comparison(choice: Choice, objective: Objective, language: Language) -> Table:
    """The chosen hedge beside the one as written, with the verdict as its note."""
    words, gain = language.words["optimise"], choice.gain

    def sample(side: str, lanes: Mapping[str, Any]) -> str:
        if "seed" in lanes:
            return words[f"{side}_paths"].format(lanes=language.count(lanes["lanes"], "paths"))
        first, last = language.date(lanes["from"]), language.date(lanes["to"])
        return words[f"{side}_starts"].format(lanes=language.count(lanes["lanes"], "starts"), first=first, last=last)

    chosen = words["chosen"].format(hedge=_described(choice.best))
    written = words[AS_WRITTEN].format(hedge=_described(choice.written))
    rows = [
        {"candidate": chosen, "sample": words["test"], **choice.test},
        {"candidate": written, "sample": words["test"], **choice.baseline},
        {"candidate": chosen, "sample": words["train"], **choice.best.score},
    ]
    amounts = {name: language.number(value) for name, value in gain._asdict().items()}
    is_same = choice.best.strategy == choice.written.strategy and not gain.estimate
    notes = [
        words["verdicts"]["same" if is_same else gain.verdict].format(**amounts),
        words[objective.kind].format(penalty=language.local(f"{objective.penalty:g}")),
        f"{sample('train', choice.train_lanes)} {sample('test', choice.test_lanes)}",
    ]
    if choice.best.strategy.risk_aversion:
        notes.append(words["risk_aversion"])
    columns = ["candidate", "sample", "objective", "cost", "sd", "mean"]
    return Table("hedge", pd.DataFrame(rows), columns, choice.name, note="\n".join(notes))


def _chart(choice: Choice, words: Words) -> Chart:
    reach = _FARTHEST * (choice.best.score["cost"] + choice.best.score["sd"])

    def near(candidates: Sequence[Candidate]) -> list[Candidate]:
        return [
            hedge
            for hedge in candidates
            if max(hedge.score["cost"], hedge.score["sd"]) <= reach or hedge is choice.written
        ]

    def series(name: str, kind: Any, candidates: Sequence[Candidate], colour: str, **look: Any) -> Series:
        cost, sd = (np.array([hedge.score[key] for hedge in candidates]) for key in ("cost", "sd"))
        return Series(name, kind, sd, colour, x=cost, **look)

    shown = near(choice.tried)
    families = dict.fromkeys(hedge.family for hedge in shown if hedge.family != AS_WRITTEN)
    drawn = [series(words["frontier"], "line", near(choice.frontier()), "#8A96A3", dash=(2, 3))]
    for number, family in enumerate(families):
        drawn.append(
            series(family, "points", [hedge for hedge in shown if hedge.family == family], PALETTE[number % 6])
        )
    drawn += [
        series(words[key], "points", [hedge], INK, marker=marker)
        for key, hedge, marker in (("mark_chosen", choice.best, "*"), ("mark_written", choice.written, "s"))
    ]
    note = f"{words['chart_note']} {words['chart_cut']}" if len(shown) < len(choice.tried) else words["chart_note"]
    return Chart(choice.name, Axis(words["cost"], "R$"), Axis(words["risk"], "R$"), np.empty(0), tuple(drawn), note)
