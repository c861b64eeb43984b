"""Methods, strategies and a sweep's cases compared in pairs, on the lanes that they share."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simulator.analysis.intervals import (
    FEWEST_PERIODS,
    block_length,
    block_standard_error,
    independent_periods,
    student_quantile,
)
from simulator.results.large import ROWS_AT_ONCE, pieces

_MOST_FOR_ALL_PAIRS = 32  # a larger field is compared with its best alone, as pairs grow with the square
_ROUNDING = 1e-9  # of the notional: a smaller difference is a tie, however steady it is
_LEAST_NOTIONAL = 100_000.0  # one DI1's, since futures count for none
_EMPTY = dict.fromkeys(("row", "versus", "lanes"), int) | dict.fromkeys(("score", "rms", "se", "reach"), float)

_SAMPLES = ["all", "matured", "live"]

Columns = dict[str, np.ndarray]


def compare(
    outcomes: pd.DataFrame, summary: pd.DataFrame, firsts: np.ndarray, sampling: str
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table of pairs, and whether each row of the ranked `summary` is the best or ties with it.

    A row's outcomes lie together, from its place in `firsts`.
    """
    contest = summary.groupby(["contest", "trade"], observed=True).ngroup().to_numpy()
    parts = [{name: np.empty(0, kind) for name, kind in (_EMPTY | {"sample": int}).items()}]
    streams = sampling == "paths" and len(outcomes) > ROWS_AT_ONCE and _are_whole(outcomes, summary, firsts)
    for sample, part in (_by_piece if streams else _at_once)(outcomes, summary, firsts, contest, sampling):
        parts.append(part | {"sample": np.full(len(part["row"]), sample)})
    pairs = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    pairs = pairs.sort_values(["row", "sample", "versus"], ignore_index=True)

    row, versus, difference = (pairs[name].to_numpy() for name in ("row", "versus", "score"))
    size = np.fmax(summary.get("notional_mean", summary["score"]).to_numpy()[row], _LEAST_NOTIONAL)
    tie = np.abs(difference) <= np.fmax(pairs["reach"].to_numpy(), _ROUNDING * size)
    sample_names = pd.Categorical.from_codes(pairs["sample"], pd.Index(_SAMPLES))
    table = summary[["case", "trade", "method", "strategy"]].iloc[row].reset_index(drop=True)
    table = table.assign(
        versus_case=summary["case"].array[versus],
        versus_method=summary["method"].array[versus],
        versus_strategy=summary["strategy"].array[versus],
        sample=sample_names,
        lanes=pairs["lanes"],
        score_difference=difference,
        rms_difference=pairs["rms"],
        se=pairs["se"],
        low=difference - pairs["reach"],
        high=difference + pairs["reach"],
        tie=tie,
    )
    best = (summary["rank"] == 1).to_numpy()
    tied = best.copy()
    tied[row[tie & best[versus] & (sample_names != "live")]] = True
    return table, tied


def _at_once(
    outcomes: pd.DataFrame, summary: pd.DataFrame, firsts: np.ndarray, contest: np.ndarray, sampling: str
) -> Iterator[tuple[int, Columns]]:
    order = firsts.argsort()
    row_of_lane = order.repeat(summary["lanes"].to_numpy()[order])
    apart, matured = summary["rank_live"].notna().to_numpy()[row_of_lane], outcomes["matured"].to_numpy(bool)
    errors, costs = (outcomes[name].to_numpy(np.float64) for name in ("hedging_error", "costs_pv"))
    samples = (~apart, "rank"), (apart & matured, "rank"), (apart & ~matured, "rank_live")
    for sample, (chosen, rank) in enumerate(samples):
        standing = np.lexsort((summary[rank].to_numpy(), contest))
        for rows, places, block, periods in _fields(outcomes, chosen, row_of_lane, contest, standing, sampling):
            yield from ((sample, part) for part in _pairs(rows, errors[places], costs[places], block, periods))


def _are_whole(outcomes: pd.DataFrame, summary: pd.DataFrame, firsts: np.ndarray) -> bool:
    """Whether every row has its paths from 0 on, in order, and is ranked on them all."""
    lane = outcomes["lane"].to_numpy()
    return summary["rank_live"].isna().all() and all(
        (lane[first:][piece] == np.arange(piece.start, piece.stop)).all()
        for first, lanes in zip(firsts, summary["lanes"], strict=True)
        for piece in pieces(lanes)
    )


