"""Methods, strategies and a sweep's cases compared in pairs, on the lanes that they share."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from simulator.analysis.intervals import block_length, block_standard_error, student_quantile

_MOST_FOR_ALL_PAIRS = 32  # a larger field is compared with its best alone, as pairs grow with the square
_ROUNDING = 1e-9  # of the notional: a smaller difference is a tie, however steady it is
_EMPTY = {"row": int, "versus": int, "lanes": int, "rms_difference": float, "se": float, "reach": float}

Columns = dict[str, np.ndarray]


def compare(
    outcomes: pd.DataFrame, summary: pd.DataFrame, row_of_lane: np.ndarray, sampling: str
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table of pairs, and whether each row of the ranked `summary` is the best or ties with it."""
    apart = summary["rank_live"].notna().to_numpy()[row_of_lane]
    matured = outcomes["matured"].to_numpy(bool)
    samples = {"all": (~apart, "rank"), "matured": (apart & matured, "rank"), "live": (apart & ~matured, "rank_live")}
    contest = summary.groupby(["contest", "trade"], observed=True).ngroup().to_numpy()
    parts = [{name: np.empty(0, kind) for name, kind in (_EMPTY | {"sample": int}).items()}]
    for sample, (chosen, rank) in enumerate(samples.values()):
        standing = np.lexsort((summary[rank].to_numpy(), contest))
        for rows, errors, block in _fields(outcomes, chosen, row_of_lane, contest, standing, sampling):
            parts += [part | {"sample": np.full(len(part["row"]), sample)} for part in _pairs(rows, errors, block)]
    pairs = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    pairs = pairs.sort_values(["row", "sample", "versus"], ignore_index=True)

    row, versus, difference = (pairs[name].to_numpy() for name in ("row", "versus", "rms_difference"))
    size = summary.get("notional_mean", summary["hedging_error_rms"]).fillna(0).to_numpy()[row]
    tie = np.abs(difference) <= np.fmax(pairs["reach"].to_numpy(), _ROUNDING * size)
    sample_names = pd.Categorical.from_codes(pairs["sample"], pd.Index(list(samples)))
    table = summary[["case", "trade", "method", "strategy"]].iloc[row].reset_index(drop=True)
    table = table.assign(
        versus_case=summary["case"].array[versus],
        versus_method=summary["method"].array[versus],
        versus_strategy=summary["strategy"].array[versus],
        sample=sample_names,
        lanes=pairs["lanes"],
        rms_difference=difference,
        se=pairs["se"],
        low=difference - pairs["reach"],
        high=difference + pairs["reach"],
        tie=tie,
    )
    best = (summary["rank"] == 1).to_numpy()
    tied = best.copy()
    tied[row[tie & best[versus] & (sample_names != "live")]] = True
    return table, tied


def _fields(
    outcomes: pd.DataFrame,
    chosen: np.ndarray,
    row_of_lane: np.ndarray,
    contest: np.ndarray,
    standing: np.ndarray,
    sampling: str,
) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
    """Contests of one shape, stacked: their summary rows, best first; errors by contest, row and lane; the block."""
    entrants = np.bincount(contest)
    own = np.flatnonzero(chosen & (entrants[contest] > 1)[row_of_lane])
    if not len(own):
        return
    # A rolling start's number shifts with the first date, which a sweep may change.
    lane = pd.factorize(outcomes["lane" if sampling == "paths" else "start"].to_numpy()[own])[0]
    of_lane = contest[row_of_lane[own]]
    meeting = pd.factorize(of_lane * (lane.max() + 1) + lane)[0]
    shared = np.bincount(meeting)[meeting] == entrants[of_lane]
    own, lane = own[shared], lane[shared]
    order = [lane, np.argsort(standing)[row_of_lane[own]]]
    if sampling == "starts":
        start, end = (outcomes[name].to_numpy().astype("datetime64[D]").astype(np.int64) for name in ("start", "end"))
        order.insert(1, start[own])
    own = own[np.lexsort(order)]

    sizes = np.bincount(contest[row_of_lane[own]], minlength=len(entrants))
    firsts_by_shape = defaultdict(list)
    for first, size, count in zip((np.cumsum(sizes) - sizes).tolist(), sizes.tolist(), entrants.tolist(), strict=True):
        if lanes := size // count:
            one_row = own[first : first + lanes]
            block = block_length(start[one_row], end[one_row]) if sampling == "starts" and lanes > 1 else 1
            firsts_by_shape[count, lanes, block].append(first)
    error = outcomes["hedging_error"].to_numpy(np.float64)
    for (count, lanes, block), firsts in firsts_by_shape.items():
        stack = own[np.add.outer(firsts, np.arange(count * lanes))].reshape(-1, count, lanes)
        yield row_of_lane[stack[..., 0]], error[stack], block


def _pairs(rows: np.ndarray, errors: np.ndarray, block: int) -> Iterator[Columns]:
    """Each row against every one that ranks above it."""
    _, count, lanes = errors.shape
    squares = errors**2
    rms = np.sqrt(squares.mean(axis=-1))
    # The delta method: to first order, an rms varies as the mean of e²/(2·rms).
    influence = squares / (2 * np.where(rms > 0, rms, 1.0))[..., None]
    quantile = student_quantile(lanes / block - 1)
    for better in range(count - 1 if count <= _MOST_FOR_ALL_PAIRS else 1):
        se = block_standard_error(influence[:, better + 1 :] - influence[:, [better]], block).ravel()
        yield {
            "row": rows[:, better + 1 :].ravel(),
            "versus": np.repeat(rows[:, better], count - better - 1),
            "lanes": np.full(len(se), lanes),
            "rms_difference": (rms[:, better + 1 :] - rms[:, [better]]).ravel(),
            "se": se,
            "reach": quantile * se,
        }
