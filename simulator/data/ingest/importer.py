"""Reading a user's files, all of them before anything is written, and merging them into the data directory."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from simulator.data.directory import DataDirectory
from simulator.data.formats import recognise
from simulator.data.ingest import archives, store
from simulator.data.ingest.reconcile import SOURCE
from simulator.data.reading import Hints, LeftOut, OptionQuote
from simulator.data.tabular import user_tables
from simulator.errors import InputError

_FAULTS_SHOWN = 10
_PLACES_SHOWN = 3
_PRICE_REPORT = b"urn:bvmf."


@dataclass
class Batch:
    """What was read: rows by table, the names of the files by format, and what the user should know."""

    frames: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    files: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)
    options: list[OptionQuote] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


def import_files(
    paths: Iterable[str | os.PathLike[str]],
    directory: Path,
    hints: Hints,
    replace: bool = False,
    progress: Callable[[float], None] | None = None,
) -> tuple[Batch, store.Report]:
    """If any file is bad, raises one InputError that names the bad ones, and writes nothing."""
    files, batch, faults = archives.list_files(paths), Batch(), []
    for file in files:
        try:
            _read_file(file, hints, batch)
        except InputError as error:
            faults.append(str(error))
        if progress:
            progress(1 / len(files))
    if faults:
        raise InputError(faults[0] if len(files) == 1 else _list_faults(faults, len(files)))
    superseded = _check_options(batch, directory, replace) if batch.options or "option_prices" in batch.frames else {}
    batch.notes[:0] = _told_once(batch.left_out)
    return batch, store.merge(directory, _joined(batch.frames), replace, superseded)


def _joined(frames: dict[str, list[pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    return {name: pd.concat(parts, ignore_index=True) for name, parts in frames.items()}


def _told_once(left_out: list[LeftOut]) -> Iterator[str]:
    for reason in dict.fromkeys(each.reason for each in left_out):
        found = [each for each in left_out if each.reason == reason]
        number, places = sum(each.number for each in found), list(dict.fromkeys(each.first for each in found))
        shown = ", ".join([places[0], *(re.split(r"[!/\\]", place)[-1] for place in places[1:_PLACES_SHOWN])])
        yield f"{reason}: {number:,}, {'namely' if number == len(places) <= _PLACES_SHOWN else 'such as'} {shown}"


def _check_options(batch: Batch, directory: Path, replace: bool) -> dict[str, pd.DataFrame]:
    """Notes unsound premiums, and adds the older files' vols. Returns the stored rows that those displace."""
    from simulator.data.ingest.option_market import OptionMarket
    from simulator.data.ingest.smiles import to_smiles

    frames = _joined(batch.frames)
    market = OptionMarket(DataDirectory(directory), frames, replace)
    if "option_prices" in frames:
        prices, older = frames["option_prices"], {quote.source for quote in batch.options}
        prices = prices[~prices[SOURCE].isin(older)].drop_duplicates(
            ["date", "ticker"], keep="last" if replace else "first"
        )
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


def _read_file(file: Path, hints: Hints, batch: Batch) -> None:
    versions = defaultdict(list)
    with closing(archives.sources(file)) as sources:
        for source in sources:
            reading = recognise.read_known(source, hints) or user_tables.read_user_table(source, hints)
            batch.files[reading.format].append(source.name)
            batch.notes += [note if source.name in note else f"{source.name}: {note}" for note in reading.notes]
            batch.options += reading.options
            batch.left_out += reading.left_out
            for name, raw in reading.tables:
                frame = store.checked(name, raw).assign(**{SOURCE: source.name})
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
