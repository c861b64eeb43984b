"""What the curve and the Copom options price for each meeting: on one day, or for one meeting over time."""

import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import DAY
from simulator.conventions import Calendar
from simulator.conventions.copom import STEP
from simulator.errors import InputError, option
from simulator.market import Context
from simulator.market.decisions import doubts, implied
from simulator.market.meetings import decision_day
from simulator.market.sources.history import History, HistorySource
from simulator.reporting.charts import BLUE, INK, SKY, VERMILION, Axis, Chart, Series, column_of, nth_line
from simulator.reporting.figures import PlotFile
from simulator.reporting.readout import Readout, View, frame
from simulator.spec import Day
from simulator.spec.keywords import checked
from simulator.studies.period import Archive

Row = dict[str, Any]

_PRICED: dict[str, Any] = {"days": ("days", ".0f"), "move": ("move bp", "+.1fbp"), "cdi": ("CDI after", ".2%")}
_SHOWN = 0.01  # the least probability that earns an outcome its column
_DAYS_BACK = 63
_MOVE, _CHANCE = Axis("Change", "bp"), Axis("Probability", "%")


@checked
def copom(
    date: Day | None = None,
    *,
    start: Day | None = None,
    end: Day | None = None,
    data: str | Path | None = None,
    plot: PlotFile = None,
) -> Readout:
    """Each meeting's implied move and CDI on `date`, or else on the last session, beside the Copom options.

    With `start` or `end`: one meeting on each session, and what it decided. It is the next from `date` on, or else the
    one nearest to `end`.
    """
    archive = Archive(data)
    source = HistorySource(History(max_quote_age=0), archive.tables)
    meetings = source.read_copom()
    known = np.setdiff1d(meetings.dates, meetings.guessed)[0]
    if (first := min(filter(None, (date, start, end)), default=None)) and np.datetime64(first, "D") < known - 45:
        raise InputError(f"no meeting is known before {known}; give a later day, or add those to the copom table")
    if start or end:
        return _one_meeting(source, archive, date, start, end).delivered(plot)
    day = date or source.settlements.days[-1]
    cdi, rows = _priced(source, archive, day)
    title = f"COPOM on {day}, from a CDI of {cdi:.2%}"
    return _readout(title, rows, {"decision_date": "meeting"}, archive, _day_charts(day, cdi, rows)).delivered(plot)


def _priced(
    source: HistorySource, archive: Archive, day: datetime.date, meeting: np.datetime64 | None = None
) -> tuple[float, list[Row]]:
    """The last CDI, and a row for each meeting within a year, or for one alone."""
    state = next(source.states(day, day, Context(warnings=archive.warnings)))
    found, rows = implied(state), []
    wanted = np.flatnonzero(found.dates == meeting if meeting else np.ones(len(found.dates), bool)).tolist()
    archive.warnings.update(doubts(state, found, wanted))
    for number in wanted:
        effective = found.dates[number].item()
        quotes = state.copom.quotes(effective)
        rows.append({
            "date": str(day), "decision_date": str(decision_day(effective)), "effective_date": str(effective),
            "days": int(found.days[number]), "move": float(found.moves[number]),
            "cdi": found.cdi + float(found.moves[: number + 1].sum()),
            "options_mean": quotes.mean if quotes else None,
            "probabilities": {f"{1e4 * key:zg}": share for key, share in quotes.chances.items()} if quotes else None,
        })  # fmt: skip
    return found.cdi, rows


def _one_meeting(
    source: HistorySource,
    archive: Archive,
    day: datetime.date | None,
    start: datetime.date | None,
    end: datetime.date | None,
) -> Readout:
    meetings = source.copom.meetings
    ahead = meetings.dates[meetings.is_scheduled & (meetings.dates > np.datetime64(day or start or "0001", "D"))]
    if not len(ahead):
        raise InputError(f"no meeting is known after {day or start}; give an earlier day")
    effective = ahead[0 if day or not end else np.abs(ahead - np.datetime64(end, "D")).argmin()]
    decision = decision_day(effective.item())
    end = end or max(decision, start or decision)
    start = start or Calendar.latest().add(min(decision, end), -_DAYS_BACK)
    days = [each for each in archive.sessions(start, end).dates.tolist() if each <= decision]
    rows = [row for each in days for row in _priced(source, archive, each, effective)[1]]
    if not rows:
        raise InputError(
            f"the DI1s from {start} to {end} do not price the meeting of {decision}; "
            f"give a {option('start')} and {option('end')} in the year before it"
        )
    try:
        decided = source.copom.decided(effective.item(), archive.warnings)
    except InputError:
        decided = None
    rows = [row | {"decided": decided} for row in rows]
    outcome = (
        "not yet in the data" if decided is None else f"decided {1e4 * decided:+.0f} bp" if decided else "no change"
    )
    title = f"The COPOM meeting of {decision}: {outcome}"
    return _readout(title, rows, {"date": "date"}, archive, _period_charts(rows, decided))


