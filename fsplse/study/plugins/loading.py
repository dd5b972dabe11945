"""Finding users' estimators, and carrying them to workers.

A file travels as its source text and that of the modules beside it, so workers need no shared file system. Code runs
only from a file that the user passed, from an installed package's entry point, or from the program that calls fsplse.
"""

import hashlib
import inspect
import io
import logging
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from dataclasses import dataclass, field
from functools import lru_cache
from importlib import metadata
from importlib.util import decode_source
from pathlib import Path
from typing import Any, TypeVar
from uuid import UUID, uuid4

from fsplse.errors import InputError, listed, quoted
from fsplse.estimators.contract import Block, Task
from fsplse.estimators.estimates import Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.plugin import Declaration, FunctionEstimator, PluginFunction, Truth
from fsplse.estimators.registry import is_reserved
from fsplse.keys.spelling import word
from fsplse.study.plugins.neighbours import Neighbours, read_neighbours
from fsplse.text import as_text

log = logging.getLogger(__name__)

ENTRY_POINTS = "fsplse.estimators"
F = TypeVar("F", bound=PluginFunction)

_declared: dict[str, Declaration] = {}
_loading: list[dict[str, Declaration]] = []  # what the file being run has declared


def estimator(name: str, targets: Mapping[str, Truth] | None = None) -> Callable[[F], F]:
    """Declare a function `(observations, known) -> {parameter: one value for each run}` as an estimator.

    It may return an `Estimate` in place of the values. Any further arguments are its options.

    Args:
        name: What scenario files and rows call it: letters, digits and `_`.
        targets: What it estimates, beside or in place of the unknowns. Each name has a function that gives its true
            value, from a dictionary of the scenario's keys and the estimator's options.

    Returns:
        A decorator that leaves the function as it is.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]{0,62}", name, re.ASCII):
        raise InputError('An estimator needs a name of letters, digits and `_`. Write @fsplse.estimator("my_name").')
    key = str(word(name))
    if is_reserved(key):
        raise InputError(f"`{name}` is a built-in estimator. Choose another name.")
    targets = {} if targets is None else targets
    if not isinstance(targets, Mapping) or not all(map(callable, targets.values())):
        raise InputError('`targets` gives each name a function, as {"variance": lambda keys: keys["sigma"] ** 2}')
    for target in targets:
        if not (isinstance(target, str) and 0 < len(target.strip()) == len(target) <= 60 and target.isprintable()):
            raise InputError(f"the name of the target {quoted(target)} must be one line of 1 to 60 characters")
    truths = dict(targets)

    def declare(function: F) -> F:
        if any(key in names for names in _loading):
            raise InputError(f"`{name}` is declared twice")
        (_loading[-1] if _loading else _declared)[key] = Declaration(function, truths)
        return function

    return declare


def declaration_of(function: PluginFunction) -> Declaration:
    """The latest, or one with no targets."""
    return next((each for each in reversed(_declared.values()) if each.function is function), Declaration(function))


class Plugin(FunctionEstimator):
    """A user's estimator with a fingerprint of its source. What it prints goes to standard error."""

    travels_whole = False  # whether a worker gets the user's modules with it

    def __init__(self, name: str, declaration: Declaration, fingerprint: str) -> None:
        super().__init__(name, declaration)
        self.fingerprint = fingerprint

    def _with_its_modules(self) -> AbstractContextManager[None]:
        return nullcontext()

    def truths(self, keys: Mapping[str, Any]) -> dict[str, float]:
        with redirect_stdout(sys.stderr), self._with_its_modules():
            return super().truths(keys)

    def fit(self, task: Task, block: Block) -> dict[str, Estimates]:
        with redirect_stdout(sys.stderr), self._with_its_modules():
            return super().fit(task, block)


@dataclass(frozen=True)
class _File:
    """One reading of a plug-in's file. Each is run once in a process, and never stands in for a later one."""

    path: Path = field(compare=False)
    source: str = field(compare=False)
    neighbours: dict[Path, bytes] = field(compare=False)
    reading: UUID = field(default_factory=uuid4)

    @property
    def fingerprint(self) -> str:
        return _fingerprint(
            "\n".join([self.source, *(raw.decode(errors="replace") for raw in self.neighbours.values())])
        )


