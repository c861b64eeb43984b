"""What a data directory covers, and what in it deserves a second look."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Dates, Floats, Ints, Mask
from simulator.conventions import FACE, YEAR, Calendar, exchange_pu, rate_from_pu, sessions
from simulator.conventions.calendar import days_as_known
from simulator.data.directory import DataDirectory
from simulator.data.ingest.reconcile import EXACT_RATES_FROM
from simulator.data.schemas import DI1, REAL_PLAN, SCHEMAS
from simulator.errors import InputError

KINDS = ("gap", "stale", "outlier", "curve_move", "pu_mismatch")

_BP = 1e-4
_SPIKE_BP = 50
_CURVE_MOVE_BP = 100
_CDI_SELIC_BP = 50
_STALE_SESSIONS = 5
_STALE_DRIFT_BP = 50
_SHORT_DAYS = 63  # a contract this near to maturity follows the CDI, and may rightly stand still
_MOST_EXTRA_DAYS = 10
_FEWEST_CONTRACTS = 3  # for a median to stand for the curve
_CALM_FROM = np.datetime64("2000-01-01")  # earlier, moves of hundreds of basis points were ordinary


@dataclass(frozen=True)
class Coverage:
    table: str
    rows: int
    dates: int
    first: date
    last: date


@dataclass(frozen=True)
class Finding:
    kind: str
    table: str
    first: date
    last: date
    detail: str
    size: float
    """Days for a gap or a stale price, points for a PU, and otherwise basis points."""
    ticker: str | None = None


@dataclass(frozen=True)
class Status:
    directory: str
    tables: list[Coverage] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)


def data_status(directory: DataDirectory) -> Status:
    """Examine every table. One that cannot be read is reported, and does not hide the others."""
    status, frames = Status(str(directory.path)), {}
    for name, schema in SCHEMAS.items():
        try:
            if not directory.has(name):
                status.absent.append(name)
                continue
            frames[name] = directory.table(name)
        except InputError as error:
            status.unreadable[name] = str(error)
            continue
        dates = np.unique(_days(frames[name][schema.key[0]]))
        status.tables.append(Coverage(name, len(frames[name]), len(dates), dates[0].item(), dates[-1].item()))
    if DI1 in frames:
        status.findings.extend(_settlement_findings(frames[DI1]))
    status.findings.extend(_overnight_findings(frames))
    status.findings.sort(key=lambda finding: (KINDS.index(finding.kind), finding.table, finding.first))
    return status


def _days(column: "pd.Series | pd.Index") -> Dates:
    return column.to_numpy().astype(DAY)


def _gaps(table: str, expected: Dates, present: Dates, unit: str) -> Iterator[Finding]:
    expected = expected[expected >= REAL_PLAN]
    edges = np.flatnonzero(np.diff(~np.isin(expected, present), prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        count = stop - start
        detail = f"{count:,} {unit}s missing" if count > 1 else f"1 {unit} missing"
        yield Finding("gap", table, expected[start].item(), expected[stop - 1].item(), detail, count)


def _overnight_findings(frames: dict[str, pd.DataFrame]) -> Iterator[Finding]:
    rates = {name: frames[name].set_index("date")["rate"] for name in ("cdi", "selic") if name in frames}
    for name, series in rates.items():
        dates = _days(series.index)
        first, last = dates[0], dates[-1]
        if name == "cdi" and DI1 in frames:  # a replay accrues the CDI up to the eve of its last price
            priced = _days(frames[DI1]["date"])
            first, last = min(first, priced[0]), max(last, priced[-1])
        yield from _gaps(name, Calendar.latest().business_days(first, last), dates, "banking day")
        moves = _basis_points(np.diff(series.to_numpy(), prepend=np.nan))
        for row in np.flatnonzero(_comes_back(moves, np.append(moves[1:], np.nan)) & (dates >= _CALM_FROM)):
            day = dates[row].item()
            yield Finding("outlier", name, day, day, f"{moves[row]:+.0f} bp, and back the next day", float(moves[row]))
    if len(rates) == 2:
        spread = (rates["cdi"] - rates["selic"]).dropna()
        dates, sizes = _days(spread.index), _basis_points(spread.to_numpy())
        for row in np.flatnonzero((abs(sizes) >= _CDI_SELIC_BP) & (dates >= _CALM_FROM)):
            day = dates[row].item()
            yield Finding("outlier", "cdi", day, day, f"{sizes[row]:+.0f} bp from the Selic", float(sizes[row]))


def _basis_points(rates: Floats) -> Floats:
    """Rounded, so that floating-point noise does not carry a move across a threshold."""
    return np.round(rates / _BP, 4)


def _comes_back(moves: Floats, next_moves: Floats) -> Mask:
    return (abs(moves) > _SPIKE_BP) & (abs(next_moves) > _SPIKE_BP) & (moves * next_moves < 0)


def _settlement_findings(table: pd.DataFrame) -> Iterator[Finding]:
    dates = _days(table["date"])
    yield from _gaps(DI1, sessions(dates[0], dates[-1]), np.unique(dates), "session")
    table = table.assign(days=days_as_known(dates, _days(table["maturity"])))
    live = table[table["days"] > 0]
    live = live.assign(pu_rate=rate_from_pu(live["settlement_pu"], live["days"]))
    yield from _mismatches(live)
    recent = live[live["date"] >= _CALM_FROM]
    if len(recent):
        moves = _with_moves(recent)
        yield from _jumps(moves)
        yield from _stale(moves)


def _mismatches(live: pd.DataFrame) -> Iterator[Finding]:
    implied = exchange_pu(live["settlement_rate"].to_numpy(), live["days"].to_numpy())
    live = live.assign(implied=implied, off=(live["settlement_pu"] - implied).round(2))
    beyond_rounding = (live["date"] >= EXACT_RATES_FROM) | ((live["pu_rate"] - live["settlement_rate"]).abs() > _BP)
    wrong = live[(live["off"] != 0) & beyond_rounding]
    for row in wrong.assign(extra_days=_extra_days(wrong)).to_dict("records"):
        detail = f"PU {row['settlement_pu']:,.2f}, but {row['settlement_rate']:.3%} gives {row['implied']:,.2f}"
        if row["extra_days"]:
            detail += f"; the rate fits {row['days'] + row['extra_days']} business days, not {row['days']}"
        yield Finding("pu_mismatch", DI1, row["date"].date(), row["date"].date(), detail, row["off"], row["ticker"])


def _extra_days(wrong: pd.DataFrame) -> Ints:
    """The change of day count that reconciles each PU with its rate, as another calendar would; 0 if none does."""
    pus, rates, days = (wrong[column].to_numpy() for column in ("settlement_pu", "settlement_rate", "days"))
    with np.errstate(divide="ignore", invalid="ignore"):
        extra = np.rint(YEAR * np.log(FACE / pus) / np.log1p(rates)) - days
    extra = np.where((abs(extra) <= _MOST_EXTRA_DAYS) & (days + extra > 0), extra, 0).astype(np.int64)
    fits = abs(rate_from_pu(pus, days + extra) - rates) <= np.where(wrong["date"] < EXACT_RATES_FROM, _BP, _BP / 100)
    return np.where(fits, extra, 0)


def _with_moves(live: pd.DataFrame) -> pd.DataFrame:
    """By contract, then date. `move` and `curve`, the day's median move, are NaN unless the last session is there."""
    rows = live.sort_values(["maturity", "date"], ignore_index=True)
    dates = _days(rows["date"])
    session = sessions(dates.min(), dates.max()).searchsorted(dates)
    follows = (np.diff(session, prepend=session[0]) <= 1) & (rows["maturity"] == rows["maturity"].shift())
    rows["move"] = np.where(follows, _basis_points(rows["pu_rate"].diff().to_numpy()), np.nan)
    rows["same_rate"] = follows & (rows["settlement_rate"].diff().abs() < _BP / 100)
    rows["same_pu"] = follows & (rows["settlement_pu"].diff() == 0)
    by_day = rows.groupby("date")["move"]
    rows["curve"] = by_day.transform("median").where(by_day.transform("count") >= _FEWEST_CONTRACTS)
    return rows


