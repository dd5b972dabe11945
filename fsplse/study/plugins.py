"""Finding users' estimators, and carrying them to workers.

A file travels as its source text, so workers need no shared file system. Code runs only from a file that the user
passed, from an installed package's entry point, or from the program that is calling fsplse.
"""

import hashlib
import inspect
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from fsplse.errors import InputError, quoted
from fsplse.estimators.contract import Block, Task
from fsplse.estimators.estimates import Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.plugin import FunctionEstimator, PluginFunction
from fsplse.estimators.registry import ESTIMATORS
from fsplse.keys.spelling import encoding_of

ENTRY_POINTS = "fsplse.estimators"
F = TypeVar("F", bound=PluginFunction)

_declared: dict[str, PluginFunction] = {}
_loading: list[dict[str, PluginFunction]] = []  # what the file being run has declared


def estimator(name: str) -> Callable[[F], F]:
    """Declare a function `(observations, known) -> {parameter: one value for each run}` as an estimator.

    Args:
        name: What scenario files and rows call it: letters, digits and `_`.

    Returns:
        A decorator that leaves the function as it is.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]{0,62}", name, re.ASCII):
        raise InputError('An estimator needs a name of letters, digits and `_`. Write @fsplse.estimator("my_name").')
    key = _normal(name)
    if key in ESTIMATORS:
        raise InputError(f"`{name}` is a built-in estimator. Choose another name.")

    def declare(function: F) -> F:
        if any(key in names for names in _loading):
            raise InputError(f"`{name}` is declared twice")
        (_loading[-1] if _loading else _declared)[key] = function
        return function

    return declare


def _normal(name: str) -> str:
    return name.lower().replace("-", "_")


class Plugin(FunctionEstimator):
    """A user's estimator with a fingerprint of its source. What it prints goes to standard error."""

    def __init__(self, name: str, function: PluginFunction, fingerprint: str) -> None:
        super().__init__(name, function)
        self.fingerprint = fingerprint

    def fit(self, task: Task, block: Block) -> dict[str, Estimates]:
        with redirect_stdout(sys.stderr):
            return super().fit(task, block)


class FilePlugin(Plugin):
    """From a file that the user passed, which makes it a default estimator."""

    def __init__(self, name: str, path: str, source: str, fingerprint: str) -> None:
        self.name, self.fingerprint, self._path, self._source = name, fingerprint, path, source

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "function"}

    def is_default(self, known: Known, simulated: bool) -> bool:
        return True

    def prepare(self, task: Task) -> Task:
        self.function = _run_file(self._path, self._source)[self.name]
        return task


def _fingerprint(source: str) -> str:
    return hashlib.sha256("\n".join(source.splitlines()).encode(errors="replace")).hexdigest()[:16]


@cache
def _run_file(path: str, source: str) -> dict[str, PluginFunction]:
    module = types.ModuleType(f"fsplse_plugin_{_fingerprint(source)}")
    module.__file__, sys.modules[module.__name__] = path, module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)  # As for a script, the file's neighbours can be imported.
    _loading.append({})
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, path, "exec"), vars(module))
        return _loading[-1]
    except (Exception, SystemExit) as error:
        frames = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        line = frames[-1] if frames else getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}. Mend the plug-in.") from None
    finally:
        _loading.pop()


def _with_neighbours(source: str, folder: Path) -> str:
    """The source, and that of the modules and packages beside it that it may import."""
    sources, seen = [source], set[str]()
    for text in sources:
        for names in re.findall(r"(?m)^\s*(?:from|import)\s+([\w., ]+)", text):
            for name in sorted(set(re.findall(r"\w+", names)) - seen):
                seen.add(name)
                package = sorted((folder / name).rglob("*.py")) if (folder / name / "__init__.py").is_file() else []
                files = [file for file in (folder / f"{name}.py", *package) if file.is_file() and name != "fsplse"]
                sources += [file.read_text(errors="replace") for file in files]
    return "\n".join(sources)


def from_files(paths: Iterable[Path]) -> dict[str, Plugin]:
    """Run each file, and return the estimators that they declare, by name."""
    plugins: dict[str, Plugin] = {}
    for path in dict.fromkeys(paths):
        try:
            raw = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Give --plugin a Python file.") from None
        place, source = str(path.absolute()), raw.decode(encoding_of(raw), errors="replace")
        if not (names := _run_file(place, source)):
            raise InputError(
                f'{path}: the file declares no estimator. Put @fsplse.estimator("my_name") above the function.'
            )
        for name in names:
            if name in plugins:
                raise InputError(f"{path}: `{name}` is declared in another plug-in file too. Rename one.")
            plugins[name] = FilePlugin(name, place, source, _fingerprint(_with_neighbours(source, path.parent)))
    return plugins


def by_name(names: Iterable[str]) -> dict[str, Plugin]:
    """Those of the names that the calling program or an installed package provides."""
    plugins = {}
    for name in names:
        entries = [entry for entry in metadata.entry_points(group=ENTRY_POINTS) if _normal(entry.name) == name]
        if entries:
            try:
                loaded = entries[0].load()
                function = loaded if callable(loaded) else _declared[name]
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                raise InputError(
                    f"The entry point {quoted(entries[0].value)} does not load ({cause}). Reinstall it."
                ) from None
            plugins[name] = Plugin(name, function, _fingerprint(_source(inspect.getmodule(function) or function)))
        elif name in _declared:
            plugins[name] = Plugin(name, _declared[name], _fingerprint(_source(_declared[name])))
    return plugins


def _source(thing: object) -> str:
    try:
        return inspect.getsource(thing)  # type: ignore[arg-type]
    except (OSError, TypeError):  # typed at a prompt
        code = getattr(thing, "__code__", None)
        constants = [value for value in code.co_consts if not inspect.iscode(value)] if code else ()
        return repr((code.co_code, code.co_names, constants) if code else type(thing))
