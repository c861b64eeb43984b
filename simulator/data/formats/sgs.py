"""The CDI and Selic as the central bank's SGS service gives them, in CSV or JSON."""

import json
import re
from decimal import Decimal
from typing import Any

import pyarrow as pa

from simulator.conventions import YEAR
from simulator.data.formats.b3_text import DOWNLOAD_AGAIN, Rows, day, number
from simulator.data.formats.separated import Header, headers, records
from simulator.data.notation import decode
from simulator.data.raw import RawTable
from simulator.data.reading import Hints, InputFile, Reading
from simulator.errors import InputError

SERIES = {
    11: ("selic", "percent-daily"),
    12: ("cdi", "percent-daily"),
    1178: ("selic", "percent"),
    4389: ("cdi", "percent"),
}

_LARGEST_JSON = 32 << 20  # forty years take 600 kB
_LOWEST_ANNUAL_PERCENT = Decimal("0.5")  # the record low is 1.9
_HIGHEST_DAILY_PERCENT = 5
_NAMED_SERIES = re.compile(r"bcdata\.sgs\.(\d{1,9})[^/\\]*$", re.IGNORECASE)

_Observation = tuple[str, str, str]  # place, date and value, as written


def read_sgs_json(content: bytes, name: str, series: int) -> RawTable:
    """`date` and `rate`, an annual decimal, from a reply for one of SERIES. An empty list gives no rows."""
    return _table(name, _json_observations(decode(content), name), _series(name, series)[1], "dmy")


def read_sgs(source: InputFile, head: str, hints: Hints) -> Reading | None:
    if re.match(r'\[\s*(\]\s*$|\{\s*"(data|valor)")|\{\s*"(erro|message|detail|status)|\{[^{]*"error?"', head, re.I):
        if source.size > _LARGEST_JSON:
            raise InputError(f"{source.name}: is over 32 MB, too large for an SGS series; download one series a file")
        with source.open() as stream:
            observations = _json_observations(decode(stream.read()), source.name)
    else:
        header = next((each for each in headers(head) if sorted(filter(None, each.names)) == ["data", "valor"]), None)
        if header is None or (hints.table in ("copom", "di1_settlements") and not _NAMED_SERIES.search(source.name)):
            return None
        if re.search(r"\d ?%", head):  # SGS writes no % sign, so this is a user's own table
            return None
        observations = _csv_observations(source, header)
    if not observations:
        raise InputError(f"{source.name}: is an SGS download with no values; download a period that has some")
    table, unit = _meaning(source.name, hints)
    return Reading("central bank SGS series", [(table, _table(source.name, observations, unit, hints.date_order))])


def _series(name: str, series: int) -> tuple[str, str]:
    if series not in SERIES:
        raise InputError(
            f"{name}: SGS series {series} is not an overnight rate; "
            "download 12 or 4389 for the CDI, and 11 or 1178 for Selic"
        )
    return SERIES[series]


def _meaning(name: str, hints: Hints) -> tuple[str, str]:
    """The table and the unit, from the file's name or else the flags."""
    if named := _NAMED_SERIES.search(name):
        table, unit = _series(name, int(named[1]))
        if hints.table not in (None, table) or hints.unit not in (None, unit):
            raise InputError(
                f"{name}: its name says SGS series {named[1]}, which is {table} in {unit}, but the flags differ; "
                "import it without --series and --unit, or rename it"
            )
        return table, unit
    if hints.table in ("cdi", "selic") and hints.unit:
        return hints.table, hints.unit
    flags = [] if hints.table in ("cdi", "selic") else ["--series cdi or --series selic"]
    if not hints.unit:
        flags.append("--unit percent-daily (series 11 and 12) or --unit percent (4389 and 1178)")
    raise InputError(f"{name}: is an SGS download, which does not say its series or unit; give {', and '.join(flags)}")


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
            "download it again, for ten years at most"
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
    when, value = header.names.index("data"), header.names.index("valor")
    observations: list[_Observation] = []
    for count, cells, line in records(source, header):
        if not line.endswith(("\n", '"')) and value == len(cells) - 1:
            # With no line end or closing quote, only having every decimal shows that the value is whole.
            most = max((_decimals(each[2]) for each in observations), default=6)
            if _decimals(cells[value]) < max(most, 2):
                raise InputError(
                    f"{source.name}, line {count}: has no line end, and {cells[value][:40]!r} looks cut short; "
                    "download it again, or end the line if the value is right"
                )
        observations.append((f"line {count}", cells[when], cells[value]))
    return observations


def _decimals(value: str) -> int:
    return len(value.replace(",", ".").partition(".")[2])


def _table(name: str, observations: list[_Observation], unit: str, order: str | None) -> RawTable:
    if not observations:
        return RawTable(name, pa.table({"date": pa.array([], pa.date32()), "rate": pa.array([], pa.float64())}), str)
    mark = "," if any("," in value for _, _, value in observations) else "."
    rows = Rows(name)
    for place, when, text in observations:
        where = f"{name}, {place}:"
        date, value = day(when, f"{where} data", order or "dmy"), number(text, mark, f"{where} valor")
        rows.add(place, date=date, rate=_annual(value, unit, date.year, where))
    return rows.table()


def _annual(value: Decimal, unit: str, year: int, where: str) -> Decimal | float:
    if unit == "decimal":
        return value
    if unit == "percent":
        if 0 < value < _LOWEST_ANNUAL_PERCENT:
            raise InputError(f"{where} {value} is too low for percent a year; give --unit percent-daily or decimal")
        return value / 100
    if not 0 <= value < (_HIGHEST_DAILY_PERCENT if year < 1996 else Decimal("0.275")):  # 0.275% a day is 100% a year
        raise InputError(f"{where} {value} is not a believable percentage a day; if it is annual, give --unit percent")
    daily = float(value) / 100
    annual = (1 + daily) ** YEAR - 1
    # Since 1998 the daily figure is derived from an annual one of four decimals, which rounding recovers exactly.
    published = round(annual, 4)
    if year >= 1998 and round((1 + published) ** (1 / YEAR) - 1, 8) == round(daily, 8):
        return published
    return round(annual, 6)
