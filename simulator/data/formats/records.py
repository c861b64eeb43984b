"""The records of B3's fixed-width files. Positions count from 1, as in B3's layouts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from simulator.data.formats.b3_text import DOWNLOAD_AGAIN, day, lines
from simulator.data.reading import InputFile
from simulator.errors import InputError

START = r"\d{6}00101\d{8}"  # a sequence number, the record's type and the date


@dataclass(frozen=True)
class Record:
    source: str
    place: str
    line: str

    def text(self, first: int, last: int) -> str:
        return self.line[first - 1 : last].strip()

    def whole(self, first: int, last: int) -> int:
        digits = self.line[first - 1 : last]
        if not (digits.isascii() and digits.isdigit()):
            raise self.error(f"positions {first} to {last} hold {digits!r}, not digits")
        return int(digits)

    def decimal(self, first: int, last: int, decimals: int) -> Decimal:
        return Decimal(self.whole(first, last)).scaleb(-decimals)

    def signed(self, sign: int, last: int, decimals: int) -> Decimal:
        if self.line[sign - 1] not in "+-":
            raise self.error(f"position {sign} holds {self.line[sign - 1]!r}, not a sign")
        return Decimal(f"{self.line[sign - 1]}{self.whole(sign + 1, last)}").scaleb(-decimals)

    def date(self, first: int = 12) -> date:
        return day(self.text(first, first + 7), f"{self.source}, {self.place}:")

    def error(self, fault: str) -> InputError:
        return InputError(f"{self.source}, {self.place}: {fault}; {DOWNLOAD_AGAIN}")


def records(source: InputFile, width: int, start: str = START) -> Iterator[Record]:
    for count, line in enumerate(lines(source), 1):
        record = Record(source.name, f"line {count}", line.rstrip("\n"))
        if not line.strip().strip("\x1a"):  # DOS ends a file with this character
            continue
        if len(record.line) < width:
            raise record.error(f"has {len(record.line)} characters, where a record needs {width}")
        if not re.match(start, line):
            raise record.error("does not start as the records of this file do")
        yield record
