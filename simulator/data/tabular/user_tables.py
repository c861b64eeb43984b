"""Users' own tables, as CSV, .xlsx or Parquet, turned into the cells of the tidy tables."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from simulator.arrays import Mask
from simulator.data import limits
from simulator.data.notation import file_name, is_number, plain, with_flag
from simulator.data.overnight import UNITS, NoRate, Overnight, SelicTarget, UnitInDoubt, annual, series_in, too_old
from simulator.data.raw import RawTable
from simulator.data.reading import UNKNOWN_TICKERS, Hints, InputFile, LeftOut, Reading
from simulator.data.schemas import BONDS, DI1, OPTIONS, OVERNIGHT, PU, SCHEMAS
from simulator.data.tabular import identity, settlements
from simulator.data.tabular.cells import market_cells
from simulator.data.tabular.columns import (
    find_columns,
    is_option,
    label_column,
    other_product_in,
    rate_columns,
    unused,
)
from simulator.data.tabular.layout import (
    QUOTE,
    is_wide,
    map_cells,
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
_HELD_BOND = re.compile(r"(?i)ltn|lft|ntn.?f")  # a misspelt one is refused, and not left out
_SAME_RATE = 1.5e-4


@dataclass
class _Table:
    """The cells of one tidy table, and the columns of the sheet from which they came."""

    raw: RawTable
    positions: Positions
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_user_table(source: InputFile, hints: Hints) -> Reading:
    """Read a file that is being imported, and that is in none of the published formats."""
    with source.open() as stream:
        return read_content(source.name, stream.read(limits.LARGEST_TABLE + 1), hints)


def read_table(file: Path, content: bytes, keys_alone: bool = False) -> RawTable:
    """Read `content`, the bytes of a file in the data directory, as the table after which the file is named."""
    hints = Hints(table=file.name.lower().partition(".")[0], is_stored=True, keys_alone=keys_alone)
    return read_content(str(file), content, hints).tables[0][1]


def read_content(source: str, content: bytes, hints: Hints) -> Reading:
    """Read the table that the hints name, or else those that the file's columns, headings and name point to."""
    if hints.table and hints.table not in SCHEMAS:
        raise InputError(f"there is no table called {hints.table!r}; give --table one of {', '.join(SCHEMAS)}")
    tables = [hints.table] if hints.table else list(SCHEMAS)
    name = file_name(source)
    named = [table for table in tables if hints.table or re.search(rf"(?<![a-z]){table}(?![a-z])", plain(name))]

    def score(header: Sequence[str]) -> int:
        return max(len(match_header(header, TABLE_COLUMNS[table])) + 3 * is_wide(header, table) for table in tables)

    tidy = TABLE_COLUMNS[named[0]] if len(named) == 1 else None
    sheet = with_subtitles(read_sheet(source, content, score, hints, tidy))
    reading = Reading("table", [], list(sheet.notes))
    used = Positions()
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
        reading.columns.append(f"{table}: {_describe(sheet, read)}")
        used |= {f"{table} {column}": positions for column, positions in read.positions.items()}
    if others := [sheet.title(at) for at in unused(sheet, used) if sheet.sample(at)]:
        reading.columns.append(f"left out: {', '.join(others)}")
    return reading


def _describe(sheet: Sheet, read: _Table) -> str:
    """Say which of the sheet's columns gave each tidy one, and in which units."""
    parts = []
    for column, positions in read.positions.items():
        titles = [sheet.title(at) for at in positions if at < len(sheet.header)]
        if len(titles) >= 5:
            titles = [*titles[:2], "...", titles[-1]]
        parts.append(f"{column} from {', '.join(titles) or '--date'}")
    parts += [f"{name} read as {UNITS[unit] if 'rate' in name else unit}" for name, unit in read.units.items()]
    return "; ".join(parts)


def _recognise(sheet: Sheet, name: str, named: list[str], hints: Hints) -> list[str]:
    try:
        return identity.recognise(sheet, name, named, hints)
    except identity.UnnamedSeries:
        # Nobody is asked to name the series of values that are no overnight rate.
        with suppress(AmbiguousNumbers, AmbiguousDates, UnitInDoubt):
            _read_as(sheet, OVERNIGHT[0], hints, Reading("table", []))
        raise


