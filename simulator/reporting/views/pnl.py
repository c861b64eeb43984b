"""One key's P&L, over its lanes."""

from collections.abc import Iterator, Mapping

import numpy as np

from simulator.reporting.charts import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION, Chart, Series, slots
from simulator.reporting.views.common import Pen, Rows, shows
from simulator.results.tables import LINES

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
_HEDGE = ("hedge_futures", "hedge_options", "hedge_carry")
_MOST_BINS = 50
_CENT = 0.01
_DWARFED = 0.2  # two lines that net to less than this share of their size would hide all the others


def _mean_note(lanes: int, pen: Pen) -> list[str]:
    return [pen.lanes["mean_of_all"].format(count=pen.count(lanes))] if lanes > 1 else []


def waterfall(outcomes: Rows, pen: Pen) -> Named:
    """Chart the mean of each ledger line as a step towards the total."""
    means = {line: outcomes[line].mean() for line in LINES if line != "total" and shows(outcomes[line])}
    if not means:
        return
    notes = _mean_note(len(outcomes), pen)
    mtm, carry = means.get("mtm", 0.0), means.get("carry", 0.0)
    if abs(mtm + carry) < _DWARFED * abs(carry):
        means = {"funded": mtm + carry} | {line: mean for line, mean in means.items() if line not in ("mtm", "carry")}
        notes.append(pen.words["waterfall"]["netted"].format(mtm=pen.amount(mtm), carry=pen.amount(carry)))
    steps = np.array([*means.values(), np.nan])
    ends = np.cumsum(steps)
    total = np.append(np.full(len(means), np.nan), outcomes["total"].mean())
    bars = [
        ("gain", BLUE, 1, steps >= 0, ends - steps, ends),
        ("loss", ORANGE, -1, steps < 0, ends, ends - steps),
        ("total", INK, -1 if total[-1] < 0 else 1, np.isfinite(total), np.minimum(total, 0), np.maximum(total, 0)),
    ]
    series = [
        Series(pen.names[name], "bars", np.where(own, low, np.nan), colour, np.where(own, high, np.nan), sign=sign)
        for name, colour, sign, own, low, high in bars
        if own.any()
    ]
    names = [pen.names[line] for line in (*means, "total")]
    yield "waterfall", pen.chart("waterfall", slots(len(names)), series, notes, names)


def through_time(bands: Rows, outcomes: Rows, pen: Pen) -> Named:
    """Chart the cumulative P&L by session: its lines, trade against hedge, and its quantiles."""
    if not any(shows(bands[line]) for line in LINES):
        return
    bands, lanes, mean = bands.where(pen.sample(len(bands))), len(outcomes), outcomes["total"].mean()
    age, notes = bands["session"], _mean_note(lanes, pen)
    if lanes > 1 and not np.isclose(bands["total"][-1], mean, rtol=1e-6, atol=_CENT):  # the bands are of a sample
        notes = [pen.lanes["sampled"].format(mean=pen.amount(mean))]

    series = [_line(name, bands[name], name, pen) for name in LINES if name == "total" or shows(bands[name])]
    yield "lines", pen.chart("lines", age, series, notes)
    if any(shows(bands[line]) for line in _HEDGE):
        yield "legs", pen.chart("legs", age, legs({line: bands[line] for line in LINES}, pen), notes)

    q05, q25, q50, q75, q95 = (bands[f"total_q{level:02}"] for level in (5, 25, 50, 75, 95))
    if shows(q95 - q05):
        series = [
            Series(pen.names["outer_band"], "band", q05, BLUE, upper=q95, opacity=0.16),
            Series(pen.names["inner_band"], "band", q25, BLUE, upper=q75, opacity=0.34),
            Series(pen.names["median"], "line", q50, INK),
        ]
        yield "bands", pen.chart("bands", age, series, [pen.lanes["quantiles"]])


def legs(lines: Mapping[str, np.ndarray], pen: Pen) -> list[Series]:
    """A funded trade's mark to market and carry nearly cancel, and would dwarf the other lines."""
    series = [
        _line("trade", lines["mtm"] + lines["carry"], "mtm", pen),
        _line("hedge", np.sum([lines[line] for line in _HEDGE], axis=0), "hedge_futures", pen),
        *(_line(name, lines[name], name, pen) for name in ("costs", "total")),
    ]
    return [each for each in series if shows(each.y)]


def _line(name: str, values: np.ndarray, style: str, pen: Pen) -> Series:
    colour, dash = _LINE_STYLES[style]
    return Series(pen.names[name], "line", values, colour, dash=dash)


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
    yield "distribution", pen.chart("profits" if pen.has_no_trades else "distribution", edges, [bars], notes)


def premium(outcomes: Rows, pen: Pen) -> Named:
    """Only where each lane has a start of its own."""
    if len(set(outcomes["start"][:2])) < 2:
        return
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
