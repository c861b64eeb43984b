"""Downloading the CDI and Selic from the central bank's SGS service, and DI1 prices from PYield or a URL."""

import io
import logging
import re
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Dates
from simulator.conventions import Calendar, sessions
from simulator.data import limits
from simulator.data.directory import DataDirectory
from simulator.data.formats.pyield import read_pyield
from simulator.data.formats.sgs import read_sgs_json
from simulator.data.ingest import store
from simulator.data.ingest.download import Reply, download, shown
from simulator.data.ingest.importer import import_files
from simulator.data.reading import Hints, InputFile
from simulator.data.text import decode
from simulator.errors import InputError

_SERIES = {"cdi": 12, "selic": 11}
_LONGEST_WINDOW = np.timedelta64(3630, "D")  # under the service's ten years, even as a retry widens it
_RETRY_LEAD = timedelta(10)  # always reaches back to a published day
_LARGEST_SERIES = 10 * limits.MEGABYTE  # ten years take 100 kB
_NO_VALUES = b"value(s) not found"  # the service's error for a period with nothing published
_NOT_DATA = {"": "a blank reply", "<": "a web page in place of data", "{": "an error object in place of data"}
_OK = 200


def fetch_overnight(
    directory: Path, first: date, last: date, base_url: str, timeout: float, replace: bool
) -> tuple[store.Report, list[str], list[str]]:
    """Merge the days from `first` to `last` that are lacking, or with `replace` all of them.

    Also return warnings, and the fault of each series that failed. What came before a failure is kept.
    """
    wanted = Calendar.latest().business_days(first, np.datetime64(last, "D") + 1)
    held = DataDirectory(directory)
    frames = {}
    warnings = []
    faults = []
    for name, series in _SERIES.items():
        lacking = np.setdiff1d(wanted, _dates(held.table(name))) if held.has(name) else wanted
        parts = []
        has_failed = False
        try:
            for window in _windows(wanted if replace else lacking):
                parts.append(_request(base_url, name, series, *window, timeout))
        except InputError as error:
            faults.append(f"{name}: {error}")
            has_failed = True
        if fetched := [part for part in parts if part is not None]:
            frames[name] = pd.concat(fetched, ignore_index=True)
            lacking = np.setdiff1d(lacking, _dates(frames[name]))
        if len(lacking) and not has_failed:
            days = f"{len(lacking):,} banking days from {lacking[0]} to {lacking[-1]}"
            warnings.append(f"SGS has no {name} for {days if len(lacking) > 1 else lacking[0]}")
    return store.merge(directory, frames, replace), warnings, faults


def fetch_di1(directory: Path, url: str, timeout: float, replace: bool) -> tuple[store.Report, list[str]]:
    """Import the file at `url`, and return the report and any warnings."""
    reply = download(url, timeout, limits.LARGEST_TABLE)
    if reply.status != _OK:
        raise InputError(f"{shown(url)}: answered HTTP {reply.status}; check --di1-url, which must need no login")
    name = re.sub(r"[^\w.-]", "_", urlsplit(url).path.rpartition("/")[2])[-100:].strip(".") or "download"
    with TemporaryDirectory(prefix="dihedge-") as folder:
        file = Path(folder) / name
        try:
            file.write_bytes(reply.content)
        except OSError as error:
            raise InputError(f"cannot save the download in {folder} ({error.strerror}); make room there") from error
        try:
            batch, report = import_files([file], directory, Hints(), replace)
        except InputError as error:
            remedy = " (to give a flag, download the file and use dihedge data import)" if " --" in str(error) else ""
            raise InputError(str(error).replace(str(file), shown(url)) + remedy) from None
    warnings = [note.replace(str(file), shown(url)) for note in batch.notes]
    if "di1_settlements" not in report.tables:
        warnings.append(f"{shown(url)} holds no DI1 prices")
    return report, warnings