def _read_as(sheet: Sheet, table: str, hints: Hints, reading: Reading) -> _Table:
    """Find a tidy table's columns in the sheet, and read them. What is left out is added to `reading`."""
    if is_wide(sheet.header, table):
        stacked, positions = stack_contracts(sheet)
        if not hints.is_stored:
            identity.require_di1(sheet, positions, hints)
        reading.notes.extend(stacked.notes[len(sheet.notes) :])
        read = _disambiguated(
            partial(_read_columns, stacked, table, {"date": [0], "ticker": [1], QUOTE: [2]}), table, hints
        )
        return _confirmed_as_di1(sheet, replace(read, positions=positions), hints)
    titles = sheet.header
    positions = find_columns(sheet, table, bool(hints.date))
    if hints.keys_alone:
        positions = {name: at for name, at in positions.items() if name in SCHEMAS[table].key}
    if "date" in TABLE_COLUMNS[table] and "date" not in positions and hints.date:
        positions["date"] = [len(sheet.header)]
        dates = pa.repeat(hints.date, len(sheet.columns[0]))
        sheet = replace(sheet, header=[*sheet.header, "date"], columns=[*sheet.columns, dates])
    if table == DI1 and not hints.is_stored:
        identity.require_di1(sheet, positions, hints)
    candidates = _rate_candidates(sheet, table, positions, hints) if table in OVERNIGHT else []
    if missing := SCHEMAS[table].missing([*positions, "rate"] if any(candidates) else positions):
        advice = f"; for one day's values, use {with_flag('--date YYYY-MM-DD')}" if missing == ["date"] else ""
        raise InputError(f"{sheet.source}: {SCHEMAS[table].lacks(missing, titles)}{advice}")
    if not hints.is_stored:
        sheet = _without_other_products(sheet, table, positions, reading)
    if table == DI1:
        read = _disambiguated(partial(_read_columns, with_tickers(sheet, positions), table, positions), table, hints)
        return _confirmed_as_di1(sheet, read, hints)
    if table in OVERNIGHT:
        return _disambiguated(partial(_read_overnight, sheet, table, positions, candidates), table, hints)
    return _disambiguated(partial(_read_columns, sheet, table, positions), table, hints)


def _confirmed_as_di1(sheet: Sheet, read: _Table, hints: Hints) -> _Table:
    """Refuse prices that do not behave as a DI1's do, unless a flag or the tickers say that they are."""
    if len(read.raw) and not (hints.table or identity.has_di1_tickers(sheet, read.positions)):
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


def _without_other_products(sheet: Sheet, table: str, positions: Positions, reading: Reading) -> Sheet:
    """Drop the rows of a vendor's table that are of other products, and count them in `reading`."""
    others = _other_rows(sheet, table, positions)
    if others is None:
        return sheet
    at, is_other = others
    if not is_other.any():
        return sheet
    first = int(is_other.argmax())
    place = f"{sheet.source}, {sheet.place(first)} ({sheet.written(at, first)[:40]})"
    if is_other.all():
        raise InputError(f"{place}: no row is of a product that {table} holds; check that this is the right file")
    reason = UNKNOWN_TICKERS if table == OPTIONS else "rows of other products left out"
    reading.left_out.append(LeftOut(reason, int(is_other.sum()), place))
    return sheet.rows(np.flatnonzero(~is_other))


def _other_rows(sheet: Sheet, table: str, positions: Positions) -> tuple[int, Mask] | None:
    """Return the column that names each row's product, if there is one, and mark the rows that `table` cannot hold."""
    if table == DI1:
        return other_products(sheet, positions)
    if table == BONDS:
        at = positions["kind"][0]
        is_other = map_cells(
            sheet.columns[at], lambda text: bool(other_product_in(text) and not _HELD_BOND.search(plain(text)))
        )
        return at, is_other.astype(bool)
    if table == OPTIONS:
        at = positions["ticker"][0]
        return at, ~map_cells(sheet.columns[at], is_option).astype(bool)
    if (
        table in OVERNIGHT
        and table not in rate_columns(sheet, positions)
        and (label := label_column(sheet)) is not None
    ):
        return label, ~map_cells(sheet.columns[label], partial(identity.is_label_of, table=table)).astype(bool)
    return None


def _disambiguated(read: Callable[[Hints], _Table], table: str, hints: Hints) -> _Table:
    """Call `read`. Where the decimal mark or the date order is in doubt, take the only one that passes the schema."""

    def passes(choice: Hints) -> bool:
        try:
            SCHEMAS[table].check(_disambiguated(read, table, choice).raw)
        except InputError:
            return False
        return True

    try:
        return read(hints)
    except AmbiguousNumbers:
        choices = list(filter(passes, [replace(hints, decimal="comma"), replace(hints, decimal="point")]))
        if len(choices) != 1:
            raise
        chosen = choices[0]
        note = f"read with a decimal {chosen.decimal}, as the other mark gives impossible values"
    except AmbiguousDates:
        # Month first is never inferred this way: one Brazilian date that fell on a holiday would be enough for it.
        chosen = replace(hints, date_order="dmy")
        if not passes(chosen) or passes(replace(hints, date_order="mdy")):
            raise
        note = "read with the day first, as the other order gives impossible dates"
    settled = _disambiguated(read, table, chosen)
    return replace(settled, notes=[note, *settled.notes])


