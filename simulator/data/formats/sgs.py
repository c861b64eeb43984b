"""The CDI and Selic as the central bank's SGS service gives them, in CSV or JSON."""

import json
import re
from dataclasses import replace
from itertools import compress
from typing import Any

import pyarrow as pa

from simulator.data.delimited import Header
from simulator.data.formats.b3_text import DOWNLOAD_AGAIN, Rows, day, number
from simulator.data.formats.separated import find_header, records
from simulator.data.notation import day_part, file_name, iso_date
from simulator.data.overnight import Overnight, annual, series_in, too_old
from simulator.data.raw import RawTable
from simulator.data.reading import Hints, InputFile, Reading
from simulator.data.text import decode
from simulator.errors import InputError

SERIES = {
    11: ("selic", "percent-daily"),
    12: ("cdi", "percent-daily"),
    1178: ("selic", "percent"),
    4389: ("cdi", "percent"),
}

_LARGEST_JSON = 32 << 20  # forty years take 600 kB
_NAMED_SERIES = re.compile(r"bcdata\.sgs\.(\d{1,9})[^/\\]*$", re.IGNORECASE)

_Observation = tuple[str, str, str]  # place, date and value, as written


def read_sgs_json(content: bytes, name: str, series: int) -> RawTable:
    """Read a reply for one of SERIES into `date` and `rate`, an annual decimal. An empty list gives no rows."""
    return _table(name, _json_observations(decode(content), name), *_series(name, series), "dmy", is_named=True)


def read_sgs(source: InputFile, head: str, hints: Hints) -> Reading | None:
    if re.match(r'\[\s*(\]\s*$|\{\s*"(data|valor)")|\{\s*"(erro|message|detail|status)|\{[^{]*"error?"', head, re.I):
        if source.size > _LARGEST_JSON:
            raise InputError(f"{source.name}: is over 32 MB, too large for an SGS series; download one series a file")
        with source.open() as stream:
            observations = _json_observations(decode(stream.read()), source.name)
    else:
        header = find_header(source, lambda keys: sorted(filter(None, keys)) == ["data", "valor"])
        if header is None or (hints.table in ("copom", "di1_settlements") and not _NAMED_SERIES.search(source.name)):
            return None
        if re.search(r"\d ?%|^fonte\b", head, re.I | re.M) or (header.records_above and series_in(head[:200])):
            # The service writes no % sign, title or footer, so this is a user's own table.
            return None
        observations = _csv_observations(source, header)
    if not observations:
        raise InputError(f"{source.name}: is an SGS download with no values; download a period that has some")
    table, unit = _meaning(source.name, hints)
    order = hints.date_order or "dmy"
    is_old, notes = too_old(source.name, [iso_date(day_part(when), order) or "" for _, when, _ in observations])
    observations = list(compress(observations, ~is_old))
    raw = _table(source.name, observations, table, unit, order, is_named=bool(_NAMED_SERIES.search(source.name)))
    return Reading("central bank SGS series", [(table, raw)], notes)


def _series(name: str, series: int) -> tuple[str, str]:
    if series not in SERIES:
        raise InputError(
            f"{name}: SGS series {series} is not an overnight rate; "
            "download 12 or 4389 for the CDI, and 11 or 1178 for Selic"
        )
    return SERIES[series]


def _meaning(name: str, hints: Hints) -> tuple[str, str | None]:
    """Return the table, and the unit if it is stated, from the file's name or else the flags."""
    if named := _NAMED_SERIES.search(name):
        table, unit = _series(name, int(named[1]))
        if hints.table not in (None, table) or hints.unit not in (None, unit):
            raise InputError(
                f"{name}: its name says SGS series {named[1]}, which is {table} in {unit}, but the flags differ; "
                "import it without --series and --unit, or rename it"
            )
        return table, unit
    tables = [hints.table] if hints.table in ("cdi", "selic") else series_in(file_name(name))
    if len(tables) != 1:
        raise InputError(
            f"{name}: is an SGS download, which does not say its series; give --series cdi or --series selic"
        )
    return tables[0], hints.unit


def _json_observations(text: str, name: str) -> list[_Observation]:
    if not text.strip():
        raise InputError(f"{name}: is empty; download it again")
    if text.lstrip().startswith("<"):
        raise InputError(f"{name}: is an HTML page, probably an error page, not data; download it again later")
    try:
        reply: Any = json.loads(text, parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is not whole JSON ({error}); {DOWNLOAD_AGAIN}") from None
    if not isinstance(reply, list):
        raise InputError(
            f"{name}: is a JSON error object, not data ({' '.join(text.split())[:200]!r}); "
            "download it again, with another last day and for ten years at most"
        )
    observations = []
    for count, record in enumerate(reply, 1):
        fields = {key.lower(): value for key, value in record.items()} if isinstance(record, dict) else {}
        when, value = fields.get("data"), fields.get("valor")
        if not (isinstance(when, str) and isinstance(value, str)):
            raise InputError(f"{name}, record {count}: lacks its data or its valor; delete it, or download it again")
        observations.append((f"record {count}", when.strip(), value.strip()))
    return observations


def _csv_observations(source: InputFile, header: Header) -> list[_Observation]:
    when = header.titles.index("data")
    value = header.titles.index("valor")
    observations: list[_Observation] = []
    for count, cells, line in records(source, header):
        if not line.endswith(("\n", '"')) and value == len(cells) - 1:
            # With no line end or closing quote, only having every decimal shows that the value is whole.
            most = max((_decimals(earlier) for _, _, earlier in observations), default=6)
            if _decimals(cells[value]) < max(most, 2):
                raise InputError(
                    f"{source.name}, line {count}: has no line end, and {cells[value][:40]!r} looks cut short; "
                    "download it again, or end the line if the value is right"
                )
        observations.append((f"line {count}", cells[when], cells[value]))
    return observations


def _decimals(value: str) -> int:
    return len(value.replace(",", ".").partition(".")[2])


def _table(
    name: str, observations: list[_Observation], table: str, unit: str | None, order: str, is_named: bool
) -> RawTable:
    """Return dates and annual rates. `is_named` says that the service itself named the series."""
    if not observations:
        return RawTable(name, pa.table({"date": pa.array([], pa.date32()), "rate": pa.array([], pa.float64())}), str)
    mark = "," if any("," in value for _, _, value in observations) else "."
    rows = Rows(name)
    for place, when, text in observations:
        where = f"{name}, {place}:"
        rows.add(place, date=day(when, f"{where} data", order), rate=number(text, mark, f"{where} valor"))
    raw = rows.table()
    dates, values = raw.dates("date"), raw.numbers("rate")
    column = Overnight(raw, table, "valor", dates, values, lambda row: observations[row][2])
    unit = column.unit(unit) if is_named else column.unit_of_true_series(unit)
    rates = [round(rate, 6) if unit.endswith("daily") else rate for rate in annual(values, unit, dates).tolist()]
    return replace(raw, cells=pa.table({"date": raw.cells["date"], "rate": rates}))
