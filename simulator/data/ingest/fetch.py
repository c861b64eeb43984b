"""Downloading the CDI and Selic from the central bank's SGS service, and DI1 prices from a user's URL."""

import codecs
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from simulator.arrays import DAY, Dates
from simulator.conventions import Calendar
from simulator.data import limits
from simulator.data.directory import DataDirectory
from simulator.data.formats.sgs import read_sgs_json
from simulator.data.ingest import store
from simulator.data.ingest.download import Reply, download, shown
from simulator.data.ingest.importer import import_files
from simulator.data.reading import Hints
from simulator.errors import InputError

_SERIES = {"cdi": 12, "selic": 11}
_LONGEST_WINDOW = np.timedelta64(3650, "D")  # under the service's ten years, however it counts them
_LARGEST_SERIES = 10 * limits.MEGABYTE  # ten years take 100 kB
_NO_VALUES = b"value(s) not found"  # the service's error for a period with nothing published
_OK = 200


def fetch_overnight(
    directory: Path, first: date, last: date, base_url: str, timeout: float, replace: bool
) -> tuple[store.Report, list[str]]:
    """Merge the days from `first` to `last` that are lacking, or with `replace` all of them. Also gives warnings."""
    wanted = Calendar.latest().business_days(first, np.datetime64(last, "D") + 1)
    held, frames, warnings = DataDirectory(directory), {}, []
    for name, series in _SERIES.items():
        lacking = np.setdiff1d(wanted, _dates(held.table(name))) if held.has(name) else wanted
        windows = _windows(wanted if replace else lacking)
        parts = [_request(base_url, name, series, *window, timeout) for window in windows]
        if found := [part for part in parts if part is not None]:
            frames[name] = pd.concat(found, ignore_index=True)
            lacking = np.setdiff1d(lacking, _dates(frames[name]))
        if len(lacking):
            days = f"{len(lacking):,} banking days from {lacking[0]} to {lacking[-1]}"
            warnings.append(f"SGS has no {name} for {days if len(lacking) > 1 else lacking[0]}")
    return store.merge(directory, frames, replace), warnings


def fetch_di1(directory: Path, url: str, timeout: float, replace: bool) -> tuple[store.Report, list[str]]:
    """Import the file at `url`. Also gives warnings."""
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
            remedy = " (to give a flag, download the file and use dihedge data import)" * (" --" in str(error))
            raise InputError(str(error).replace(str(file), shown(url)) + remedy) from None
    warnings = [note.replace(str(file), shown(url)) for note in batch.notes]
    if "di1_settlements" not in report.tables:
        warnings.append(f"{shown(url)} holds no DI1 prices")
    return report, warnings


def _dates(table: pd.DataFrame) -> Dates:
    return table["date"].to_numpy().astype(DAY)


def _windows(days: Dates) -> Iterator[tuple[date, date]]:
    """The fewest periods, both ends included, that cover `days` within the service's limit."""
    while len(days):
        count = int(days.searchsorted(days[0] + _LONGEST_WINDOW))
        yield days[0].item(), days[count - 1].item()
        days = days[count:]


def _request(base_url: str, name: str, series: int, first: date, last: date, timeout: float) -> pd.DataFrame | None:
    query = f"formato=json&dataInicial={first:%d/%m/%Y}&dataFinal={last:%d/%m/%Y}"
    url = f"{base_url.rstrip('/')}/bcdata.sgs.{series}/dados?{query}"
    reply, source = download(url, timeout, _LARGEST_SERIES, _passing_fault), f"SGS series {series}, {first} to {last}"
    if _NO_VALUES in reply.content.lower():
        return None
    if reply.status != _OK:
        said = " ".join(reply.content[:1000].decode(errors="replace").split())[:200]
        raise InputError(f"{source}: {shown(url)} answered HTTP {reply.status} {said!r}; check --sgs-url, or try later")
    raw = read_sgs_json(reply.content, source, series)
    if not len(raw):
        return None
    rows = store.checked(name, raw)
    # Asked for a period with no values, the service may send the latest one before it.
    return rows[rows["date"].between(pd.Timestamp(first), pd.Timestamp(last))]


def _passing_fault(reply: Reply) -> str | None:
    """When overloaded, the service reports success and sends no data."""
    start = reply.content.removeprefix(codecs.BOM_UTF8).lstrip()[:1]
    if reply.status != _OK or _NO_VALUES in reply.content.lower():
        return None
    return {b"": "a blank reply", b"<": "a web page in place of data"}.get(start)
