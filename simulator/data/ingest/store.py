"""Merging rows into the data directory, under a lock, so that each table is always whole."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from simulator.data.directory import DataDirectory
from simulator.data.ingest.reconcile import MAYBE_DERIVED, MOST_EXAMPLES, SOURCE, Joined, join, mark_derived
from simulator.data.ingest.stored_table import StoredTable
from simulator.data.raw import RawTable
from simulator.data.schemas import PU, RATE, SCHEMAS
from simulator.errors import InputError
from simulator.files import writing_file

_LOCK = ".dihedge-lock"
_LOCK_SECONDS = 600
_DRAFTS = "." + "[0-9a-f]" * 32 + ".partial"  # as `writing_file` names them


@dataclass(frozen=True)
class TableReport:
    """Each distinct row that was offered is counted once."""

    file: Path
    added: int
    unchanged: int
    filled: int
    conflicting: int
    examples: list[str]


@dataclass(frozen=True)
class Report:
    replace: bool
    tables: dict[str, TableReport] = field(default_factory=dict)

    def __str__(self) -> str:
        lines = []
        for table in self.tables.values():
            lines.append(
                f"{table.file}: {table.added:,} added, {table.unchanged:,} unchanged, {table.filled:,} filled in, "
                f"{table.conflicting:,} conflicting"
            )
            lines += [f"  {example}" for example in table.examples]
            if table.conflicting > len(table.examples):
                lines.append(f"  and {table.conflicting - len(table.examples):,} more")
        if any(table.conflicting for table in self.tables.values()):
            lines.append(
                "In each conflict the later value replaced the earlier."
                if self.replace
                else "In each conflict the earlier value was kept; --replace takes the later."
            )
        return "\n".join(lines)


def checked(name: str, raw: RawTable) -> pd.DataFrame:
    """Check `raw` by its schema, and return its rows in their order, with a PU or rate that it lacks left blank."""
    rows, _ = SCHEMAS[name].check_rows(raw)
    rows = rows.astype(dict.fromkeys(rows.select_dtypes("category").columns, str))
    if PU in rows:
        rows[PU] = raw.numbers(PU, required=False)
        rows[RATE] = raw.numbers(RATE, required=False)
        rows[MAYBE_DERIVED] = False
    return rows


def merge(
    directory: Path,
    frames: dict[str, pd.DataFrame],
    replace: bool,
    superseded: dict[str, pd.DataFrame] | None = None,
    dry_run: bool = False,
) -> Report:
    """Add rows from `checked`, or from a schema's `check`, to the named tables.

    A key may repeat, as when files overlap; a `source` column then names them in the report. In a conflict the stored
    row stands, or else the first; with `replace`, the last. A table that gains nothing is not written.
    `superseded` has the keys of stored rows that the new ones displace.
    """
    directory = Path(directory).expanduser()
    report = Report(replace)
    contents = {}
    frames = {name: frame for name, frame in frames.items() if len(frame)}
    if not frames:
        return report
    try:
        with nullcontext() if dry_run else _locked(directory):
            for name, frame in frames.items():
                displaced = (superseded or {}).get(name)
                report.tables[name], content = _merge_table(DataDirectory(directory), name, frame, replace, displaced)
                if content is not None:
                    contents[report.tables[name].file] = content
            _publish({} if dry_run else contents)
    except OSError as error:
        raise InputError(
            f"cannot update the data directory {directory} ({error.strerror or error}); check that it is a writable "
            "directory with room, and that no program has its files open, or name another with --data"
        ) from error
    return report


def fold(name: str, frame: pd.DataFrame, replace: bool) -> Joined:
    """Join the rows of `frame` that share a key, and index the result by the key."""
    key = list(SCHEMAS[name].key)
    rows = frame.set_index(key)
    turns = frame.groupby(key, sort=False).cumcount().to_numpy()  # how many earlier rows have the same key
    if PU in rows and MAYBE_DERIVED not in rows:
        rows = mark_derived(rows)
    nothing = rows.index[:0]
    folded = Joined(rows[turns == 0], nothing, nothing, [])
    for turn in range(1, turns.max() + 1):
        step = join(folded.rows, rows[turns == turn], replace)
        folded = Joined(step.rows, nothing, folded.conflicting.union(step.conflicting), folded.examples + step.examples)
    return folded


def _merge_table(
    directory: DataDirectory, name: str, frame: pd.DataFrame, replace: bool, displaced: pd.DataFrame | None
) -> tuple[TableReport, bytes | None]:
    """Return what merging would change, and the file's new content, or None if it gains nothing."""
    offered = fold(name, frame, replace)
    stored, old = _read(directory, name)
    old = offered.rows[:0] if old is None else old.set_index(list(SCHEMAS[name].key))
    distinct = old[~old.index.duplicated()]
    joined = join(distinct.assign(**{SOURCE: stored.file.name}), offered.rows, replace)

    keys = offered.rows.index
    new_keys = joined.rows.index[len(distinct) :]
    conflicting = keys.isin(offered.conflicting) | keys.isin(joined.conflicting)
    added = int((keys.isin(new_keys) & ~conflicting).sum())
    filled = int((keys.isin(joined.filled) & ~conflicting).sum())
    conflicts = int(conflicting.sum())
    examples = (joined.examples + offered.examples)[:MOST_EXAMPLES]
    report = TableReport(stored.file, added, len(keys) - added - filled - conflicts, filled, conflicts, examples)
    if displaced is None and not (len(new_keys) or len(joined.filled) or (replace and len(joined.conflicting))):
        return report, None
    # The usual reader may find meaning, such as a column under a Portuguese name, that the rewriting would miss.
    if len(old) and not SCHEMAS[name].check(stored.raw()).equals(directory.table(name)):
        raise _own_layout(stored.file)

    # Every old row is kept, even a repeated one, since the user's own columns may differ in it.
    positions = np.concatenate([distinct.index.get_indexer(old.index), np.arange(len(distinct), len(joined.rows))])
    rows = joined.rows.iloc[positions].drop(columns=[SOURCE, MAYBE_DERIVED], errors="ignore").reset_index()
    rows = rows.sort_values(list(SCHEMAS[name].key), kind="stable")
    if displaced is not None:
        rows = rows[~pd.MultiIndex.from_frame(rows[displaced.columns]).isin(pd.MultiIndex.from_frame(displaced))]
    origin = np.where(rows.index < len(old), rows.index, -1)
    changed = dict.fromkeys(rows.columns, origin < 0)
    for column in old.columns.intersection(rows.select_dtypes([float, "datetime"]).columns):
        changed[column] = old[column].reset_index(drop=True).reindex(origin).to_numpy() != rows[column].to_numpy()
    return report, stored.rewritten(rows, origin, changed)