def _signed(change: str) -> str:
    return f"+{change}" if float(change) > 0 else change


def _outcomes(rows: Sequence[Row], least: float = _SHOWN) -> list[str]:
    return sorted(
        {key for row in rows for key, share in (row["probabilities"] or {}).items() if share >= least}, key=float
    )


def _readout(title: str, rows: list[Row], names: dict[str, str], archive: Archive, charts: list[Chart]) -> Readout:
    plain = [
        {key: np.nan if value is None else value for key, value in row.items() if key != "probabilities"}
        for row in rows
    ]
    chances = [
        {"date": row["date"], "decision_date": row["decision_date"], "change": float(key) / 1e4, "probability": share}
        for row in rows
        for key, share in (row["probabilities"] or {}).items()
    ]
    columns, note = names | _PRICED, "The data has no Copom options for this."
    if shown := _outcomes(rows):
        columns |= {"options_mean": ("options' mean bp", "+.1fbp")} | {key: (_signed(key), ".0%") for key in shown}
        note = "The last columns are the Copom options' probabilities, by the change in bp."
    wide = frame([own | (row["probabilities"] or {}) for own, row in zip(plain, rows, strict=True)])
    tables = {
        "meetings": frame(plain, "date", "decision_date", "effective_date", "days", "move", "cdi", "options_mean"),
        "probabilities": frame(chances, "date", "decision_date", "change", "probability"),
    }
    return Readout(title, rows, tables, [View(wide, columns, title, note=note)], archive.warnings, lambda: charts)


def _day_charts(day: datetime.date, cdi: float, rows: Sequence[Row]) -> list[Chart]:
    edges = np.array([str(day), *(row["effective_date"] for row in rows)], DAY)
    levels = 100 * np.array([cdi, *(row["cdi"] for row in rows)])
    path = Series("CDI", "line", levels.repeat(2), BLUE)
    charts = [
        Chart(
            "The CDI that the DI1s imply",
            Axis("Date"),
            Axis("CDI", "%"),
            np.r_[edges[0], edges[1:].repeat(2), edges[-1] + 30],
            (path,),
        )
    ]
    if not rows:
        return charts
    places, means = np.arange(len(rows)), 1e4 * column_of(rows, "options_mean").astype(float)
    moves = [Series("DI1 curve", "bars", 1e4 * column_of(rows, "move"), SKY, x=np.arange(len(rows) + 1) - 0.5)]
    moves += [Series("Copom options' mean", "points", means, VERMILION)] * bool(np.isfinite(means).any())
    names = tuple(row["decision_date"] for row in rows)
    charts.append(Chart("Each meeting's move", Axis("Meeting"), _MOVE, places, tuple(moves), categories=names))
    return [*charts, *map(_chance_chart, [row for row in rows if row["probabilities"]][:4])]


def _chance_chart(row: Row) -> Chart:
    likely = list(map(float, _outcomes([row], _SHOWN / 2)))
    reach = 1.5e4 * STEP
    shown = {
        key: share for key, share in row["probabilities"].items() if likely[0] - reach < float(key) < likely[-1] + reach
    }
    bars = Series("Copom options", "bars", 100 * np.array(list(shown.values())), BLUE)
    title, names = f"Copom options on {row['decision_date']}", tuple(_signed(key) for key in shown)
    return Chart(title, _MOVE, _CHANCE, np.arange(len(shown) + 1) - 0.5, (bars,), categories=names)


def _period_charts(rows: Sequence[Row], decided: float | None) -> list[Chart]:
    days = column_of(rows, "date").astype(DAY)

    def moves() -> Iterator[Series]:
        yield nth_line(0, "DI1 curve", 1e4 * column_of(rows, "move"))
        if np.isfinite(means := 1e4 * column_of(rows, "options_mean").astype(float)).any():
            yield nth_line(1, "Copom options' mean", means)
        if decided is not None:
            yield Series("Decided", "line", np.full(len(days), 1e4 * decided), INK, dash=(2, 3))

    charts = [Chart("The move that was priced", Axis("Date"), _MOVE, days, tuple(moves()))]
    lines = tuple(
        nth_line(
            n, f"{_signed(key)} bp", np.array([100 * (row["probabilities"] or {}).get(key, np.nan) for row in rows])
        )
        for n, key in enumerate(_outcomes(rows, 10 * _SHOWN))
    )
    return charts + [Chart("The Copom options' probabilities", Axis("Date"), _CHANCE, days, lines)] * bool(lines)
