"""What every reader of users' files is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import BinaryIO, Literal, NamedTuple

from simulator.data.raw import RawTable


@dataclass(frozen=True)
class Hints:
    """What a file may not say of itself. Each is a flag of `dihedge data import`."""

    date: date | None = None  # --date
    table: str | None = None  # --table, or --series for the CDI and Selic
    unit: str | None = None  # --unit
    decimal: Literal["comma", "point"] | None = None  # --decimal
    date_order: Literal["dmy", "mdy"] | None = None  # --date-order
    sheet: str | None = None  # --sheet
    is_stored: bool = False
    """The file is a table of the data directory. What an earlier release accepted there must still open."""
    keys_alone: bool = False
    """Only the columns that identify a row are read."""


@dataclass(frozen=True)
class InputFile:
    """One file, perhaps inside archives."""

    name: str
    """How messages name it: "SPRD230202.zip!report.xml"."""
    head: bytes
    """Its first 64 KiB, by which it is recognised."""
    size: int
    open: Callable[[], BinaryIO]
    """A fresh stream of its bytes, unzipped. It need not be seekable."""


@dataclass(frozen=True)
class OptionQuote:
    """A listed option's premium or vol, which needs its day's curve to become a row of a vol table."""

    source: str
    place: str
    day: date
    product: str  # IDI, or D11 to D19
    expiry: date
    maturity: date | None  # of the DI1 delivered, if the file tells it; the expiry, for the IDI
    strike: float  # index points, or a decimal rate
    sign: int  # +1 for a call, −1 for a put
    premium: float | None
    vol: float | None


UNKNOWN_TICKERS = "rows left out for a ticker that is no option on the IDI, a DI1 or COPOM"
CURVE_BY_TENOR = (
    "is a curve by tenor, with no contracts or PUs; for DI1 settlements, import B3's price report or TaxaSwap file"
)


class LeftOut(NamedTuple):
    """What a file did not give. Of many files, each reason is told once."""

    reason: str
    number: int
    first: str
    """The place of the first."""


@dataclass(frozen=True)
class Reading:
    """What one file holds."""

    format: str
    """In words: "B3 price report"."""
    tables: list[tuple[str, RawTable]]
    """Cells for the named tidy tables, under their own column names and in decimals, yet to pass the table's schema."""
    notes: list[str] = field(default_factory=list)
    """What the user should know, such as what was left out."""
    options: list[OptionQuote] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    """Of a user's own table: which columns gave what, and which were left out."""
