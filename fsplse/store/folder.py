"""A study's folder as a whole: finding it and locking it."""

import errno
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from fsplse.errors import InputError
from fsplse.store.files import TEMPORARY_SUFFIX, make_folder
from fsplse.store.manifest import MANIFEST
from fsplse.store.parts import own_files
from fsplse.store.revision import is_unsettled, settle

log = logging.getLogger(__name__)


@contextmanager
def holding_lock(folder: Path, name: str, waits: bool) -> Iterator[None]:
    """The operating system holds it, so it ends with the process however that ends."""
    make_folder(folder)
    lock, writer = FileLock(folder / name), "`fsplse`" if waits else "`fsplse simulate`"
    try:
        if cause := _why_no_locks(folder / name):
            log.warning(
                f"{folder}: this file system has no locks ({cause}), so nothing stops a second {writer} from "
                "writing here. Do not start one."
            )
        else:
            lock.acquire(timeout=0.5)  # A killed driver's workers need a moment to follow it.
    except Timeout:
        if not waits:
            remedy = "Wait for it, or choose another --out."
            raise InputError(f"{folder}: another {writer} is writing here. {remedy}") from None
        log.info(f"{folder}: waiting for another {writer} that is writing here")
        lock.acquire()
    except OSError as error:
        raise InputError(f"{folder}: cannot write here ({error.strerror}). Choose another --out.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """A study's, cleared of what a killed process left."""
    with holding_lock(folder, "_lock", waits=False):
        for leftover in folder.glob(f".*{TEMPORARY_SUFFIX}"):
            leftover.unlink()
        settle(folder)
        yield


def _why_no_locks(path: Path) -> str | None:
    """filelock takes most of these errors to mean that another process has the lock."""
    if sys.platform == "win32":
        return None
    import fcntl

    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return None if error.errno in (errno.EWOULDBLOCK, errno.EACCES) else error.strerror
    return None


def make_readable(folder: Path) -> None:
    """Complete a revision that a killed process left half done."""
    try:
        if is_unsettled(folder):
            with locked(folder):
                pass
    except InputError as error:
        if is_unsettled(folder):  # Otherwise the process that holds the lock has just completed it.
            raise InputError(f"A change to the stored study is half done and cannot be completed. {error}") from None


def find_studies(paths: Iterable[Path]) -> list[Path]:
    """Each path is a study's folder or a folder of them."""
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.is_dir():
            cause = "this is not a folder" if path.exists() else "there is no such folder"
            raise InputError(f"{path}: {cause}. Give a folder that `fsplse simulate` wrote, such as results/.")
        children = [child for child in sorted(path.iterdir()) if child.is_dir() and child.name[0] not in "._"]
        studies = [path] if _is_study(path) else [child for child in children if _is_study(child)]
        if not studies:
            raise InputError(f"{path}: the folder holds no study. Run `fsplse simulate FILE --out {path}` first.")
        for study in studies:
            found.setdefault(study.resolve(), study)
    return list(found.values())


def _is_study(folder: Path) -> bool:
    return (folder / MANIFEST).exists() or bool(own_files(folder))
