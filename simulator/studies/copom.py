"""What the curve and the Copom options price for each meeting: on one day, or for one meeting over time."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.arrays import DAY
from simulator.conventions import Calendar
from simulator.conventions.copom import STEP
from simulator.errors import InputError, option
from simulator.market import Context
from simulator.market.decisions import doubts, implied
from simulator.market.meetings import decision_day
from simulator.market.sources.history import History, HistorySource
from simulator.reporting.charts import BLUE, INK, SKY, VERMILION, Axis, Chart, Series, column_of, nth_line
from simulator.reporting.columns import Column, column
from simulator.reporting.document import Block, Table
from simulator.reporting.figures import PlotFile
from simulator.reporting.presentation import section
from simulator.reporting.readout import Readout, as_json, frame, result
from simulator.spec import Day
from simulator.spec.keywords import checked
from simulator.studies.period import Archive

_SHOWN = 0.01  # the least probability that earns an outcome its column
_DAYS_BACK = 63
_MOVE, _CHANCE = Axis("Change", "bp"), Axis("Probability", "%")


@dataclass(frozen=True)
class PricedMeeting:
    """What the market of one `date` prices for one meeting. `cdi` is the rate after it."""

    date: datetime.date
    decision_date: datetime.date
    effective_date: datetime.date
    days: int
    move: float
    cdi: float
    options_mean: float | None
    probabilities: dict[str, float] | None
    """The Copom options', by the change in basis points."""


@result
class _Meetings(Readout):
    command = "copom"
    meetings: list[PricedMeeting]

    @property
    def json(self) -> Any:
        return as_json(self.meetings)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        rows = ({key: value for key, value in row.items() if key != "probabilities"} for row in self.json)
        probabilities = (
            {
                "date": meeting.date,
                "decision_date": meeting.decision_date,
                "change": float(change) / 1e4,
                "probability": share,
            }
            for meeting in self.meetings
            for change, share in (meeting.probabilities or {}).items()
        )
        return {
            "meetings": frame(rows, "date", "decision_date", "effective_date", "days", "move", "cdi", "options_mean"),
            "probabilities": frame(probabilities, "date", "decision_date", "change", "probability"),
        }

    def _table(self, first_column: str) -> Table:
        columns: list[str | Column] = [first_column, "days", "move", "cdi"]
        changes = _outcomes(self.meetings)
        if not changes:
            return Table("meetings", self.table, columns, note="The data has no Copom options for this.")
        columns.append("options_mean")
        columns += [
            column("probability", self.language, key=change, heading=_signed(change), decimals=0) for change in changes
        ]
        rows = self.table.join(pd.DataFrame([meeting.probabilities or {} for meeting in self.meetings]))
        return Table(
            "meetings",
            rows,
            columns,
            note="The last columns are the Copom options' probabilities, by the change in bp.",
        )


@result
class MeetingsAhead(_Meetings):
    """Every meeting within a year of one session."""

    date: datetime.date
    last_cdi: float

    @property
    def title(self) -> str:
        return f"COPOM on {self.date}, from a CDI of {self.last_cdi:.2%}"

    @section()
    def _meetings(self) -> Iterator[Block]:
        yield self._table("decision_date")

    def charts(self) -> list[Chart]:
        return _day_charts(self.date, self.last_cdi, self.meetings)


@result
class MeetingHistory(_Meetings):
    """One meeting as each session priced it, and its decision if that is known."""

    decided: float | None

    @property
    def title(self) -> str:
        if self.decided is None:
            outcome = "not yet in the data"
        else:
            outcome = f"decided {1e4 * self.decided:+.0f} bp" if self.decided else "no change"
        return f"The COPOM meeting of {self.meetings[0].decision_date}: {outcome}"

    @property
    def json(self) -> Any:
        return [row | {"decided": self.decided} for row in as_json(self.meetings)]

    @section()
    def _sessions(self) -> Iterator[Block]:
        yield self._table("date")

    def charts(self) -> list[Chart]:
        return _period_charts(self.meetings, self.decided)


@checked
def copom(
    date: Day | None = None,
    *,
    start: Day | None = None,
    end: Day | None = None,
    data: str | Path | None = None,
    plot: PlotFile = None,
) -> MeetingsAhead | MeetingHistory:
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
    return MeetingsAhead(date=day, last_cdi=cdi, meetings=rows, notices=archive.warnings).delivered(plot)


