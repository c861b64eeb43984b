"""A run's tables to and from a directory."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from simulator.errors import InputError
from simulator.results.access import resolved, writing_to
from simulator.results.folder import WORKSPACE, drafting, install
from simulator.results.manifest import MANIFEST, read_manifest, write_manifest
from simulator.results.table_file import read_table, write_table
from simulator.results.tables import FORMAT, STANDARD_TABLES, RunTables

_BOOKKEEPING = ("files", "tables")
_REMEDY = "Restore the file, or run the scenario again."


def write_tables(tables: RunTables, directory: str | Path, format: str = "csv") -> None:
    """Write every table, as "csv" or "parquet", and then run.json. Call it inside `publishing` to be atomic."""
    if format not in ("csv", "parquet"):
        raise InputError(f'output format {format!r} is unknown. Use "csv" or "parquet".')
    for name in tables.extras:
        if name in STANDARD_TABLES or not re.fullmatch(r"[a-z][a-z0-9_]*", name):
            raise InputError(
                f"{name!r} cannot name an extra table. Use lower-case letters, digits and underscores, "
                f"and none of: {', '.join(STANDARD_TABLES)}."
            )
    directory = Path(directory)
    frames = {name: getattr(tables, name) for name in STANDARD_TABLES} | tables.extras
    with writing_to(directory):
        directory.mkdir(parents=True, exist_ok=True)
        written: dict[str, dict[str, Any]] = {}
        for name, frame in frames.items():
            file = f"{name}.{format}"
            written[name] = {"file": file, "rows": len(frame), "columns": write_table(frame, directory / file)}
        files = sorted([MANIFEST, *(table["file"] for table in written.values())])
        write_manifest(directory, {"format": FORMAT, **tables.info, "files": files, "tables": written})


def read_run(directory: str | Path) -> RunTables:
    """Read a run back with the values and types it was written with. Raises InputError if that cannot be done."""
    directory = Path(directory).expanduser()
    if not directory.is_dir():
        raise InputError(f"{directory} is not a directory. Give the directory that a run was written to.")
    try:
        manifest = read_manifest(directory)
    except InputError as error:
        if (directory / WORKSPACE).exists():
            raise InputError(
                f"A run is replacing {directory}, or was killed as it did. "
                f"Try again, or bring the earlier run back with: dihedge report {directory}"
            ) from None
        raise InputError(f"{error}. Give the directory that a run was written to, or run it again.") from None
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{directory} is a run in format {manifest['format']}, and this version reads up to format {FORMAT}. "
            "Upgrade dihedge."
        )
    try:
        frames = {name: _read(directory, table) for name, table in manifest["tables"].items()}
        standard = {name: frames.pop(name) for name in STANDARD_TABLES}
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{directory / MANIFEST} no longer describes the run's tables. {_REMEDY}") from None
    info = {key: value for key, value in manifest.items() if key not in _BOOKKEEPING}
    return RunTables(**standard, info=info, extras=frames)


@contextmanager
def amending(directory: str | Path) -> Iterator[tuple[RunTables, Path]]:
    """Yield a run's tables and an empty directory, whose files join the run if the block succeeds."""
    run = resolved(directory)
    if not ((run / MANIFEST).is_file() or (run / WORKSPACE).is_dir()):
        read_run(directory)  # says what is wrong, before a lock is made in something that is no run
    with drafting(run) as drafts:
        yield read_run(directory), drafts
        manifest = read_manifest(run)
        if added := [file.name for file in drafts.iterdir() if file.name not in manifest["files"]]:
            write_manifest(drafts, manifest | {"files": sorted([*manifest["files"], *added], key=str)})
        install(drafts, run, may_rename=True)


def _read(directory: Path, table: dict[str, Any]) -> pd.DataFrame:
    path = directory / Path(table["file"]).name
    if not path.is_file():
        raise InputError(f"{path} is missing. {_REMEDY}")
    try:
        frame = read_table(path, table["columns"])
    except (OSError, ValueError) as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError(
            f"{path} is not as the run wrote it, perhaps saved by a spreadsheet: {cause}. {_REMEDY}"
        ) from None
    if len(frame) != table["rows"]:
        raise InputError(f"{path} has {len(frame):,} rows, but the run wrote {table['rows']:,}. {_REMEDY}")
    return frame
