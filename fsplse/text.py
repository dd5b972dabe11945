"""A user's file as text, however it was saved."""

import io
from typing import BinaryIO, TextIO

_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def as_text(file: BinaryIO) -> TextIO:
    """From its start, with plain line ends. A byte that makes no character becomes U+FFFD."""
    import chardet

    found = chardet.detect(file.read(2**20), max_bytes=2**20, include_encodings=_ENCODINGS)["encoding"]
    file.seek(0)
    return io.TextIOWrapper(file, "utf-8" if found in (None, "ascii") else found, errors="replace")
