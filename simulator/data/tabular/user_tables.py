"""Users' own tables, as CSV, .xlsx or Parquet, turned into the cells of the tidy tables."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from simulator.data import limits
from simulator.data.notation import is_number, plain, with_flag
from simulator.data.overnight import UNITS, NoRate, Overnight, SelicTarget, UnitInDoubt, annual, series_in, too_old
from simulator.data.raw import RawTable
from simulator.data.reading import UNKNOWN_TICKERS, Hints, InputFile, LeftOut, Reading
from simulator.data.schemas import SCHEMAS
from simulator.data.tabular import identity, settlements
from simulator.data.tabular.cells import market_cells
from simulator.data.tabular.columns import (
    DI1,
    OPTIONS,
    OVERNIGHT,
    find_columns,
    is_option,
    label_column,
    rate_columns,
    unused,
)
from simulator.data.tabular.layout import (
    QUOTE,
    each_cell,
    is_wide,
    other_products,
    stack_contracts,
    with_subtitles,
    with_tickers,
)
from simulator.data.tabular.reader import read_sheet
from simulator.data.tabular.sheet import TABLE_COLUMNS, Column, Positions, Sheet, match_header
from simulator.data.tabular.spelling import AmbiguousDates, AmbiguousNumbers
from simulator.data.tabular.units import in_decimals, refuse_absurd_rates
from simulator.errors import InputError

SUFFIXES = (".csv", ".csv.gz", ".parquet", ".xlsx")
_SAME_RATE = 1.5e-4


@dataclass
class _Read:
    raw: RawTable
    found: Positions
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_user_table(source: InputFile, hints: Hints) -> Reading:
    """The table is the one that the hints name, or else the one that the file's columns, titles and name point to."""
    with source.open() as stream:
        return read_content(source.name, stream.read(limits.LARGEST_TABLE + 1), hints)


def read_table(file: Path, content: bytes, keys_alone: bool = False) -> RawTable:
    """The cells of `content`, the bytes of `file`, for the table after which the file is named."""
    hints = Hints(table=file.name.lower().partition(".")[0], is_stored=True, keys_alone=keys_alone)
    return read_content(str(file), content, hints).tables[0][1]


def read_content(source: str, content: bytes, hints: Hints) -> Reading:
    if hints.table and hints.table not in SCHEMAS:
        raise InputError(f"there is no table called {hints.table!r}; give --table one of {', '.join(SCHEMAS)}")
    tables, name = [hints.table] if hints.table else list(SCHEMAS), identity.file_name(source)
    named = [each for each in tables if each == hints.table or re.search(rf"(?<![a-z]){each}(?![a-z])", plain(name))]

    def score(header: Sequence[str]) -> int:
        return max(len(match_header(header, TABLE_COLUMNS[table])) + 3 * is_wide(header, table) for table in tables)

    tidy = TABLE_COLUMNS[named[0]] if len(named) == 1 else None
    sheet = with_subtitles(read_sheet(source, content, score, hints, tidy))
    reading, used = Reading("table", [], list(sheet.notes)), Positions()
    for table in [hints.table] if hints.table else _recognise(sheet, name, named, hints):
        try:
            read = _read_as(sheet, table, hints, reading)
        except SelicTarget as target:
            if not reading.tables:
                raise
            reading.notes.append(f"{target}. Only the CDI beside it was read")
            continue
        reading.tables.append((table, read.raw))
        reading.notes.extend(read.notes)
        reading.columns.append(f"{table}: {_sources(sheet, read)}")
        used |= {f"{table} {column}": positions for column, positions in read.found.items()}
    if others := [sheet.header[at].strip() or f"column {at + 1}" for at in unused(sheet, used) if sheet.sample(at)]:
        reading.columns.append(f"left out: {', '.join(others)}")
    return reading


def _sources(sheet: Sheet, read: _Read) -> str:
    def source(column: str, positions: list[int]) -> str:
        titles = [sheet.header[at].strip() or f"column {at + 1}" for at in positions if at < len(sheet.header)]
        shown = ", ".join(titles if len(titles) < 5 else [*titles[:2], "...", titles[-1]]) or "--date"
        return f"{column} from {shown}"

    units = (f"{name} read as {UNITS[unit] if 'rate' in name else unit}" for name, unit in read.units.items())
    return "; ".join([*(source(*each) for each in read.found.items()), *units])


def _recognise(sheet: Sheet, name: str, named: list[str], hints: Hints) -> list[str]:
    try:
        return identity.recognise(sheet, name, named, hints)
    except identity.UnnamedSeries:
        # Nobody is asked to name the series of values that are no overnight rate.
        with suppress(AmbiguousNumbers, AmbiguousDates, UnitInDoubt):
            _read_as(sheet, OVERNIGHT[0], hints, Reading("table", []))
        raise


