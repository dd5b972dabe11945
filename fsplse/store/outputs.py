"""The files that one command writes into a folder, which replace those of its last run as one set.

They are first written into a hidden folder there, under a lock. All the old files then go, and only then do the new
ones move in. So a fault leaves the old set whole or, in that last instant, a part of one set, but no mixture.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fsplse.errors import InputError
from fsplse.store.files import cannot_write, make_folder, write_atomically
from fsplse.store.folder import holding_lock

_STAGE, _LIST = ".fsplse-new", "_files.txt"


class Outputs:
    def __init__(self, folder: Path) -> None:
        self.folder, self.stage, self._names = folder, folder / _STAGE, dict[str, None]()

    def write(self, name: str, content: bytes | str) -> Path:
        """`name` is relative to the folder. Returns the path that the file will have."""
        try:
            (self.stage / name).parent.mkdir(parents=True, exist_ok=True)
            (self.stage / name).write_bytes(content.encode() if isinstance(content, str) else content)
        except OSError as error:
            raise cannot_write(self.folder / name, error) from None
        self._names[name] = None
        return self.folder / name

    def _list(self, names: list[str]) -> None:
        write_atomically(self.folder / _LIST, "".join(f"{name}\n" for name in dict.fromkeys(names)).encode(), False)

    def swap(self) -> None:
        """The file that was written last, which is the page, is the first to go and the last to come."""
        listing, names = self.folder / _LIST, list(self._names)
        earlier = listing.read_text(errors="replace").splitlines() if listing.is_file() else []
        for path in (self.folder / name for name in names):
            make_folder(path.parent)
            if path.is_dir():
                raise InputError(f"{path}: a folder is in the way of this file. Move it, or choose another place.")
        self._list([*earlier, *names])  # first, so that an interrupted run leaves nothing unlisted
        try:
            for path in (self.folder / name for name in reversed([*earlier, *names])):
                if path.is_file() and path.resolve().is_relative_to(self.folder.resolve()):
                    path.unlink()
            for name in names:
                shutil.move(self.stage / name, path := self.folder / name)
        except OSError as error:
            raise cannot_write(path, error) from None
        self._list(names)


@contextmanager
def replacing_files(folder: Path) -> Iterator[Outputs]:
    """Another run for that folder waits its turn. Files that no run wrote stay."""
    with holding_lock(folder, ".fsplse-lock", waits=True):
        outputs = Outputs(folder)
        shutil.rmtree(outputs.stage, ignore_errors=True)  # of a run that was killed
        try:
            yield outputs
            outputs.swap()
        finally:
            shutil.rmtree(outputs.stage, ignore_errors=True)
