"""Writing a file so that a reader sees all of it or none."""

import os
from contextlib import suppress
from pathlib import Path

from fsplse.errors import InputError, RunError

TEMPORARY_SUFFIX = ".fsplse-tmp"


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
        remedy = "Free some space or fix the permissions, then run the same command again: finished work is kept."
        raise RunError(f"Cannot write {path}: {error.strerror}. {remedy}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def make_folder(folder: Path) -> None:
    """With its parents. Raises InputError if it cannot."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder ({error.strerror}). Choose another place.") from None


class Outputs:
    """Files that one command writes into a folder. A list of them lets its next run remove those it no longer makes."""

    def __init__(self, folder: Path) -> None:
        make_folder(folder)
        self.folder, self._list, self._written = folder, folder / "_files.txt", list[str]()
        self._earlier = self._list.read_text(errors="replace").splitlines() if self._list.is_file() else []

    def write(self, name: str, content: bytes | str) -> Path:
        """`name` is relative to the folder."""
        path = self.folder / name
        make_folder(path.parent)
        self._written.append(name)
        if name not in self._earlier:  # Listed first, so that an interrupted run leaves nothing unlisted.
            self._save([*self._earlier, *self._written])
        write_atomically(path, content.encode() if isinstance(content, str) else content, durable=False)
        return path

    def remove_stale(self) -> None:
        """What the last run wrote and this one has not."""
        for name in set(self._earlier) - set(self._written):
            path = self.folder / name
            if path.is_file() and path.resolve().is_relative_to(self.folder.resolve()):
                path.unlink()
        self._save(self._written)

    def _save(self, names: list[str]) -> None:
        write_atomically(self._list, "".join(f"{name}\n" for name in dict.fromkeys(names)).encode(), durable=False)
