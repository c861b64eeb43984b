"""The ranking and its caveats, shared by the report and the terminal."""

import numpy as np
import pandas as pd

from simulator.analysis.summary import with_charges
from simulator.reporting.language import Language
from simulator.results import KEYS, RunTables

_FEW_PERIODS = 10


def ranked(tables: RunTables) -> pd.DataFrame:
    """Trades in the scenario's order, each with its best first. An earlier release's run gains what it lacks.

    `tied` marks the rows that share the lead: the best, if any ties with it, and those that do. `gap` is a row's rms
    less the best's, with its interval from `gap_low` to `gap_high`.
    """
    summary = tables.summary if "charge_mean" in tables.summary else with_charges(tables.summary, tables.outcomes)
    summary = summary.assign(contest=summary.get("contest", summary["case"]))
    leads = summary.get("tied_with_best", summary["rank"] == 1)
    leaders = leads.groupby([summary["contest"], summary["trade"]], observed=True).transform("sum")
    summary = summary.assign(tied=leads & (leaders > 1))
    summary = summary.sort_values(["contest", "trade", "rank"], kind="stable", ignore_index=True)
    return summary.assign(**_gaps(summary, tables.extras.get("comparisons", pd.DataFrame())))


def _gaps(summary: pd.DataFrame, pairs: pd.DataFrame) -> dict[str, np.ndarray]:
    columns = {"gap": "rms_difference", "gap_low": "low", "gap_high": "high"}
    if not len(pairs):
        return dict.fromkeys(columns, np.full(len(summary), np.nan))
    pairs = pairs[pairs["sample"] != "live"]
    pairs = pairs.assign(versus_case=pairs.get("versus_case", pairs["case"]))
    rivals = ["case", "method", "strategy"]
    best = summary.groupby(["contest", "trade"], observed=True)[rivals].transform("first").add_prefix("versus_")
    wanted = pd.concat([summary[list(KEYS)], best], axis=1).astype(str)
    found = pairs.astype(dict.fromkeys(wanted, str)).set_index(list(wanted)).reindex(pd.MultiIndex.from_frame(wanted))
    return {name: found[column].to_numpy(float) for name, column in columns.items()}


def caveats(tables: RunTables, language: Language | None = None) -> list[str]:
    """What a reader must know before trusting the ranking; in English by default."""
    language = language or Language()
    summary, words, notes = tables.summary, language.words["caveats"], []
    overlapping = summary[summary["independent_periods"] < summary["lanes"]]
    if len(overlapping):
        fewest = int(overlapping["independent_periods"].min())
        note = words["overlap"].format(periods=language.count(fewest, "period"))
        notes.append(f"{note} {words['weak']}" if fewest < _FEW_PERIODS else note)
    pairs = tables.extras.get("comparisons")
    if pairs is not None and (pairs["se"].isna() & (pairs["lanes"] > 1)).any():
        notes.append(words["untested"])
    if summary["rank_live"].notna().any():
        notes.append(words["apart"])
    live = tables.outcomes.loc[~tables.outcomes["matured"], ["case", "trade", "marked_by"]]
    sweeps_marks = len(live) and any(
        key.startswith("methods") for key in tables.info.get("scenario", {}).get("sweep", {})
    )
    if sweeps_marks or (live.groupby(["case", "trade"], observed=True)["marked_by"].nunique() > 1).any():
        notes.append(words["own_marks"])
    return notes
