"""Reading a user's files, all of them before anything is written, and merging them into the data directory."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from simulator.data import archives
from simulator.data.directory import DataDirectory
from simulator.data.formats import recognise
from simulator.data.formats.b3_csv import is_named_as_bulletin
from simulator.data.ingest import store
from simulator.data.ingest.reconcile import SOURCE
from simulator.data.notation import file_name
from simulator.data.reading import Hints, LeftOut, OptionQuote
from simulator.data.tabular import user_tables
from simulator.errors import InputError

_FAULTS_SHOWN = 10
_PLACES_SHOWN = 3
_EMPTY = "empty files and archives, as for a day without a session"
_DOCUMENTS = "documents and pictures left out"
_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".url")
_PRICE_REPORT = b"urn:bvmf."


@dataclass
class Described:
    """How one file was read."""

    name: str
    format: str
    columns: list[str]
    tables: list[str] = field(default_factory=list)


@dataclass
class Batch:
    """What was read: rows by table, the names of the files by format, and what the user should know."""

    frames: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    files: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    readings: list[Described] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    options: list[OptionQuote] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


def import_files(
    paths: Iterable[str | os.PathLike[str]],
    directory: Path,
    hints: Hints,
    replace: bool = False,
    progress: Callable[[float], None] | None = None,
    dry_run: bool = False,
) -> tuple[Batch, store.Report]:
    """Read files and merge them into the directory. If any is bad, write nothing and raise one error for them all."""
    files = archives.list_files(paths)
    batch = Batch()
    faults = []
    for file in files:
        try:
            _read_file(file, hints, batch, len(files) > 1)
        except InputError as error:
            faults.append(str(error))
        if progress:
            progress(1 / len(files))
    if faults:
        raise InputError(faults[0] if len(files) == 1 else _list_faults(faults, len(files)))
    if not batch.files:
        raise InputError(
            f"{batch.left_out[0].first}: is empty or holds no data; download it again, for a day with a session"
        )
    superseded = _check_options(batch, directory, replace) if batch.options or "option_prices" in batch.frames else {}
    batch.notes[:0] = _told_once(batch.left_out)
    return batch, store.merge(directory, _joined(batch.frames), replace, superseded, dry_run)


def _extent(name: str, frame: pd.DataFrame) -> str:
    days = frame.iloc[:, 0]
    text = f"{name}: {len(frame):,} rows, {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}"
    for column in frame.columns.intersection(["rate", "settlement_rate", "settlement_pu", "vol", "premium"]):
        if frame[column].notna().any():
            style = ",.2f" if column in ("settlement_pu", "premium") else ".3%"
            text += f"; {column} {frame[column].min():{style}} to {frame[column].max():{style}}"
    return text


def _joined(frames: dict[str, list[pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    return {name: pd.concat(parts, ignore_index=True) for name, parts in frames.items()}


def _told_once(left_out: list[LeftOut]) -> Iterator[str]:
    """Yield one note for each reason for leaving something out, with its first few places."""
    for reason in dict.fromkeys(entry.reason for entry in left_out):
        entries = [entry for entry in left_out if entry.reason == reason]
        number = sum(entry.number for entry in entries)
        places = list(dict.fromkeys(entry.first for entry in entries))
        shown = ", ".join([places[0], *map(file_name, places[1:_PLACES_SHOWN])])
        yield f"{reason}: {number:,}, {'namely' if number == len(places) <= _PLACES_SHOWN else 'such as'} {shown}"


def _check_options(batch: Batch, directory: Path, replace: bool) -> dict[str, pd.DataFrame]:
    """Note unsound premiums, and add the vols of B3's older files. Return the stored rows that those displace."""
    from simulator.data.ingest.option_market import OptionMarket
    from simulator.data.ingest.smiles import to_smiles

    frames = _joined(batch.frames)
    market = OptionMarket(DataDirectory(directory), frames, replace)
    if "option_prices" in frames:
        older = {quote.source for quote in batch.options}
        prices = frames["option_prices"]
        prices = prices[~prices[SOURCE].isin(older)]
        prices = prices.drop_duplicates(["date", "ticker"], keep="last" if replace else "first")
        for reason, place in market.faulty_premiums(prices):
            batch.left_out.append(LeftOut(f"premiums that are stored but give no vol, since {reason}", 1, place))
    smiles = to_smiles(batch.options, market, replace)
    for name, parts in smiles.frames.items():
        batch.frames[name] += parts
    if smiles.lacking and not batch.frames:
        raise InputError("\n  ".join(["nothing was imported:", *smiles.lacking[:_FAULTS_SHOWN]]))
    batch.notes += smiles.notes
    superseded = _joined(smiles.superseded)
    batch.notes += [
        f"{name}: {len(keys):,} rows gave way to new vols at their strikes" for name, keys in superseded.items()
    ]
    return superseded


def _read_file(file: Path, hints: Hints, batch: Batch, has_company: bool) -> None:
    versions = defaultdict(list)
    with closing(archives.sources(file)) as sources:
        for source in sources:
            is_empty = not (source.size or is_named_as_bulletin(source.name))
            if is_empty or ((has_company or "!" in source.name) and source.name.lower().endswith(_NOT_DATA)):
                batch.left_out.append(LeftOut(_EMPTY if is_empty else _DOCUMENTS, 1, source.name))
                continue
            reading = recognise.read_known(source, hints) or user_tables.read_user_table(source, hints)
            batch.files[reading.format].append(source.name)
            batch.notes += [note if source.name in note else f"{source.name}: {note}" for note in reading.notes]
            batch.readings.append(Described(source.name, reading.format, reading.columns))
            batch.options += reading.options
            batch.left_out += reading.left_out
            for name, raw in reading.tables:
                frame = store.checked(name, raw).assign(**{SOURCE: source.name}).drop_duplicates()
                batch.readings[-1].tables.append(_extent(name, frame))
                if _PRICE_REPORT in source.head:
                    versions[name, source.name.rpartition("!")[0]].append(frame)
                else:
                    batch.frames[name].append(frame)
    # The exchange zips the successive versions of a day's report together, and their names sort by time.
    for (name, archive), frames in versions.items():
        if len(frames) > 1:
            latest = store.fold(name, pd.concat(frames, ignore_index=True), replace=True)
            frames = [latest.rows.reset_index()]
            if revised := len(latest.conflicting):
                batch.notes.append(f"{archive}: its price reports differ in {revised:,} rows; the last by name is used")
        batch.frames[name] += frames


def _list_faults(faults: list[str], files: int) -> str:
    lines = [f"nothing was imported, because {len(faults):,} of the {files:,} files cannot be used:"]
    lines += faults[:_FAULTS_SHOWN]
    if len(faults) > _FAULTS_SHOWN:
        lines.append(f"and {len(faults) - _FAULTS_SHOWN:,} more")
    return "\n  ".join(lines)
