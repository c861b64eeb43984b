"""The directory that holds a user's market data."""

import hashlib
import os
from pathlib import Path

import pandas as pd
import platformdirs
import pyarrow as pa

from simulator.data.limits import LARGEST_TABLE
from simulator.data.schemas import SCHEMAS
from simulator.data.tabular.user_tables import SUFFIXES, read_table
from simulator.errors import InputError, option


def default_data_directory() -> Path:
    """$DIHEDGE_DATA, else this user's data directory. It need not exist."""
    chosen = os.environ.get("DIHEDGE_DATA")
    return Path(chosen).expanduser() if chosen else platformdirs.user_data_path("dihedge", appauthor=False)


class DataDirectory:
    """Tidy tables, each read and checked on first use. `hashes` maps each file read to the SHA-256 of its bytes."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self.hashes: dict[str, str] = {}
        self._tables: dict[str, pd.DataFrame] = {}

    def __repr__(self) -> str:
        return f"DataDirectory({str(self.path)!r})"

    def has(self, name: str) -> bool:
        """Whether the table has a file, valid or not."""
        return name in self._tables or self.file_of(name) is not None

    def table(self, name: str) -> pd.DataFrame:
        """The table, sorted and with all its columns."""
        if name not in self._tables:
            self._tables[name] = self._load(name)
            pa.default_memory_pool().release_unused()  # Arrow keeps several times the file's size
        return self._tables[name].copy(deep=False)

    def keys(self, name: str) -> pd.DataFrame:
        """The table, with only the columns that identify a row filled in."""
        return self._load(name, keys_alone=True)

    def file_of(self, name: str) -> Path | None:
        if name not in SCHEMAS:
            raise InputError(f"there is no table called {name!r}; the tables are {', '.join(SCHEMAS)}")
        names = {name + suffix for suffix in SUFFIXES}
        try:
            # Case is ignored so that a directory means the same on every operating system.
            files = sorted(file for file in self.path.iterdir() if file.name.lower() in names)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be listed ({error.strerror}); check its permissions") from error
        if len(files) > 1:
            listed = " and ".join(file.name for file in files)
            raise InputError(f"{self.path}: {listed} each hold the table {name}; keep only one of them")
        return files[0] if files else None

    def _load(self, name: str, keys_alone: bool = False) -> pd.DataFrame:
        file = self.file_of(name)
        if file is None:
            raise InputError(self._absence(name))
        try:
            with file.open("rb") as stream:
                content = stream.read(LARGEST_TABLE + 1)  # the reader refuses a file that is over the limit
        except OSError as error:
            raise InputError(f"{file}: cannot be read ({error.strerror}); check that it is a readable file") from error
        frame = SCHEMAS[name].check(read_table(file, content, keys_alone))
        self.hashes[file.name] = hashlib.sha256(content).hexdigest()
        return frame

    def _absence(self, name: str) -> str:
        wanted = f"{name}.csv (or .csv.gz, .xlsx or .parquet) with the columns {SCHEMAS[name].describe()}"
        another = f"name another directory with {option('data')}, market.data or $DIHEDGE_DATA"
        if self.path.is_dir():
            return f"the data directory {self.path} has no {name} table; add {wanted}, or {another}"
        problem = "is not a directory" if self.path.exists() else "does not exist"
        return (
            f"the data directory {self.path} {problem}; it should hold {wanted}. "
            f"Create it with `dihedge data import FILE...`, or {another}"
        )


def open_data(directory: str | Path | None) -> DataDirectory:
    return DataDirectory(default_data_directory() if directory is None else directory)
