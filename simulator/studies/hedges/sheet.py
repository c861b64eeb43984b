"""The choices as tables, a chart of cost against risk, and TOML to paste."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_jsonable_python

from simulator.analysis.objectives import Gain
from simulator.errors import Warnings
from simulator.reporting.charts import INK, PALETTE, Axis, Chart, Series
from simulator.reporting.figures import png
from simulator.reporting.heading import heading
from simulator.reporting.language import Language
from simulator.reporting.readout import Readout, View, frame
from simulator.reporting.readout_files import page
from simulator.results import write_files
from simulator.results.spreadsheet import protect
from simulator.scenario.scenario import Scenario
from simulator.scenario.sweep import BASE, spelt
from simulator.studies.hedges.search import AS_WRITTEN, Candidate

FILES = ("optimise.html", "frontier.png", "candidates.csv", "strategies.toml")

_FIGURES = ("objective", "cost", "sd", "mean")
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

    @property
    def keys(self) -> dict[str, str]:
        return {"case": self.case, "trade": self.trade, "method": self.method}

    @property
    def name(self) -> str:
        return " · ".join(list(self.keys.values())[self.case == BASE :])

    def as_json(self) -> dict[str, Any]:
        gain = {name: None if math.isnan(value) else value for name, value in self.gain._asdict().items()}
        return self.keys | {
            "strategy": self.best.strategy.id,
            "settings": to_jsonable_python(self.best.settings, fallback=repr),
            "train": {**self.best.score, **self.train_lanes},
            "test": {**self.test, **self.test_lanes},
            "baseline": dict(self.baseline),
            "gain": gain | {"verdict": self.gain.verdict},
            "toml": self.toml(),
        }

    def toml(self) -> str:
        table = _stated(self.best)
        others = [
            f"# with {key} = {_toml(value)}" for key, value in self.best.settings.items() if key.startswith("methods")
        ]
        return "\n".join([*others, "[[strategies]]", *(f"{key} = {_toml(value)}" for key, value in table.items())])

    def frontier(self) -> list[Candidate]:
        """Those that nothing beats on both cost and risk, cheapest first."""
        found: list[Candidate] = []
        for each in sorted(self.tried, key=lambda each: (each.score["cost"], each.score["sd"])):
            if not found or each.score["sd"] < found[-1].score["sd"]:
                found.append(each)
        return found


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{ "
            + ", ".join(f"{_toml(str(key))} = {_toml(each)}" for key, each in value.items() if each is not None)
            + " }"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def _stated(candidate: Candidate) -> dict[str, Any]:
    """Without its id, so that it can be pasted beside the strategy that it came from."""
    own = candidate.strategy.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude={"id"})
    return {"kind": candidate.strategy.kind or type(candidate.strategy).__name__} | own


def _described(candidate: Candidate) -> str:
    kind, *settings = _stated(candidate).items()
    settings += [(key, value) for key, value in candidate.settings.items() if key.startswith("methods")]
    return ", ".join([kind[1], *(f"{key} = {spelt(value)}" for key, value in settings)])


def hedge_sheet(
    scenario: Scenario,
    choices: Sequence[Choice],
    warnings: Warnings,
    assumptions: Mapping[str, Any],
    out: str | Path | None,
) -> Readout:
    language = Language(scenario.output.language)
    words, records = language.words["optimise"], [each.as_json() for each in choices]
    tables = {
        "choices": frame(
            [row | {"settings": _described(each.best)} for row, each in zip(records, choices, strict=True)]
        ),
        "candidates": pd.concat(map(_candidates, choices), ignore_index=True),
    }
    objective = words[scenario.optimise.objective].format(penalty=language.local(f"{scenario.optimise.penalty:g}"))
    views = [_view(each, objective, language) for each in choices]
    charts = [_chart(each, words) for each in choices[:_MOST_CHARTS]]
    title = words["title"].format(name=scenario.name)
    readout = Readout(
        title,
        records,
        tables,
        views,
        warnings,
        lambda: charts,
        _language=language,
        heading=heading(assumptions, language),
    )
    if out is not None:
        candidates = tables["candidates"].map(lambda cell: protect(cell) if isinstance(cell, str) else cell)
        contents = (
            page(title, readout.heading, views, charts, readout.warnings, language),
            png(readout.figure()),
            candidates.to_csv(index=False).encode("utf-8-sig"),
            "\n".join(f"# {choice.name}\n{choice.toml()}\n" for choice in choices).encode(),
        )
        write_files(out, dict(zip(FILES, contents, strict=True)))
    return readout


def _candidates(choice: Choice) -> pd.DataFrame:
    table = pd.DataFrame([choice.keys | {"hedge": _described(each), **each.score} for each in choice.tried])
    frontier = choice.frontier()
    return table.assign(
        frontier=[each in frontier for each in choice.tried], chosen=[each is choice.best for each in choice.tried]
    )


def _view(choice: Choice, objective: str, language: Language) -> View:
    words, gain = language.words["optimise"], choice.gain

    def lanes(side: str, own: Mapping[str, Any]) -> str:
        if "seed" in own:
            return words[f"{side}_paths"].format(lanes=language.count(own["lanes"], "paths"))
        first, last = language.date(own["from"]), language.date(own["to"])
        return words[f"{side}_starts"].format(lanes=language.count(own["lanes"], "starts"), first=first, last=last)

    chosen, written = (
        words[key].format(hedge=_described(each))
        for key, each in (("chosen", choice.best), (AS_WRITTEN, choice.written))
    )
    rows = pd.DataFrame([
        {"hedge": chosen, "lanes": words["test"], **choice.test},
        {"hedge": written, "lanes": words["test"], **choice.baseline},
        {"hedge": chosen, "lanes": words["train"], **choice.best.score},
    ])  # fmt: skip
    columns: dict[str, Any] = {key: words["columns"][key] for key in ("hedge", "lanes")}
    columns |= {key: (words["columns"][key], ",.2f") for key in _FIGURES}
    amounts = {name: language.number(value) for name, value in gain._asdict().items()}
    is_same = choice.best.strategy == choice.written.strategy and not gain.estimate
    notes = [words["verdicts"]["same" if is_same else gain.verdict].format(**amounts), objective]
    notes += [f"{lanes('train', choice.train_lanes)} {lanes('test', choice.test_lanes)}"]
    return View(rows, columns, choice.name, language, note="\n".join(notes), code=choice.toml())


def _chart(choice: Choice, words: Mapping[str, Any]) -> Chart:
    reach = _FARTHEST * (choice.best.score["cost"] + choice.best.score["sd"])

    def near(candidates: Sequence[Candidate]) -> list[Candidate]:
        return [
            each for each in candidates if max(each.score["cost"], each.score["sd"]) <= reach or each is choice.written
        ]

    def series(name: str, kind: Any, candidates: Sequence[Candidate], colour: str, **look: Any) -> Series:
        cost, sd = (np.array([each.score[key] for each in candidates]) for key in ("cost", "sd"))
        return Series(name, kind, sd, colour, x=cost, **look)

    shown = near(choice.tried)
    families = dict.fromkeys(each.family for each in shown if each.family != AS_WRITTEN)
    drawn = [series(words["frontier"], "line", near(choice.frontier()), "#8A96A3", dash=(2, 3))]
    for number, family in enumerate(families):
        drawn.append(series(family, "points", [each for each in shown if each.family == family], PALETTE[number % 6]))
    drawn += [
        series(words[key], "points", [each], INK, marker=marker)
        for key, each, marker in (("mark_chosen", choice.best, "*"), ("mark_written", choice.written, "s"))
    ]
    note = words["chart_note"] + f" {words['chart_cut']}" * (len(shown) < len(choice.tried))
    return Chart(choice.name, Axis(words["cost"], "R$"), Axis(words["risk"], "R$"), np.empty(0), tuple(drawn), note)