def _read_as(sheet: Sheet, table: str, hints: Hints, reading: Reading) -> _Read:
    if is_wide(sheet.header, table):
        stacked, found = stack_contracts(sheet)
        if not hints.is_stored:
            identity.require_di1(sheet, found, hints)
        reading.notes.extend(stacked.notes[len(sheet.notes) :])
        read = _settle(partial(_read, stacked, table, {"date": [0], "ticker": [1], QUOTE: [2]}), table, hints)
        return _behaving_as_di1s(sheet, replace(read, found=found), hints)
    found, titles = find_columns(sheet, table, bool(hints.date)), sheet.header
    if hints.keys_alone:
        found = {name: positions for name, positions in found.items() if name in SCHEMAS[table].key}
    if "date" in TABLE_COLUMNS[table] and "date" not in found and hints.date:
        found["date"], dates = [len(sheet.header)], pa.repeat(hints.date, len(sheet.columns[0]))
        sheet = replace(sheet, header=[*sheet.header, "date"], columns=[*sheet.columns, dates])
    if table == DI1 and not hints.is_stored:
        identity.require_di1(sheet, found, hints)
    candidates = _rate_candidates(sheet, table, found, hints) if table in OVERNIGHT else []
    if missing := SCHEMAS[table].missing([*found, *["rate"] * any(candidates)]):
        advice = f"; for one day's values, use {with_flag('--date YYYY-MM-DD')}" if missing == ["date"] else ""
        raise InputError(f"{sheet.source}: {SCHEMAS[table].lacks(missing, titles)}{advice}")
    if not hints.is_stored:
        sheet = _own_rows(sheet, table, found, reading)
    if table == DI1:
        read = _settle(partial(_read, with_tickers(sheet, found), table, found), table, hints)
        return _behaving_as_di1s(sheet, read, hints)
    if table in OVERNIGHT:
        return _settle(partial(_read_overnight, sheet, table, found, candidates), table, hints)
    return _settle(partial(_read, sheet, table, found), table, hints)


def _behaving_as_di1s(sheet: Sheet, read: _Read, hints: Hints) -> _Read:
    """Where neither a flag nor the tickers vouch for the prices, their values must."""
    if len(read.raw) and not (hints.table or identity.has_di1_tickers(sheet, read.found)):
        settlements.refuse_other_behaviour(read.raw)
    return read


def _rate_candidates(sheet: Sheet, table: str, positions: Positions, hints: Hints) -> list[list[int]]:
    """Return the columns that may hold an overnight series: those titled with it, then those of an unnamed rate."""
    rates = rate_columns(sheet, positions)
    candidates = [rates.get(table, []), rates.get(None, [])]
    if table not in rates and label_column(sheet) is None and not hints.is_stored:
        identity.refuse_other_labels(sheet, unused(sheet, positions))
    if any(candidates):
        return candidates
    identity.refuse_other_figures(sheet)
    if not hints.table or hints.is_stored:
        return []
    # Under a flag, the values decide on a title that is not known: one with the series' name, or the only one.
    numbers = {at: series_in(sheet.header[at]) for at in unused(sheet, positions) if sheet.mostly(at, is_number)}
    return [[at for at, named in numbers.items() if named == [table] or (len(numbers) == 1 and not named)]]


def _own_rows(sheet: Sheet, table: str, found: Positions, reading: Reading) -> Sheet:
    """A vendor's table may list other products too."""
    others, reason = None, "rows of other products left out"
    if table == DI1:
        others = other_products(sheet, found)
    elif table == OPTIONS:
        at, reason = found["ticker"][0], UNKNOWN_TICKERS
        others = at, ~each_cell(sheet.columns[at], is_option).astype(bool)
    elif (
        table in OVERNIGHT and not rate_columns(sheet, found).get(table) and (label := label_column(sheet)) is not None
    ):
        others = label, each_cell(sheet.columns[label], lambda text: not identity.is_label_of(text, table)).astype(bool)
    if others is None or not others[1].any():
        return sheet
    at, first = others[0], int(others[1].argmax())
    place = f"{sheet.source}, {sheet.place(first)} ({sheet.written(at, first)[:40]})"
    if others[1].all():
        raise InputError(f"{place}: no row is of a product that {table} holds; check that this is the right file")
    reading.left_out.append(LeftOut(reason, int(others[1].sum()), place))
    return sheet.rows(np.flatnonzero(~others[1]))


