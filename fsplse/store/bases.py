"""The finite elements' modes that a study was drawn with: a NumPy archive for each tier, in `_basis/`."""

import io
import logging
from itertools import count
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from fsplse.elements.tier import Tier
from fsplse.model.domains.discretised import Bases, fingerprint
from fsplse.store.files import make_folder, write_atomically

log = logging.getLogger(__name__)

_FOLDER = "_basis"


def _path(folder: Path, identity: str, number: int) -> Path:
    return folder / _FOLDER / f"{identity}-{number}.npz"


def _read(path: Path) -> Tier | None:
    """None if it is absent or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return Tier(**stored)
    except (OSError, ValueError, TypeError, EOFError, BadZipFile):
        return None


def read_bases(folder: Path) -> Bases:
    """As far as they are whole."""
    bases: dict[str, tuple[Tier, ...]] = {}
    for identity in {path.name.partition("-")[0] for path in folder.glob(f"{_FOLDER}/[!.]*.npz")}:
        for path in (_path(folder, identity, number) for number in count(1)):
            if not (tier := _read(path)):
                break
            bases[identity] = (*bases.get(identity, ()), tier)
        if path.exists():
            log.warning(f"{path} is damaged, so its modes are computed again. They may differ within their error")
    return bases


def write_bases(folder: Path, bases: Bases) -> None:
    """And remove any others. The caller holds the folder's lock."""
    wanted = {_path(folder, own, number): tier for own, tiers in bases.items() for number, tier in enumerate(tiers, 1)}
    for path in set(folder.glob(f"{_FOLDER}/*-*.npz")) - wanted.keys():
        path.unlink()
    for path, tier in wanted.items():
        if not ((stored := _read(path)) and fingerprint((stored,)) == fingerprint((tier,))):
            make_folder(path.parent)
            np.savez(sink := io.BytesIO(), **tier._asdict())
            write_atomically(path, sink.getvalue())
