"""The bundled scenario files."""

import logging
import os
from pathlib import Path

from fsplse.api.arguments import as_path
from fsplse.store.files import make_folder, write_atomically

log = logging.getLogger(__name__)


def init(folder: str | os.PathLike[str] = "configs") -> list[Path]:
    """Write the bundled scenario files, with their plug-ins and their mesh. No file is replaced.

    Args:
        folder: Where to write them.

    Returns:
        Their paths.
    """
    package = Path(__file__).parents[1]
    # A wheel carries them inside the package; a checkout has them beside it.
    bundled = next(place for place in (package / "configs", package.parent / "configs") if place.is_dir())
    make_folder(as_path("folder", folder))
    paths = []
    for source in sorted(path for path in bundled.iterdir() if path.suffix in (".yaml", ".py", ".obj")):
        paths.append(target := Path(folder) / source.name)
        if not target.exists():
            write_atomically(target, source.read_bytes())
        elif not target.is_file() or target.read_bytes() != source.read_bytes():
            log.warning(f"{target} differs from the bundled file and was kept; remove it to get the original")
    return paths