class FilePlugin(Plugin):
    """From a file that the user passed, which makes it a default estimator."""

    travels_whole = True

    def __init__(self, name: str, file: _File) -> None:
        self.name, self._declared_name, self.fingerprint, self._file = name, name, file.fingerprint, file
        self.targets = tuple(self.declaration.truths)

    @property
    def declaration(self) -> Declaration:
        return _run(self._file)[0][self._declared_name]

    def is_default(self, known: Known, simulated: bool) -> bool:
        return True

    def _with_its_modules(self) -> AbstractContextManager[None]:
        return _run(self._file)[1].importable()


def _fingerprint(source: str) -> str:
    return hashlib.sha256("\n".join(source.splitlines()).encode(errors="replace")).hexdigest()[:16]


@lru_cache(maxsize=64)
def _run(file: _File) -> tuple[dict[str, Declaration], Neighbours]:
    module, path = types.ModuleType(f"fsplse_plugin_{_fingerprint(file.source)}"), str(file.path)
    module.__file__, sys.modules[module.__name__] = path, module
    neighbours = Neighbours(file.path.parent, file.neighbours)
    _loading.append({})
    try:
        with redirect_stdout(sys.stderr), neighbours.importable():
            exec(compile(file.source, path, "exec"), vars(module))
        return _loading[-1], neighbours
    except (Exception, SystemExit) as error:
        frames = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        line = frames[-1] if frames else getattr(error, "lineno", 1)
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}. Mend the plug-in.") from None
    finally:
        _loading.pop()


def _decoded(raw: bytes) -> str:
    try:
        return decode_source(raw)
    except (SyntaxError, UnicodeError):  # Python would refuse the file, but programs rely on its being read.
        return as_text(io.BytesIO(raw)).read()


def from_files(paths: Iterable[Path]) -> dict[str, Plugin]:
    """Read and run each file, and return the estimators that they declare, by name."""
    plugins: dict[str, Plugin] = {}
    for path in dict.fromkeys(paths):
        try:
            source = _decoded(path.read_bytes())
            file = _File(path.absolute(), source, read_neighbours(source, path.absolute().parent))
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}. Give --plugin a Python file.") from None
        functions, neighbours = _run(file)
        if not functions:
            remedy = 'Put @fsplse.estimator("my_name") above the function.'
            raise InputError(f"{path}: the file declares no estimator. {remedy}")
        if changed := list(neighbours.changed_in_this_process()):
            log.warning(
                f"{path} uses {listed(changed)} as saved in the file, not the value that it has in this program"
            )
        for name in functions:
            if name in plugins:
                raise InputError(f"{path}: `{name}` is declared in another plug-in file too. Rename one.")
            plugins[name] = FilePlugin(name, file)
    return plugins


def by_name(names: Iterable[str]) -> dict[str, Plugin]:
    """Those of the names that the calling program or an installed package provides."""
    plugins = {}
    for name in names:
        entries = [entry for entry in metadata.entry_points(group=ENTRY_POINTS) if word(entry.name) == name]
        if entries:
            try:
                loaded = entries[0].load()
                declared = declaration_of(loaded) if callable(loaded) else _declared[name]
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                raise InputError(
                    f"The entry point {quoted(entries[0].value)} does not load ({cause}). Reinstall it."
                ) from None
            source = _source(inspect.getmodule(declared.function) or declared.function)
            plugins[name] = Plugin(name, declared, _fingerprint(source))
        elif name in _declared:
            plugins[name] = Plugin(name, _declared[name], _fingerprint(_source(_declared[name].function)))
    return plugins


def _source(thing: object) -> str:
    try:
        return inspect.getsource(thing)  # type: ignore[arg-type]
    except (OSError, TypeError):  # typed at a prompt
        code = getattr(thing, "__code__", None)
        constants = [value for value in code.co_consts if not inspect.iscode(value)] if code else ()
        return repr((code.co_code, code.co_names, constants) if code else type(thing))