def _priced(
    source: HistorySource, archive: Archive, day: datetime.date, meeting: np.datetime64 | None = None
) -> tuple[float, list[PricedMeeting]]:
    """The last CDI, and a row for each meeting within a year, or for one alone."""
    state = next(source.states(day, day, Context(warnings=archive.warnings)))
    path = implied(state)
    wanted = np.flatnonzero(path.dates == meeting if meeting else np.ones(len(path.dates), bool)).tolist()
    archive.warnings.update(doubts(state, path, wanted))
    rows = []
    for number in wanted:
        effective = path.dates[number].item()
        quotes = state.copom.quotes(effective)
        probabilities = {f"{1e4 * change:zg}": share for change, share in quotes.chances.items()} if quotes else None
        rows.append(
            PricedMeeting(
                date=day,
                decision_date=decision_day(effective),
                effective_date=effective,
                days=int(path.days[number]),
                move=float(path.moves[number]),
                cdi=path.cdi + float(path.moves[: number + 1].sum()),
                options_mean=quotes.mean if quotes else None,
                probabilities=probabilities,
            )
        )
    return path.cdi, rows


def _one_meeting(
    source: HistorySource,
    archive: Archive,
    day: datetime.date | None,
    start: datetime.date | None,
    end: datetime.date | None,
) -> MeetingHistory:
    meetings = source.copom.meetings
    ahead = meetings.dates[meetings.is_scheduled & (meetings.dates > np.datetime64(day or start or "0001", "D"))]
    if not len(ahead):
        raise InputError(f"no meeting is known after {day or start}; give an earlier day")
    effective = ahead[0 if day or not end else np.abs(ahead - np.datetime64(end, "D")).argmin()]
    decision = decision_day(effective.item())
    end = end or max(decision, start or decision)
    start = start or Calendar.latest().add(min(decision, end), -_DAYS_BACK)
    sessions = [session for session in archive.sessions(start, end).dates.tolist() if session <= decision]
    rows = [row for session in sessions for row in _priced(source, archive, session, effective)[1]]
    if not rows:
        raise InputError(
            f"the DI1s from {start} to {end} do not price the meeting of {decision}; "
            f"give a {option('start')} and {option('end')} in the year before it"
        )
    try:
        decided = source.copom.decided(effective.item(), archive.warnings)
    except InputError:
        decided = None
    return MeetingHistory(meetings=rows, decided=decided, notices=archive.warnings)


def _signed(change: str) -> str:
    return f"+{change}" if float(change) > 0 else change


def _outcomes(rows: Sequence[PricedMeeting], least: float = _SHOWN) -> list[str]:
    """The changes, in basis points and in order, that reach a probability of `least` in some row."""
    return sorted(
        {key for row in rows for key, share in (row.probabilities or {}).items() if share >= least}, key=float
    )


def _day_charts(day: datetime.date, cdi: float, rows: Sequence[PricedMeeting]) -> list[Chart]:
    edges = np.array([day, *(row.effective_date for row in rows)], DAY)
    levels = 100 * np.array([cdi, *(row.cdi for row in rows)])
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
    if np.isfinite(means).any():
        moves.append(Series("Copom options' mean", "points", means, VERMILION))
    names = tuple(str(row.decision_date) for row in rows)
    charts.append(Chart("Each meeting's move", Axis("Meeting"), _MOVE, places, tuple(moves), categories=names))
    return [*charts, *map(_chance_chart, [row for row in rows if row.probabilities][:4])]


def _chance_chart(row: PricedMeeting) -> Chart:
    likely = list(map(float, _outcomes([row], _SHOWN / 2)))
    reach = 1.5e4 * STEP
    shown = {
        key: share
        for key, share in (row.probabilities or {}).items()
        if likely[0] - reach < float(key) < likely[-1] + reach
    }
    bars = Series("Copom options", "bars", 100 * np.array(list(shown.values())), BLUE)
    title, names = f"Copom options on {row.decision_date}", tuple(_signed(key) for key in shown)
    return Chart(title, _MOVE, _CHANCE, np.arange(len(shown) + 1) - 0.5, (bars,), categories=names)


def _period_charts(rows: Sequence[PricedMeeting], decided: float | None) -> list[Chart]:
    days = column_of(rows, "date").astype(DAY)

    def moves() -> Iterator[Series]:
        yield nth_line(0, "DI1 curve", 1e4 * column_of(rows, "move"))
        if np.isfinite(means := 1e4 * column_of(rows, "options_mean").astype(float)).any():
            yield nth_line(1, "Copom options' mean", means)
        if decided is not None:
            yield Series("Decided", "line", np.full(len(days), 1e4 * decided), INK, dash=(2, 3))

    charts = [Chart("The move that was priced", Axis("Date"), _MOVE, days, tuple(moves()))]
    lines = tuple(
        nth_line(n, f"{_signed(key)} bp", np.array([100 * (row.probabilities or {}).get(key, np.nan) for row in rows]))
        for n, key in enumerate(_outcomes(rows, 10 * _SHOWN))
    )
    if lines:
        charts.append(Chart("The Copom options' probabilities", Axis("Date"), _CHANCE, days, lines))
    return charts
