"""Turn bytes into text, for market data, trade sheets and scenario files alike."""

import codecs
import json


def encoding_of(content: bytes, is_whole: bool = True) -> str:
    """Return UTF-8, UTF-16 or UTF-32, or else Windows-1252. Unless `is_whole`, the last character may be cut."""
    # This goes by the byte-order mark and zero bytes. A statistical detector takes short Portuguese files for UTF-16.
    encoding = json.detect_encoding(content)
    try:
        codecs.getincrementaldecoder(encoding)().decode(content, is_whole)
    except UnicodeError:
        return "cp1252" if encoding.startswith("utf-8") else encoding
    return encoding


def decode(content: bytes, is_whole: bool = True) -> str:
    """Return the text of a file, or of its first bytes, without a byte-order mark."""
    return content.removeprefix(codecs.BOM_UTF8).decode(encoding_of(content, is_whole), errors="replace")
