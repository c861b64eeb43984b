"""Users' own tables, as CSV, .xlsx or Parquet, turned into the cells of the tidy tables."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simulator.arrays import Mask
from simulator.conventions.options import OPTION_TICKER
from simulator.data import limits
from simulator.data.notation import plain
from simulator.data.raw import RawTable
from simulator.data.reading import UNKNOWN_TICKERS, Hints, InputFile, LeftOut, Reading
from simulator.data.schemas import SCHEMAS
from simulator.data.tabular.cells import Cells, read_sheet, spell
from simulator.data.tabular.layout import QUOTE, contract_positions, name_ticker_column, stack_contracts
from simulator.data.tabular.sheet import TABLE_COLUMNS, Column, Sheet, header_key, match_header
from simulator.data.tabular.spelling import AmbiguousDates, AmbiguousNumbers, is_text, with_flag
from simulator.data.tabular.units import in_decimals
from simulator.errors import InputError

_DI1, _OPTIONS = "di1_settlements", "option_prices"
_FUTURE = r"(DI1)?[A-Z][0-9]{2}"
_LOWEST_TYPICAL_PU = 1000


def read_user_table(source: InputFile, hints: Hints) -> Reading:
    """The table is the one that the hints name, or else the one that the header and the file's name point to."""
    with source.open() as stream:
        content = stream.read(limits.LARGEST_TABLE + 1)
    reading = read_content(source.name, content, hints)
    return replace(
        reading,
        tables=[(name, _known_options(raw, reading) if name == _OPTIONS else raw) for name, raw in reading.tables],
    )


def _known_options(raw: RawTable, reading: Reading) -> RawTable:
    """A vendor's table may list other products too. With none of ours, the schema says what is wrong."""
    known = _is_option(raw.text("ticker"))
    if known.all() or not known.any():
        return raw
    first, kept = int(known.argmin()), np.flatnonzero(known)
    reading.left_out.append(
        LeftOut(
            UNKNOWN_TICKERS, len(raw) - len(kept), f"{raw.source}, {raw.place(first)} ({raw.text('ticker')[first]})"
        )
    )
    return RawTable(raw.source, raw.cells.take(kept), lambda row: raw.place(int(kept[row])))


def _is_option(cells: pa.Array) -> Mask:
    return _matching(cells, OPTION_TICKER.pattern)


def _matching(cells: pa.Array, pattern: str) -> Mask:
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if not is_text(cells):
        return np.zeros(len(cells), bool)
    return np.asarray(pc.match_substring_regex(cells, rf"^\s*{pattern}\s*$", ignore_case=True).fill_null(False), bool)


def read_content(source: str, content: bytes, hints: Hints) -> Reading:
    if hints.table and hints.table not in SCHEMAS:
        raise InputError(f"there is no table called {hints.table!r}; give --table one of {', '.join(SCHEMAS)}")
    tables = [hints.table] if hints.table else list(SCHEMAS)
    named = [table for table in tables if table == hints.table or _in_file_name(table, source)]

    def score(header: Sequence[str]) -> int:
        return max(_matches(header, table) for table in tables)

    sheet = read_sheet(source, content, score, hints, tidy=TABLE_COLUMNS[named[0]] if len(named) == 1 else None)
    found, notes = [], list(sheet.notes)
    for table in [hints.table] if hints.table else _recognise(sheet, named):
        laid_out = _lay_out(sheet, table, hints)
        raw, decisions = _settle(laid_out, table, hints)
        found.append((table, raw))
        notes += laid_out.notes[len(sheet.notes) :] + decisions
    return Reading("table", found, notes)


def _matches(header: Sequence[str], table: str) -> int:
    return len(match_header(header, TABLE_COLUMNS[table])) + (2 * _is_wide(header, table))


def _is_wide(header: Sequence[str], table: str) -> bool:
    return (
        table == _DI1
        and set(match_header(header, TABLE_COLUMNS[table])) == {"date"}
        and bool(contract_positions(header))
    )


def _in_file_name(table: str, source: str) -> bool:
    return bool(re.search(rf"(?<![a-z]){table}(?![a-z])", plain(re.split(r"[/\\!]", source)[-1])))


