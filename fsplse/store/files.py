"""Writing a file so that a reader sees all of it or none."""

import os
from contextlib import suppress
from pathlib import Path

from fsplse.errors import InputError, RunError

TEMPORARY_SUFFIX = ".fsplse-tmp"


def cannot_write(path: Path, error: OSError) -> RunError:
    """To raise. The system's own message often names no file."""
    remedy = "Free some space or fix the permissions, then run the same command again: finished work is kept."
    return RunError(f"Cannot write {path}: {error.strerror}. {remedy}")


def write_atomically(path: Path, content: bytes, durable: bool = True) -> None:
    """Raises RunError if it cannot. A `durable` file survives a power cut too."""
    # pyarrow skips names with a leading dot, and DuckDB's *.parquet skips the other suffix.
    temporary = path.with_name(f".{path.name}{TEMPORARY_SUFFIX}")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def make_folder(folder: Path) -> None:
    """With its parents. Raises InputError if it cannot."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder ({error.strerror}). Choose another place.") from None
