"""One key's P&L, over its lanes."""

from collections.abc import Iterator

import numpy as np

from simulator.reporting.charts import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION, Chart, Series
from simulator.reporting.views.common import Pen, Rows, shows
from simulator.results import LINES

Named = Iterator[tuple[str, Chart]]

_LINE_STYLES: dict[str, tuple[str, tuple[int, ...]]] = {
    "mtm": (BLUE, ()),
    "carry": (SKY, (7, 3)),
    "hedge_futures": (ORANGE, ()),
    "hedge_options": (GREEN, (9, 3, 2, 3)),
    "hedge_carry": (PURPLE, (4, 3)),
    "costs": (VERMILION, (2, 3)),
    "total": (INK, ()),
}
_MOST_BINS = 50
_CENT = 0.01
_DWARFED = 0.2  # two lines that net to less than this share of their size would hide all the others


def waterfall(outcomes: Rows, pen: Pen) -> Named:
    means = {line: outcomes[line].mean() for line in LINES if line != "total" and shows(outcomes[line])}
    if not means:
        return
    notes = [pen.lanes["mean_of_all"].format(count=pen.count(len(outcomes)))] * (len(outcomes) > 1)
    mtm, carry = means.get("mtm", 0.0), means.get("carry", 0.0)
    if abs(mtm + carry) < _DWARFED * abs(carry):
        means = {"funded": mtm + carry} | {line: mean for line, mean in means.items() if line not in ("mtm", "carry")}
        notes.append(pen.words["waterfall"]["netted"].format(mtm=pen.amount(mtm), carry=pen.amount(carry)))
    steps = np.array([*means.values(), np.nan])
    ends = np.cumsum(steps)
    total = np.append(np.full(len(means), np.nan), outcomes["total"].mean())
    bars = [
        (pen.names["gain"], BLUE, steps >= 0, ends - steps, ends),
        (pen.names["loss"], ORANGE, steps < 0, ends, ends - steps),
        (pen.names["total"], INK, np.isfinite(total), np.minimum(total, 0), np.maximum(total, 0)),
    ]
    series = [
        Series(name, "bars", np.where(own, low, np.nan), colour, upper=np.where(own, high, np.nan))
        for name, colour, own, low, high in bars
        if own.any()
    ]
    names = [pen.names[line] for line in (*means, "total")]
    yield "waterfall", pen.chart("waterfall", np.arange(len(names) + 1) - 0.5, series, notes, names)


def through_time(bands: Rows, lanes: int, pen: Pen) -> Named:
    if not any(shows(bands[line]) for line in LINES):
        return
    bands = bands.where(pen.sample(len(bands)))
    age, notes = bands["session"], [pen.lanes["sampled"]] * (lanes > 1)

    def line(name: str, values: np.ndarray, style: str) -> Series:
        colour, dash = _LINE_STYLES[style]
        return Series(pen.names[name], "line", values, colour, dash=dash)

    series = [line(name, bands[name], name) for name in LINES if name == "total" or shows(bands[name])]
    yield "lines", pen.chart("lines", age, series, notes)

    # A funded trade's mark to market and carry nearly cancel, and dwarf the other lines.
    hedge = bands["hedge_futures"] + bands["hedge_options"] + bands["hedge_carry"]
    if shows(hedge):
        series = [line("trade", bands["mtm"] + bands["carry"], "mtm"), line("hedge", hedge, "hedge_futures")]
        series += [line(name, bands[name], name) for name in ("costs", "total") if shows(bands[name])]
        yield "legs", pen.chart("legs", age, series, notes)

    q05, q25, q50, q75, q95 = (bands[f"total_q{level:02}"] for level in (5, 25, 50, 75, 95))
    if shows(q95 - q05):
        series = [
            Series(pen.names["outer_band"], "band", q05, BLUE, upper=q95, opacity=0.16),
            Series(pen.names["inner_band"], "band", q25, BLUE, upper=q75, opacity=0.34),
            Series(pen.names["median"], "line", q50, INK),
        ]
        yield "bands", pen.chart("bands", age, series, [pen.lanes["quantiles"]])


def distribution(errors: np.ndarray, pen: Pen) -> Named:
    """A few far outliers join the end bars, so the shape stays visible."""
    if len(errors) < 2:
        return
    low, high = np.quantile(errors, 0.001, method="lower"), np.quantile(errors, 0.999, method="higher")
    bins = int(np.clip(np.sqrt(len(errors)), 5, _MOST_BINS))
    if high - low < _CENT:
        low, high, bins = low - _CENT, high + _CENT, 1
    counts, edges = np.histogram(errors.clip(low, high), bins, (low, high))
    notes = [pen.lanes["all"].format(count=pen.count(len(errors)))]
    if beyond := int(np.count_nonzero((errors < low) | (errors > high))):
        notes.append(pen.words["distribution"]["beyond"].format(count=pen.count(beyond)))
    bars = Series(pen.names["share"], "bars", 100 * counts / len(errors), BLUE)
    yield "distribution", pen.chart("distribution", edges, [bars], notes)


def premium(outcomes: Rows, pen: Pen) -> Named:
    """Only where each lane has a start of its own."""
    known = outcomes.where(np.isfinite(outcomes["realised_premium"].astype(float)))
    if len(known) < 2 or len(np.unique(known["start"])) < len(known):
        return
    notes = [] if known["matured"].all() else [pen.words["premium"]["live"]]
    known = known.where(np.argsort(known["start"])[pen.sample(len(known))])
    series = [
        Series(pen.names["charged"], "line", 1e4 * known["model_premium"], BLUE),
        Series(pen.names["realised"], "line", 1e4 * known["realised_premium"], ORANGE, dash=(7, 3)),
    ]
    yield "premium", pen.chart("premium", known["start"], series, notes)