def fetch_di1_history(directory: Path, first: date, last: date, replace: bool) -> tuple[store.Report, list[str]]:
    """Merge PYield's sessions from `first` to `last` that are lacking, or with `replace` all of them."""
    futures = pyield_futures()
    held = DataDirectory(directory)
    saved = io.BytesIO()
    known = set() if replace or not held.has("di1_settlements") else set(_dates(held.table("di1_settlements")).tolist())
    try:
        served = futures.datas_disponiveis("DI1").to_list()
        if wanted := [day for day in served if first <= day <= last and day not in known]:
            futures.historico(wanted, "DI1").write_parquet(saved)
    except Exception as error:  # whatever its own libraries raise
        said = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InputError(
            f"--di1: PYield failed ({said}); check the connection, run `pip install -U pyield`, or try later"
        ) from None
    warnings = [f"PYield's DI1 history ends on {max(served)}"] if served and _ends_early(max(served), last) else []
    if served and not wanted:
        return store.merge(directory, {}, replace), warnings
    content = saved.getvalue()
    reading = content and read_pyield(
        InputFile("PYield's DI1 history", content, len(content), lambda: io.BytesIO(content))
    )
    if not reading:
        raise InputError("--di1: PYield gave no DI1 settlements; run `pip install -U pyield`, or try later")
    frames = {name: store.checked(name, raw) for name, raw in reading.tables}
    return store.merge(directory, frames, replace), [*reading.notes, *warnings]


def pyield_futures() -> Any:
    """Import PYield, and return its public `futuro` module."""
    try:
        import pyield

        futures = pyield.futuro
    except (ImportError, AttributeError):
        remedy = "run `pip install 'dihedge[di1]'`"
        if sys.version_info < (3, 12):
            remedy = f"it needs Python 3.12, so {remedy} under that or a later one"
        raise InputError(f"--di1 needs the PYield library, 0.60 or later; {remedy}") from None
    logging.getLogger("pyield").addHandler(logging.NullHandler())  # else it prints a traceback of its own
    return futures


def _ends_early(served: date, last: date) -> bool:
    """Tell whether a session before today is missing. Today's may not have closed."""
    return len(sessions(served, min(last + timedelta(1), date.today()))) > 1


def _dates(table: pd.DataFrame) -> Dates:
    return table["date"].to_numpy().astype(DAY)


def _windows(days: Dates) -> Iterator[tuple[date, date]]:
    """Yield the fewest periods, both ends included, that cover `days` within the service's limit."""
    while len(days):
        count = int(days.searchsorted(days[0] + _LONGEST_WINDOW))
        yield days[0].item(), days[count - 1].item()
        days = days[count:]


def _request(base_url: str, name: str, series: int, first: date, last: date, timeout: float) -> pd.DataFrame | None:
    def url_of(start: date, end: date) -> str:
        query = f"formato=json&dataInicial={start:%d/%m/%Y}&dataFinal={end:%d/%m/%Y}"
        return f"{base_url.rstrip('/')}/bcdata.sgs.{series}/dados?{query}"

    def retry_url(attempt: int) -> str:
        # The service repeats a failure for the same last day, and may fail for a period with nothing published.
        return url_of(first - _RETRY_LEAD, last + timedelta(attempt))

    url, source = url_of(first, last), f"SGS series {series}, {first} to {last}"
    reply = download(url, timeout, _LARGEST_SERIES, _passing_fault, retry_url)
    if _NO_VALUES in reply.content.lower():
        return None
    if reply.status != _OK:
        said = " ".join(decode(reply.content[:1000], is_whole=False).split())[:200]
        raise InputError(f"{source}: {shown(url)} answered HTTP {reply.status} {said!r}; check --sgs-url, or try later")
    raw = read_sgs_json(reply.content, source, series)
    if not len(raw):
        return None
    rows = store.checked(name, raw)
    # A retry asks for more days, and for a period with no values the service may send the latest one before it.
    return rows[rows["date"].between(pd.Timestamp(first), pd.Timestamp(last))]


def _passing_fault(reply: Reply) -> str | None:
    """Describe a reply that reports success but has no data, which the service sends when overloaded."""
    start = decode(reply.content).lstrip()[:1]
    if reply.status != _OK or _NO_VALUES in reply.content.lower():
        return None
    return _NOT_DATA.get(start)
