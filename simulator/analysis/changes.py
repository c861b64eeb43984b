"""What changed between two runs: their settings, their data, the software and the results."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from simulator.results.tables import KEYS, RunTables

_FIGURES = ("lanes", "rank", "hedging_error_mean", "hedging_error_rms", "premium_mean", "costs_mean", "total_mean")
_NAMED_LISTS = ("trades", "methods", "strategies")

Key = tuple[str, ...]


def compare_runs(before: RunTables, after: RunTables) -> dict[str, Any]:
    """The changes, as JSON holds them. Numbers are compared exactly, and timing is ignored."""
    runs = (before, after)
    inputs = {
        "scenario": _differences(*(_settings(run.info.get("scenario", {})) for run in runs)),
        "data": _differences(*(run.info.get("data", {}) for run in runs)),
        "versions": _differences(*({**run.info.get("versions", {}), "cpu": run.info.get("cpu")} for run in runs)),
    }
    old_warnings, new_warnings = (run.info.get("warnings", []) for run in runs)
    old, new = (_summary_rows(run.summary) for run in runs)
    old_lanes, new_lanes = (_lanes(run.outcomes) for run in runs)
    # A path is known by its number. A rolling start's number shifts with the first date, so it is known by its day.
    samplings = {run.info.get("sampling") for run in runs}
    identity = "start" if samplings == {"starts"} else "lane" if len(samplings) == 1 else None
    results = []
    for key in (key for key in old if key in new):
        figures = {name: _change(old[key].get(name), new[key].get(name)) for name in _FIGURES}
        lanes = _lane_by_lane(before.outcomes.iloc[old_lanes[key]], after.outcomes.iloc[new_lanes[key]], identity)
        moved = any(figure["before"] != figure["after"] for figure in figures.values())
        changed = moved or bool(lanes["changed"] or lanes["only_before"] or lanes["only_after"])
        results.append({**_named(key), "changed": changed, **figures, "lane_by_lane": lanes})
    return {
        "same_results": old.keys() == new.keys() and not any(result["changed"] for result in results),
        **inputs,
        "warnings": {
            "only_before": [warning for warning in old_warnings if warning not in new_warnings],
            "only_after": [warning for warning in new_warnings if warning not in old_warnings],
        },
        "only_before": [_named(key) for key in old if key not in new],
        "only_after": [_named(key) for key in new if key not in old],
        "results": results,
    }


def flattened(value: Any, key: str = "") -> dict[str, Any]:
    """Nested settings by dotted key. A list of plain values stays one value."""
    if isinstance(value, list) and any(isinstance(each, Mapping) for each in value):
        value = dict(enumerate(value))
    if not isinstance(value, Mapping):
        return {} if value == [] else {key: value}
    parts = (flattened(each, f"{key}.{name}" if key else str(name)) for name, each in value.items())
    return {name: each for part in parts for name, each in part.items()}


def _settings(scenario: Mapping[str, Any]) -> dict[str, Any]:
    """Trades, methods and strategies go by id, so that inserting one does not seem to change all that follow."""
    by_id = {name: {each["id"]: each for each in scenario.get(name, [])} for name in _NAMED_LISTS}
    return flattened({**scenario, **by_id})


def _differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[dict[str, Any]]:
    pairs = ({"key": key, "before": before.get(key), "after": after.get(key)} for key in {**before, **after})
    return [pair for pair in pairs if pair["before"] != pair["after"]]


def _named(key: Key) -> dict[str, str]:
    return dict(zip(KEYS, key, strict=True))


def _summary_rows(summary: pd.DataFrame) -> dict[Key, dict[str, Any]]:
    summary = summary.assign(rank=summary["rank_in_case"])  # which another case of a sweep cannot change
    return {tuple(row[name] for name in KEYS): row for row in summary.to_dict("records")}


def _lanes(outcomes: pd.DataFrame) -> dict[Key, np.ndarray]:
    return outcomes.groupby(list(KEYS), observed=True).indices


def _change(before: float | None, after: float | None) -> dict[str, float | None]:
    before, after = (value if value is not None and math.isfinite(value) else None for value in (before, after))
    return {"before": before, "after": after, "change": None if before is None or after is None else after - before}


def _lane_by_lane(before: pd.DataFrame, after: pd.DataFrame, identity: str | None) -> dict[str, Any]:
    """One combination's outcomes, compared on the lanes that both runs have."""
    old_rows = new_rows = np.array([], int)
    if identity:
        _, old_rows, new_rows = np.intersect1d(before[identity], after[identity], return_indices=True)
    differs, columns = np.zeros(len(old_rows), bool), []
    for name in before.columns.intersection(after.columns).drop([*KEYS, "lane"]):
        old, new = before[name].to_numpy()[old_rows], after[name].to_numpy()[new_rows]
        if (unequal := (old != new) & ~(pd.isna(old) & pd.isna(new))).any():
            differs |= unequal
            columns.append(name)
    moves = after["hedging_error"].to_numpy()[new_rows] - before["hedging_error"].to_numpy()[old_rows]
    largest = None
    if moves.any():
        at = int(np.abs(moves).argmax())
        lane = after.iloc[new_rows[at]]
        largest = {"lane": int(lane["lane"]), "start": f"{lane['start']:%Y-%m-%d}", "change": float(moves[at])}
    return {
        "matched": len(old_rows),
        "only_before": len(before) - len(old_rows),
        "only_after": len(after) - len(new_rows),
        "changed": int(differs.sum()),
        "columns": columns,
        "mean_change": float(moves.mean()) if len(moves) else None,
        "largest": largest,
    }
