"""Replacing or removing several parts, and the manifest with them, so that a fault leaves the old study or the new.

The new files are first written into `_fsplse-revision/`, which other programs ignore. Writing the list of steps there
commits them. Until then a fault leaves the old study; afterwards, whoever next locks the folder completes the steps.
"""

import json
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from fsplse.store.files import make_folder, write_atomically
from fsplse.store.manifest import MANIFEST, Manifest
from fsplse.store.parts import EncodedPart, write_part

_STAGE, _STEPS = "_fsplse-revision", "steps.json"


class Replacement(NamedTuple):
    old: Path
    new: EncodedPart | None  # None removes the part.


def revise(folder: Path, manifest: Manifest, replacements: Iterable[Replacement]) -> None:
    """Make the changes all or not at all. The caller holds the folder's lock."""
    stage = folder / _STAGE
    try:
        make_folder(stage)
        steps = [(old.name, new and write_part(stage, new).path.name) for old, new in replacements]
        manifest.write(stage)
        write_atomically(stage / _STEPS, json.dumps(steps).encode())
        settle(folder)
    except BaseException:  # Even Ctrl-C waits for the steps, which take no time.
        settle(folder)
        raise


def is_unsettled(folder: Path) -> bool:
    """Whether a revision was committed and is not complete."""
    return (folder / _STAGE / _STEPS).exists()


def settle(folder: Path) -> None:
    """Complete a committed revision, or drop one that is not. Any step can be repeated. The caller holds the lock."""
    stage = folder / _STAGE
    if is_unsettled(folder):
        for old, new in json.loads((stage / _STEPS).read_bytes()):
            old_path = folder / Path(old).name
            if new is None:
                old_path.unlink(missing_ok=True)
                continue
            # By way of the old name, so that other programs see these runs exactly once at every moment.
            _move(stage / Path(new).name, old_path)
            _move(old_path, folder / Path(new).name)
        _move(stage / MANIFEST, folder / MANIFEST)
        (stage / _STEPS).unlink()
    shutil.rmtree(stage, ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    if source.exists():
        source.replace(target)
