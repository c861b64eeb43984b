"""Put one file in place, whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4


@contextmanager
def writing_file(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream whose content takes the place of `path` in one step, if the block succeeds."""
    draft = path.with_name(f".{uuid4().hex}.partial")
    try:
        with draft.open("xb") as stream:
            yield stream
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
