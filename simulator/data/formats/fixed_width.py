"""B3's fixed-width files: BD_Final and BD_Arbit, TaxaSwap and Indic. Positions count from 1, as in B3's layouts."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from simulator.conventions import YEAR, di1_ticker
from simulator.data.formats.b3_text import DI1_FUTURE, DOWNLOAD_AGAIN, Rows, settlements
from simulator.data.formats.option_files import bulletin_option, with_options
from simulator.data.formats.records import START, records
from simulator.data.reading import Hints, InputFile, Reading
from simulator.errors import InputError, located


def read_fixed_width(source: InputFile, head: str, hints: Hints) -> Reading | None:
    if re.match(START + r"[^\r\n]{211}[+-]\d{13}", head):
        return _daily_bulletin(source)
    if re.match(START + r".{22}\d{10}[+-]\d{14}[FM]", head):
        return _swap_rates(source)
    if re.match(START + r".{27}[+-]\d{26}", head):
        return _indicators(source)
    if re.match(START + "[A-Z]", head):
        raise InputError(
            f"{source.name}: looks like a B3 fixed-width file, but not a whole BD_Final, BD_Arbit, TaxaSwap, Indic "
            "or Premio; download one of those"
        )
    return None


def _daily_bulletin(source: InputFile) -> Reading:
    rows = Rows(source.name)
    options = []
    unpriced = 0
    for record in records(source, 523):
        if option := bulletin_option(record):
            options.append(option)
        if record.text(22, 25) != "DI12":  # product DI1, futures market
            continue
        pu = record.signed(231, 244, record.whole(317, 317))
        if not pu:
            unpriced += 1
            continue
        ticker = record.text(455, 474)
        rows.add(
            record.place,
            date=record.date(),
            ticker=ticker if DI1_FUTURE.fullmatch(ticker) else None,  # old codes, such as JAN6, go by their maturity
            maturity=record.date(37),
            settlement_pu=pu,
            volume=record.whole(113, 120),
            open_interest=record.whole(97, 104),
        )
    kind = "B3 daily file (BD_Final or BD_Arbit)"
    futures = settlements(kind, rows, unpriced) if rows.rows or not options else Reading(kind, [])
    return with_options(futures, options)


def _indicators(source: InputFile) -> Reading:
    series = {"RTDI1": ("cdi", Rows(source.name)), "RTSEL": ("selic", Rows(source.name))}
    for record in records(source, 73):
        if record.text(20, 46) in series and (percent := record.signed(47, 71, record.whole(72, 73))):
            series[record.text(20, 46)][1].add(record.place, date=record.date(), rate=percent / 100)
    tables = [(name, rows.table()) for name, rows in series.values() if rows.rows]
    if not tables:
        raise InputError(f"{source.name}: is a B3 Indic file with neither the CDI nor Selic in it; {DOWNLOAD_AGAIN}")
    return Reading("B3 indicators (Indic)", tables, ["only the CDI and Selic were read; the IDI accrues from the CDI"])


@dataclass(frozen=True)
class _Vertex:
    place: str
    maturity: date
    days: int
    rate: Decimal


def _swap_rates(source: InputFile) -> Reading:
    curves: dict[date, list[_Vertex]] = {}
    for record in records(source, 72):
        if record.text(22, 26) == "PRE":
            session, rate, days = record.date(), record.signed(52, 66, 7) / 100, record.whole(47, 51)
            if rate <= -1 or not days:
                raise record.error(f"a rate of {rate:%} at {days} business days is impossible")
            vertex = _Vertex(record.place, session + timedelta(record.whole(42, 46)), days, rate)
            curves.setdefault(session, []).append(vertex)
    contracts, cdi = Rows(source.name), Rows(source.name)
    for session, curve in curves.items():
        overnight = [vertex for vertex in curve if vertex.days == 1]
        for vertex in overnight:
            cdi.add(vertex.place, date=session, rate=vertex.rate)
        with located(source.name):
            listed = [vertex for vertex in curve if DI1_FUTURE.fullmatch(di1_ticker(vertex.maturity))]
        for vertex in _bends(overnight + listed):
            contracts.add(vertex.place, date=session, maturity=vertex.maturity, settlement_rate=vertex.rate)
    tables = [(name, rows.table()) for name, rows in (("di1_settlements", contracts), ("cdi", cdi)) if rows.rows]
    if not tables:
        raise InputError(f"{source.name}: is a B3 TaxaSwap file without the PRE curve; {DOWNLOAD_AGAIN}")
    note = (
        f"{len(contracts.rows)} of {sum(map(len, curves.values()))} PRE vertices were taken as DI1 settlements: those "
        "on a DI1 maturity at which the curve bends. The file does not mark its contracts, so the last one, and any "
        "that settled in line with its neighbours, are left out with the interpolated vertices; a price report or "
        "BD_Final has them all. The one-day vertex was taken as the CDI, and other curves were not read"
    )
    return Reading("B3 swap rates (TaxaSwap)", tables, [note])


def _bends(vertices: list[_Vertex]) -> Iterator[_Vertex]:
    """Yield the vertices that must be contracts.

    B3 interpolates ln P linearly in business days between contracts, and extends the last line. So a vertex that is
    off the line through its neighbours, by more than the rounding of the three rates, cannot be an interpolated one.
    """
    curve = sorted({vertex.days: vertex for vertex in vertices}.values(), key=lambda vertex: vertex.days)
    rounding = 5e-6 if any(vertex.rate.scaleb(4) % 1 for vertex in curve) else 5e-5  # three decimals in percent, or two
    for before, vertex, after in zip(curve, curve[1:], curve[2:], strict=False):
        share = (vertex.days - before.days) / (after.days - before.days)
        terms = ((vertex, 1.0), (before, share - 1), (after, -share))
        gap = sum(weight * point.days / YEAR * math.log1p(point.rate) for point, weight in terms)
        noise = sum(abs(weight) * point.days / YEAR * rounding / float(1 + point.rate) for point, weight in terms)
        if abs(gap) > noise:
            yield vertex
