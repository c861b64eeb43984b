"""Open a Parquet file that is held in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from simulator.errors import InputError

PARQUET_MAGIC = b"PAR1"


@contextmanager
def open_parquet(source: str, content: bytes) -> Iterator[Any]:
    """Yield Arrow's ParquetFile. Damage that the block meets while reading it becomes an InputError."""
    from pyarrow.parquet import ParquetFile  # slow to import

    try:
        yield ParquetFile(pa.BufferReader(content))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source}: is not a readable Parquet file ({error}); save or download it again") from error