def _by_piece(
    outcomes: pd.DataFrame, summary: pd.DataFrame, firsts: np.ndarray, contest: np.ndarray, sampling: str
) -> Iterator[tuple[int, Columns]]:
    """What `_pairs` gives for paths, from sums over a few of them at a time."""
    error, cost = (outcomes[name].to_numpy() for name in ("hedging_error", "costs_pv"))
    standing = np.lexsort((summary["rank"].to_numpy(), contest))
    for rows in np.split(standing, np.cumsum(np.bincount(contest))[:-1]):
        count, lanes = len(rows), int(summary["lanes"].to_numpy()[rows].min())
        if count == 1:
            continue

        def parts(rows: np.ndarray = rows, lanes: int = lanes) -> Iterator[np.ndarray]:
            for piece in pieces(lanes, max(ROWS_AT_ONCE // len(rows) // 2, 1)):
                yield np.array([[column[first:][piece] for first in firsts[rows]] for column in (error, cost)])

        means = np.sum([_terms(*part).sum(axis=-1) for part in parts()], axis=0) / lanes
        spreads = np.zeros((count - 1 if count <= _MOST_FOR_ALL_PAIRS else 1, count))
        for part in parts():
            centred = _influence(_terms(*part) - means[..., None], means)
            for better, spread in enumerate(spreads):
                spread[better + 1 :] += np.square(centred[better + 1 :] - centred[better]).sum(axis=1)
        for better, spread in enumerate(spreads):
            se = np.sqrt(spread[better + 1 :] / ((lanes - 1) * lanes or np.nan))
            yield 0, _against(better, rows[None], means[:, None], lanes, se, student_quantile(lanes - 1))


def _terms(errors: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Stack what the scores are means of: the squared errors before costs, the costs, and the squared errors."""
    return np.array([(errors - costs) ** 2, -costs, errors**2])


def _influence(terms: np.ndarray, means: np.ndarray) -> np.ndarray:
    """By the delta method, a score varies as the mean of e²/(2·rms) + cost."""
    rms = np.sqrt(means[0])[..., None]
    return terms[0] / (2 * np.where(rms > 0, rms, 1.0)) + terms[1]


def _against(better: int, rows: np.ndarray, means: np.ndarray, lanes: int, se: np.ndarray, quantile: Any) -> Columns:
    measures = {"score": np.sqrt(means[0]) + means[1], "rms": np.sqrt(means[2])}
    return {
        "row": rows[:, better + 1 :].ravel(),
        "versus": np.repeat(rows[:, better], rows.shape[1] - better - 1),
        "lanes": np.full(len(se), lanes),
        **{name: (values[:, better + 1 :] - values[:, [better]]).ravel() for name, values in measures.items()},
        "se": se,
        "reach": quantile * se,
    }


def _fields(
    outcomes: pd.DataFrame,
    chosen: np.ndarray,
    row_of_lane: np.ndarray,
    contest: np.ndarray,
    standing: np.ndarray,
    sampling: str,
) -> Iterator[tuple[np.ndarray, np.ndarray, int, int]]:
    """Yield contests of one shape, stacked.

    Each has its summary rows, best first; its outcomes' places by contest, row and lane; the block; and the periods.
    """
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
            block, periods = 1, lanes
            if sampling == "starts" and lanes > 1:
                lives = start[one_row], end[one_row]
                block, periods = block_length(*lives), independent_periods(*lives)
            firsts_by_shape[count, lanes, block, periods].append(first)
    for (count, lanes, block, periods), firsts in firsts_by_shape.items():
        stack = own[np.add.outer(firsts, np.arange(count * lanes))].reshape(-1, count, lanes)
        yield row_of_lane[stack[..., 0]], stack, block, periods


def _pairs(rows: np.ndarray, errors: np.ndarray, costs: np.ndarray, block: int, periods: int) -> Iterator[Columns]:
    """Each row against every one that ranks above it."""
    _, count, lanes = errors.shape
    terms = _terms(errors, costs)
    means = terms.mean(axis=-1)
    influence = _influence(terms, means)
    quantile = student_quantile(lanes / block - 1)
    for better in range(count - 1 if count <= _MOST_FOR_ALL_PAIRS else 1):
        se = block_standard_error(influence[:, better + 1 :] - influence[:, [better]], block).ravel()
        yield _against(better, rows, means, lanes, se if periods >= FEWEST_PERIODS else se * np.nan, quantile)
