"""The modules beside a plug-in's file. Each file gets its own, as they were when it was read.

Python keeps one module of a name for the whole process, and never reads it again. So a plug-in's neighbours are in
`sys.modules` only while its code runs.
"""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType


def read_neighbours(source: str, folder: Path) -> dict[Path, bytes]:
    """The files of the modules and packages in `folder` that the source may import, directly or through them."""
    texts, seen, files = [source], {"fsplse"}, {}
    for text in texts:
        for names in re.findall(r"(?m)^\s*(?:from|import)\s+([\w., ]+)", text):
            for name in sorted(set(re.findall(r"\w+", names)) - seen):
                seen.add(name)
                package = sorted((folder / name).rglob("*.py")) if (folder / name / "__init__.py").is_file() else []
                for file in filter(Path.is_file, (folder / f"{name}.py", *package)):
                    files[file] = file.read_bytes()
                    texts.append(files[file].decode(errors="replace"))
    return files


def _is_library(folder: str | Path) -> bool:
    return Path(folder).name in ("site-packages", "dist-packages")


def _is_installed(name: str) -> bool:
    libraries = list(filter(_is_library, sys.path))
    return name in sys.stdlib_module_names or PathFinder.find_spec(name, libraries) is not None


class Neighbours(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """Imports from the files' bytes. An installed package of the same name goes first."""

    def __init__(self, folder: Path, files: dict[Path, bytes]) -> None:
        self._folder, self._files, self._modules = folder, files, dict[str, ModuleType]()
        self._added: list[str] = []  # to `sys.path`, by the plug-in
        tops = {file.relative_to(folder).parts[0].removesuffix(".py") for file in files}
        self._names = {name for name in tops if not _is_installed(name)}

    def _file_of(self, name: str) -> Path | None:
        base = self._folder.joinpath(*name.split("."))
        return next((file for file in (base / "__init__.py", base.with_suffix(".py")) if file in self._files), None)

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        file = self._file_of(name) if name.partition(".")[0] in self._names else None
        return spec_from_file_location(name, file, loader=self) if file else None

    def get_filename(self, name: str) -> str:
        return str(self._file_of(name))

    def get_data(self, path: str) -> bytes:
        return self._files[Path(path)] if Path(path) in self._files else Path(path).read_bytes()

    def _take_out(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in self._names}

    def _is_own(self, module: ModuleType | None) -> bool:
        """Whether it was found in the file's folder, or in one that the plug-in put on the path."""
        spec = getattr(module, "__spec__", None)
        places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
        folders = {Path(entry).resolve() for entry in (str(self._folder), *self._added) if not _is_library(entry)}
        return any(Path(place).resolve().parent in folders for place in places)

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Run the plug-in's code inside this."""
        hidden, path, writes_bytecode = self._take_out(), sys.path[:], sys.dont_write_bytecode
        sys.modules.update(self._modules)
        before = set(sys.modules)
        sys.meta_path.insert(0, self)
        sys.path[:] = [*self._added, *path, str(self._folder)]  # What the source does not name is read from the disk.
        sys.dont_write_bytecode = True  # Bytecode would hide an edit made within the same second.
        try:
            yield
        finally:
            self._added = [entry for entry in dict.fromkeys(sys.path) if entry not in (*path, str(self._folder))]
            new = (name for name in set(sys.modules) - before if "." not in name)
            self._names |= {name for name in new if self._is_own(sys.modules[name])}
            self._modules, sys.path[:], sys.dont_write_bytecode = self._take_out(), path, writes_bytecode
            sys.modules.update(hidden)
            sys.meta_path.remove(self)

    def changed_in_this_process(self) -> Iterator[str]:
        """Numbers and texts that the calling program's own import of a neighbour holds other values of."""
        for name, own in self._modules.items():
            theirs = sys.modules.get(name)
            if getattr(theirs, "__file__", None) == getattr(own, "__file__", ""):
                plain = {key: v for key, v in vars(own).items() if isinstance(v, int | float | str) and key[:2] != "__"}
                yield from (f"{name}.{key}" for key, v in plain.items() if repr(getattr(theirs, key, v)) != repr(v))