def _jumps(rows: pd.DataFrame) -> Iterator[Finding]:
    relative = rows["move"] - rows["curve"]
    # The contract must itself jump: a short one that stays put while the long end swings is no outlier.
    spikes = [_comes_back(moves.to_numpy(), moves.shift(-1).to_numpy()) for moves in (relative, rows["move"])]
    for row in rows.assign(relative=relative)[spikes[0] & spikes[1]].to_dict("records"):
        day, detail = row["date"].date(), f"{row['relative']:+.0f} bp against the curve, and back the next session"
        yield Finding("outlier", DI1, day, day, detail, round(row["relative"], 2), row["ticker"])
    for row in rows[rows["curve"].abs() > _CURVE_MOVE_BP].drop_duplicates("date").to_dict("records"):
        day, detail = row["date"].date(), f"the median contract moved {row['curve']:+.0f} bp"
        yield Finding("curve_move", DI1, day, day, detail, round(row["curve"], 2))


def _stale(rows: pd.DataFrame) -> Iterator[Finding]:
    rows = rows.assign(same=rows["same_rate"] | rows["same_pu"])
    by_day = rows[rows["move"].notna()].groupby("date")["same"].agg(["all", "size"])
    for day in _days(by_day.index[by_day["all"] & (by_day["size"] >= _FEWEST_CONTRACTS)]).tolist():
        yield Finding("stale", DI1, day, day, "every contract repeats the previous session", 1)
    runs = (
        rows.assign(run=(~rows["same"]).cumsum())[rows["same"] & (rows["days"] > _SHORT_DAYS)]
        .groupby("run")
        .agg(
            first=("date", "first"),
            last=("date", "last"),
            ticker=("ticker", "first"),
            count=("date", "size"),
            drift=("curve", "sum"),
            frozen=("same_pu", "all"),
        )
    )
    # A PU gains interest every day, so one that stands still is stale whatever the curve does.
    suspect = (runs["count"] >= _STALE_SESSIONS) & (runs["frozen"] | (runs["drift"].abs() > _STALE_DRIFT_BP))
    for run in runs[suspect].to_dict("records"):
        what = "PU" if run["frozen"] else "rate"
        detail = f"{what} unchanged for {run['count']} sessions, while the curve moved {run['drift']:+z.0f} bp"
        yield Finding("stale", DI1, run["first"].date(), run["last"].date(), detail, run["count"], run["ticker"])