def _read_columns(sheet: Sheet, table: str, positions: Positions, hints: Hints) -> _Table:
    """Read any table but an overnight series, with its rates and vols in decimals, and judge imported values."""
    columns = {**TABLE_COLUMNS[table], QUOTE: Column("fraction")}
    cells = market_cells(sheet, columns, hints, positions)
    if table == DI1:
        cells = settlements.named_by_values(cells, hints)
        positions = dict(zip(cells.raw.cells.column_names, positions.values(), strict=True))
    read = _Table(cells.raw, positions)
    for at, name in enumerate(cells.raw.cells.column_names):
        if columns[name].kind == "fraction":
            decimals, read.units[name] = in_decimals(cells, name, table, hints)
            column = pa.array(decimals, from_pandas=True)
            read.raw = replace(read.raw, cells=read.raw.cells.set_column(at, name, column))
    if hints.is_stored or not len(read.raw):
        return read
    if table == DI1:
        spelt = replace(hints, decimal="comma" if cells.decimal_comma else hints.decimal)
        if untitled := settlements.untitled_pu(sheet, positions, read.raw, spelt):
            at, read.raw = untitled
            read.positions = positions | {PU: [at]}
        settlements.check_prices(sheet, read.positions, read.raw, hints)
    if "target_rate" in positions:
        refuse_absurd_rates(read.raw, "target_rate", read.raw.numbers("target_rate", required=False))
    if "delta" in positions and not (blank := np.isnan(read.raw.numbers("delta", required=False))).all():
        read.raw.refuse(
            blank, lambda _: "delta is empty; fill it in, with 0.5 if it is at the money, or delete the row"
        )
    return read


def _read_overnight(
    sheet: Sheet, table: str, positions: Positions, candidates: list[list[int]], hints: Hints
) -> _Table:
    """Read an overnight series from the first group of candidate columns that holds rates. These must agree."""
    misfits = []
    for group in candidates:
        reads = []
        for at in group:
            try:
                reads.append(_read_rate(sheet, table, positions | {"rate": [at]}, hints))
            except NoRate as misfit:
                misfits.append(misfit)
        if not reads:
            continue
        first, *others = sorted(reads, key=lambda read: read.units["rate"].endswith("daily"))
        for other in others:
            if np.median(np.abs(other.raw.numbers("rate") - first.raw.numbers("rate"))) > _SAME_RATE:
                both = " and ".join(sheet.header[read.positions["rate"][0]].strip() for read in (first, other))
                raise InputError(f"{sheet.source}: more than one column may be the rate ({both}); keep only one")
        return first
    raise misfits[0]


def _read_rate(sheet: Sheet, table: str, positions: Positions, hints: Hints) -> _Table:
    """Read one column as an overnight rate, in the unit that its values show."""
    cells = market_cells(sheet, TABLE_COLUMNS[table], hints, positions)
    raw = cells.raw
    title = cells.titles["rate"].strip()
    is_signed = "rate" in cells.percent
    is_tidy = plain(title) == "rate" and not (cells.decimal_comma or is_signed)  # which promises decimals
    if not len(raw) or (is_tidy and hints.is_stored):
        return _Table(raw, positions, {"rate": "decimal"})
    notes: list[str] = []
    if not hints.is_stored:
        is_old, notes = too_old(raw.source, raw.text("date").fill_null("").to_pylist())
        raw = raw.rows(~is_old)
        sheet = sheet.rows(np.flatnonzero(~is_old))
    dates = raw.dates("date")
    values = raw.numbers("rate") * (100 if is_signed else 1)
    stated = hints.unit and (hints.unit.replace("decimal", "percent") if is_signed else hints.unit)
    column = Overnight(
        raw, table, title, dates, values, partial(sheet.written, positions["rate"][0]), is_signed, is_tidy
    )
    unit = column.unit(stated) if hints.is_stored else column.unit_of_true_series(stated)
    rates = pa.table({"date": raw.cells["date"], "rate": annual(values, unit, dates)})
    return _Table(replace(raw, cells=rates), positions, {"rate": unit}, notes)