def _read(directory: DataDirectory, name: str) -> tuple[StoredTable, pd.DataFrame | None]:
    file = directory.file_of(name)
    if file is None:
        return StoredTable(directory.path / f"{name}.csv", pa.table({})), None
    try:
        stored = StoredTable.read(file)
        return stored, checked(name, stored.raw()) if stored.cells.num_rows else None
    except ValueError as error:
        directory.table(name)  # a real fault is best told by the usual reader, which knows its line
        raise _own_layout(file) from error


def _own_layout(file: Path) -> InputError:
    return InputError(
        f"{file}: is in a layout of your own, which adding rows would not preserve; "
        "move it out of the data directory, and import it with `dihedge data import`"
    )


@contextmanager
def _locked(directory: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    directory.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(directory / _LOCK, timeout=_LOCK_SECONDS):
            for draft in directory.glob(_DRAFTS):  # left by an import that was killed
                with suppress(OSError):
                    draft.unlink()
            yield
    except Timeout:
        raise InputError(f"another import is still writing to {directory}; try again when it has ended") from None


def _publish(contents: dict[Path, bytes]) -> None:
    """Write every table to the disk before any takes its place, so that a full disk changes none."""
    with ExitStack() as drafts:
        for file, content in contents.items():
            target = file.resolve()  # a linked table stays linked
            stream = drafts.enter_context(writing_file(target))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, stream.name)