def _recognise(sheet: Sheet, named: list[str]) -> list[str]:
    header = sheet.header
    # Futures and options are both a date, a ticker and a price, so the tickers decide between them.
    tickers = match_header(header, TABLE_COLUMNS[_OPTIONS]).get("ticker", [])
    has_options = any(_is_option(sheet.columns[at]).any() for at in tickers)
    has_futures = any(_matching(sheet.columns[at], _FUTURE).any() for at in tickers)
    unlikely = _OPTIONS if not (has_options or _OPTIONS in named) else None if has_futures else _DI1
    scores = {table: _matches(header, table) for table in SCHEMAS if table != unlikely}
    best = [table for table in scores if scores[table] == max(scores.values())]
    complete = [
        table
        for table in best
        if _is_wide(header, table) or not SCHEMAS[table].missing(match_header(header, TABLE_COLUMNS[table]))
    ]
    fitting = [table for table in complete if table in named] or complete
    if complete == ["cdi", "selic"]:
        cdi, selic = (match_header(header, TABLE_COLUMNS[table])["rate"] for table in complete)
        if not set(cdi) & set(selic):
            return complete
    if len(fitting) == 1:
        return fitting
    if fitting:
        raise InputError(
            f"{sheet.source}: may hold {' or '.join(fitting)}; say which with {with_flag(f'--table {fitting[0]}')}"
        )
    if len(named) == 1 or len(best) == 1:
        return named if len(named) == 1 else best  # its schema will name the missing column
    raise InputError(
        f"{sheet.source}: is not a known kind of file, and its header ({', '.join(header)[:200]!r}) fits no table; "
        f"name its columns as in one of {', '.join(SCHEMAS)}, and give --table to see which are missing"
    )


def _lay_out(sheet: Sheet, table: str, hints: Hints) -> Sheet:
    if _is_wide(sheet.header, table):
        return stack_contracts(sheet)
    if table == _DI1:
        sheet = name_ticker_column(sheet)
    found = set(match_header(sheet.header, TABLE_COLUMNS[table]))
    missing = SCHEMAS[table].missing(found)
    if missing == ["date"] and hints.date:
        dates = pa.repeat(hints.date, len(sheet.columns[0]))
        return replace(sheet, header=[*sheet.header, "date"], columns=[*sheet.columns, dates])
    if missing:
        advice = f"; for one day's values, use {with_flag('--date YYYY-MM-DD')}" if missing == ["date"] else ""
        raise InputError(f"{sheet.source}: {SCHEMAS[table].lacks(missing[0], sheet.header)}{advice}")
    return sheet


def _settle(sheet: Sheet, table: str, hints: Hints) -> tuple[RawTable, list[str]]:
    """Where the spelling leaves two readings, the table's own checks may rule one out."""
    try:
        return _read(sheet, table, hints)
    except AmbiguousNumbers:
        sound = _sound_readings(sheet, table, [replace(hints, decimal="comma"), replace(hints, decimal="point")])
        if len(sound) != 1:
            raise
        chosen, note = sound[0], f"read with a decimal {sound[0].decimal}, as the other mark gives impossible values"
    except AmbiguousDates:
        day_first = replace(hints, date_order="dmy")
        # Month first is never inferred this way: one Brazilian date that fell on a holiday would be enough for it.
        if _sound_readings(sheet, table, [day_first, replace(hints, date_order="mdy")]) != [day_first]:
            raise
        chosen, note = day_first, "read with the day first, as the other order gives impossible dates"
    raw, notes = _settle(sheet, table, chosen)
    return raw, [note, *notes]


def _sound_readings(sheet: Sheet, table: str, choices: list[Hints]) -> list[Hints]:
    sound = []
    for hints in choices:
        with suppress(InputError):
            SCHEMAS[table].check(_settle(sheet, table, hints)[0])
            sound.append(hints)
    return sound


def _read(sheet: Sheet, table: str, hints: Hints) -> tuple[RawTable, list[str]]:
    columns = TABLE_COLUMNS[table]
    if table == _DI1 and list(map(header_key, sheet.header)) == ["date", "ticker", QUOTE]:
        cells = _name_quotes(spell(sheet, {**columns, QUOTE: Column("fraction")}, hints), hints)
    else:
        cells = spell(sheet, columns, hints)
    values, notes = cells.raw.cells, []
    for at, name in enumerate(values.column_names):
        if columns[name].kind == "fraction":
            decimals, unit = in_decimals(cells, name, table, hints)
            values = values.set_column(at, name, pa.array(decimals, from_pandas=True))
            notes += [f"{name} was read as {unit}"] if unit != "decimal" else []
    return replace(cells.raw, cells=values), notes


def _name_quotes(cells: Cells, hints: Hints) -> Cells:
    quotes = cells.raw.numbers(QUOTE)
    marked = QUOTE in cells.percent
    are_pus = not (marked or hints.unit or "%" in cells.titles[QUOTE]) and 2 * np.sum(
        quotes > _LOWEST_TYPICAL_PU
    ) > len(quotes)
    name = "settlement_pu" if are_pus else "settlement_rate"
    raw = replace(cells.raw, cells=cells.raw.cells.rename_columns({QUOTE: name}))
    return replace(cells, raw=raw, titles={name: cells.titles[QUOTE]}, percent=frozenset([name] if marked else []))


SUFFIXES = (".csv", ".csv.gz", ".parquet", ".xlsx")


def read_table(file: Path, content: bytes) -> RawTable:
    """The cells of `content`, the bytes of `file`, for the table after which the file is named."""
    return read_content(str(file), content, Hints(table=file.name.lower().partition(".")[0])).tables[0][1]