def _settle(read: Callable[[Hints], _Read], table: str, hints: Hints) -> _Read:
    """Where the spelling leaves two readings, the table's own checks may rule one out."""

    def sound(*choices: Hints) -> list[Hints]:
        found = []
        for choice in choices:
            with suppress(InputError):
                SCHEMAS[table].check(_settle(read, table, choice).raw)
                found.append(choice)
        return found

    try:
        return read(hints)
    except AmbiguousNumbers:
        if len(marks := sound(replace(hints, decimal="comma"), replace(hints, decimal="point"))) != 1:
            raise
        chosen, note = marks[0], f"read with a decimal {marks[0].decimal}, as the other mark gives impossible values"
    except AmbiguousDates:
        chosen, note = (
            replace(hints, date_order="dmy"),
            "read with the day first, as the other order gives impossible dates",
        )
        # Month first is never inferred this way: one Brazilian date that fell on a holiday would be enough for it.
        if sound(chosen, replace(hints, date_order="mdy")) != [chosen]:
            raise
    settled = _settle(read, table, chosen)
    return replace(settled, notes=[note, *settled.notes])


def _read(sheet: Sheet, table: str, found: Positions, hints: Hints) -> _Read:
    columns = {**TABLE_COLUMNS[table], QUOTE: Column("fraction")}
    cells = market_cells(sheet, columns, hints, found)
    if table == DI1:
        cells = settlements.named_by_values(cells, hints)
        found = dict(zip(cells.raw.cells.column_names, found.values(), strict=True))
    read = _Read(cells.raw, found)
    for at, name in enumerate(cells.raw.cells.column_names):
        if columns[name].kind == "fraction":
            decimals, read.units[name] = in_decimals(cells, name, table, hints)
            read.raw = replace(
                read.raw, cells=read.raw.cells.set_column(at, name, pa.array(decimals, from_pandas=True))
            )
    if hints.is_stored or not len(read.raw):
        return read
    if table == DI1:
        spelt = replace(hints, decimal="comma" if cells.decimal_comma else hints.decimal)
        if untitled := settlements.untitled_pu(sheet, found, read.raw, spelt):
            read.found, read.raw = found | {settlements.PU: [untitled[0]]}, untitled[1]
        settlements.check_prices(sheet, read.found, read.raw, hints)
    if "target_rate" in found:
        refuse_absurd_rates(read.raw, "target_rate", read.raw.numbers("target_rate", required=False))
    if "delta" in found and not (blank := np.isnan(read.raw.numbers("delta", required=False))).all():
        read.raw.refuse(
            blank, lambda _: "delta is empty; fill it in, with 0.5 if it is at the money, or delete the row"
        )
    return read


def _read_overnight(sheet: Sheet, table: str, found: Positions, candidates: list[list[int]], hints: Hints) -> _Read:
    """Of the columns that name the series, or else of the others, those whose values are rates. They must agree."""
    misfits = []
    for positions in candidates:
        reads = []
        for at in positions:
            try:
                reads.append(_read_rate(sheet, table, found | {"rate": [at]}, hints))
            except NoRate as misfit:
                misfits.append(misfit)
        if not reads:
            continue
        first, *others = sorted(reads, key=lambda read: read.units["rate"].endswith("daily"))
        for other in others:
            if np.median(np.abs(other.raw.numbers("rate") - first.raw.numbers("rate"))) > _SAME_RATE:
                both = " and ".join(sheet.header[each.found["rate"][0]].strip() for each in (first, other))
                raise InputError(f"{sheet.source}: more than one column may be the rate ({both}); keep only one")
        return first
    raise misfits[0]


def _read_rate(sheet: Sheet, table: str, found: Positions, hints: Hints) -> _Read:
    cells, at = market_cells(sheet, TABLE_COLUMNS[table], hints, found), found["rate"][0]
    raw, title, is_signed = cells.raw, cells.titles["rate"].strip(), "rate" in cells.percent
    is_tidy = plain(title) == "rate" and not (cells.decimal_comma or is_signed)  # which promises decimals
    if not len(raw) or (is_tidy and hints.is_stored):
        return _Read(raw, found, {"rate": "decimal"})
    is_old, notes = np.zeros(len(raw), bool), list[str]()
    if not hints.is_stored:
        is_old, notes = too_old(raw.source, raw.text("date").fill_null("").to_pylist())
    raw, sheet = raw.rows(~is_old), sheet.rows(np.flatnonzero(~is_old))
    dates, values = raw.dates("date"), raw.numbers("rate") * (100 if is_signed else 1)
    stated = hints.unit and (hints.unit.replace("decimal", "percent") if is_signed else hints.unit)
    column = Overnight(raw, table, title, dates, values, partial(sheet.written, at), is_signed, is_tidy)
    judge = column.unit if hints.is_stored else column.unit_of_true_series
    unit = judge(stated)
    rates = pa.table({"date": raw.cells["date"], "rate": annual(values, unit, dates)})
    return _Read(replace(raw, cells=rates), found, {"rate": unit}, notes)
