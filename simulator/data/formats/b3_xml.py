"""B3's price report XML (BVBG.086 and BVBG.187), read as a stream."""

import re
from collections.abc import Iterator
from decimal import Decimal
from xml.parsers import expat

from simulator.conventions.options import OPTION_TICKER
from simulator.data.formats.b3_text import DI1_FUTURE, DOWNLOAD_AGAIN, Rows, day, number, open_text, settlements
from simulator.data.reading import Hints, InputFile, LeftOut, Reading
from simulator.errors import InputError

_RECORD_TAG = "PricRpt>"
_CHUNK = 1 << 18
_LONGEST_RECORD = 1 << 20  # real ones take 3 kB
_OPTION = re.compile(rf"TckrSymb>({OPTION_TICKER.pattern})<")
_TRADES = (
    "traded options left out, since a price report has their trades at any hour, and no closing premium "
    "(the daily bulletin has those)"
)
_FIELDS = {"Dt", "TckrSymb", "AdjstdQt", "AdjstdQtTax", "FinInstrmQty", "OpnIntrst"}


def read_price_report(source: InputFile, head: str, hints: Hints) -> Reading | None:
    if not head.startswith("<") or not any(mark in head for mark in ("urn:bvmf.", _RECORD_TAG)):
        return None
    if not any(mark in head for mark in ("BVBG.086", "BVBG.187", "bvmf.217", _RECORD_TAG)):
        raise InputError(f"{source.name}: is a B3 XML file, but not a price report; download BVBG.086 or BVBG.187")
    report = _Report(source.name)
    try:
        for piece in _pieces(source):
            report.feed(piece)
        report.parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(
            f"{source.name}, line {error.lineno}: is not whole XML ({expat.ErrorString(error.code)}); {DOWNLOAD_AGAIN}"
        ) from None
    reading = settlements("B3 price report", report.rows, report.unpriced)
    if report.traded_options:
        reading.left_out.append(
            LeftOut(_TRADES, len(report.traded_options), f"{source.name} ({report.traded_options[0]})")
        )
    return reading


def _pieces(source: InputFile) -> Iterator[str]:
    """All the text, cut after each tag that opens or closes an instrument's record."""
    with open_text(source) as stream:
        rest = stream.read(_CHUNK).lstrip()
        while True:
            *whole, rest = rest.split(_RECORD_TAG)
            yield from (piece + _RECORD_TAG for piece in whole)
            if len(rest) > _LONGEST_RECORD:
                raise InputError(f"{source.name}: has over 1 MB of text without a price record; {DOWNLOAD_AGAIN}")
            if not (chunk := stream.read(_CHUNK)):
                break
            rest += chunk
    yield rest


class _Report:
    """Expat checks every byte, but calls back into Python only within the few records that mention DI1."""

    def __init__(self, name: str) -> None:
        self.rows = Rows(name)
        self.unpriced = 0
        self.traded_options: list[str] = []
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._fields: dict[str, str] = {}
        self._text: list[str] = []
        self._line = 0

    def feed(self, piece: str) -> None:
        if "LastPric>" in piece and (option := _OPTION.search(piece)):
            self.traded_options.append(option[1])
        wanted = "DI1" in piece
        self.parser.StartElementHandler = self._start if wanted else None
        self.parser.EndElementHandler = self._end if wanted else None
        self.parser.CharacterDataHandler = self._text.append if wanted else None
        self.parser.Parse(piece, False)

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError(
            f"{self.rows.source}: declares a DOCTYPE or entities, which B3's reports never do; download it again"
        )

    def _start(self, *_: object) -> None:
        self._text.clear()

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in _FIELDS:
            self._fields[tag] = "".join(self._text).strip()
            if tag == "TckrSymb":
                self._line = self.parser.CurrentLineNumber
        elif tag == "PricRpt":
            if DI1_FUTURE.fullmatch(self._fields.get("TckrSymb", "")):
                self._keep(self._fields)
            self._fields = {}

    def _keep(self, fields: dict[str, str]) -> None:
        place = f"line {self._line} ({fields['TckrSymb']})"
        where = f"{self.rows.source}, {place}:"

        def value(tag: str) -> Decimal | None:
            if "," in fields.get(tag, ""):
                raise InputError(
                    f"{where} {tag} {fields[tag][:40]!r} has a comma; import the file as it was downloaded"
                )
            return number(fields[tag], ".", f"{where} {tag}") if fields.get(tag) else None

        pu, rate = value("AdjstdQt"), value("AdjstdQtTax")
        if pu is None and rate is None:
            self.unpriced += 1
            return
        self.rows.add(
            place,
            date=day(fields.get("Dt", ""), f"{where} TradDt", order=None),
            ticker=fields["TckrSymb"],
            settlement_pu=pu,
            settlement_rate=None if rate is None else rate / 100,
            volume=value("FinInstrmQty"),
            open_interest=value("OpnIntrst"),
        )
