"""`ledger_lanes = "worst:N"`: the lanes that lost most are run again, this time recorded."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from simulator.errors import Notice
from simulator.results.large import release_pages, run_bounds
from simulator.results.tables import KEYS
from simulator.runner.job import Job, replay_chunks

_LANE = [*KEYS, "lane"]
UNREPEATABLE = Notice(
    "A lane gave another result when run again for its daily rows, so those rows do not add up to its outcome. "
    "A strategy or method of yours may be mixing lanes, or drawing random numbers of its own."
)


def worst_outcomes(outcomes: pd.DataFrame, count: int) -> pd.DataFrame:
    errors, rows = outcomes["hedging_error"].to_numpy(), []
    for first, last in pairwise(run_bounds(outcomes)):
        rows.append(first + errors[first:last].argsort(kind="stable")[:count])
        release_pages()
    return pd.DataFrame({name: outcomes[name].array.take(np.concatenate(rows)) for name in (*_LANE, "total")})


def replay_job(job: Job, worst: pd.DataFrame) -> Job:
    lanes: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for (case, trade), rows in worst.groupby(["case", "trade"], observed=True)["lane"]:
        lanes[case][trade] = np.unique(rows).tolist()
    chunks = [chunk for number, case in enumerate(job.cases) for chunk in replay_chunks(number, case, lanes[case.name])]
    return replace(job, chunks=chunks)


def only(table: pd.DataFrame, worst: pd.DataFrame) -> pd.DataFrame:
    """A trade's lanes are replayed under every method and strategy; each keeps its own worst."""
    return table.merge(worst[_LANE], on=_LANE)


def repeats(replayed: pd.DataFrame, worst: pd.DataFrame) -> bool:
    both = worst.merge(replayed, on=_LANE, suffixes=("", "_again"))
    return bool(np.allclose(both["total"], both["total_again"], rtol=1e-6, atol=1e-4))
