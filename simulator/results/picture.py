"""Write a picture that carries its own checksum, which later shows whether it may be drawn over.

A picture goes wherever the user says, so it leaves no record beside it as a directory's files do.
"""

import hashlib
import os
import zlib
from pathlib import Path

from simulator.errors import InputError
from simulator.files import writing_file

# The checksum is a comment just before this text, where it moves nothing that the format points to.
ENDINGS = {".png": b"\0\0\0\0IEND", ".svg": b"</svg>", ".pdf": b"startxref"}


def check_picture(path: Path) -> None:
    """Raise InputError if a file is there that is not, byte for byte, a picture that dihedge drew."""
    if path.exists() and not (path.is_file() and _is_sealed(path.read_bytes(), path.suffix.lower())):
        raise InputError(
            f"the plot '{path}' would replace a file that is not as dihedge drew it; "
            "rename or delete that file, or give the plot another name"
        )


def write_picture(path: Path, content: bytes) -> None:
    """Write a .png, .svg or .pdf file, unless that would replace a file of the user's."""
    with writing_file(Path(os.path.realpath(path))) as stream:  # a link stays a link
        stream.write(_sealed(content, path.suffix.lower()))
        stream.flush()
        os.fsync(stream.fileno())
        check_picture(path)


def _sealed(content: bytes, suffix: str) -> bytes:
    body, ending, rest = content.rpartition(ENDINGS[suffix])
    return body + _seal(content, suffix) + ending + rest


def _is_sealed(content: bytes, suffix: str) -> bool:
    body, ending, rest = content.rpartition(ENDINGS[suffix])
    unsealed = body[: -len(_seal(b"", suffix))] + ending + rest
    return _sealed(unsealed, suffix) == content


def _seal(content: bytes, suffix: str) -> bytes:
    text = f"dihedge sha256 {hashlib.sha256(content).hexdigest()}".encode()
    if suffix == ".svg":
        return b"<!-- " + text + b" -->\n"
    if suffix == ".pdf":
        return b"% " + text + b"\n"
    comment = b"Comment\0" + text
    chunk = b"tEXt" + comment
    return len(comment).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4)
