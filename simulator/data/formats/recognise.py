"""Recognising the files that B3, the central bank and PYield publish, by their content."""

import re

from simulator.data.formats.b3_csv import read_b3_csv
from simulator.data.formats.b3_page import read_settlement_page
from simulator.data.formats.b3_xml import read_price_report
from simulator.data.formats.fixed_width import read_fixed_width
from simulator.data.formats.option_files import read_option_file
from simulator.data.formats.pyield import read_pyield
from simulator.data.formats.sgs import read_sgs
from simulator.data.parquet import PARQUET_MAGIC
from simulator.data.reading import Hints, InputFile, Reading
from simulator.data.text import decode
from simulator.errors import InputError

_TEXT_READERS = (read_price_report, read_settlement_page, read_option_file, read_fixed_width, read_sgs, read_b3_csv)

# How a file begins, and what to tell whoever brings it.
_NOT_READ = {
    r"[^\r\n]*\(contrato = [^\r\n]*\s+MERCADO ": (
        "is a BM&F bulletin in the layout of 1997, which is not read; "
        "copy its settlements into a table with the columns date, maturity and settlement_pu"
    ),
    r"ANBIMA - [^@]*(?<!Titulo)@": (
        "is an ANBIMA file of other papers than federal bonds, which no table takes; leave it out of the import"
    ),
    r'(?s)\{.*"(BizSts|SctyQtn)"': (
        "is B3's intraday quote, which has no settlement for its own day; download the price report after the close"
    ),
}


def read_known(source: InputFile, hints: Hints) -> Reading | None:
    """Read an unzipped file, or return None if it is in none of the published formats."""
    if source.head.startswith(PARQUET_MAGIC):
        return read_pyield(source)
    head = decode(source.head, is_whole=False).lstrip()
    if "\0" in head[:1024]:
        return None
    for start, message in _NOT_READ.items():
        if re.match(start, head[:2048]):
            raise InputError(f"{source.name}: {message}")
    for read in _TEXT_READERS:
        if reading := read(source, head, hints):
            return reading
    return None
