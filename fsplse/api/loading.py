"""From a scenario file or a mapping of its keys to a study and its plug-ins."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fsplse.errors import InputError
from fsplse.estimators.registry import ESTIMATORS
from fsplse.keys.given import Given
from fsplse.scenario.catalogue import validate
from fsplse.scenario.document import read_document
from fsplse.scenario.resolve import resolve
from fsplse.scenario.study import Study
from fsplse.scenario.study_keys import StudyKeys
from fsplse.study import plugins as plugin_loader
from fsplse.study.plugins import Plugin

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]
StudyLike = PathLike | Mapping[str, Any]
Settings = Mapping[str, Any] | None


class LoadedStudy(NamedTuple):
    study: Study
    plugins: dict[str, Plugin]


def as_list(items: Any) -> list[Any]:
    """One item or several."""
    return [items] if isinstance(items, str | os.PathLike | Mapping | int | float) else list(items)


def load_keys(study: StudyLike, settings: Settings) -> tuple[Given, str]:
    """The validated keys, and the name that the study has by default."""
    if isinstance(study, Mapping):
        return validate(study, settings or {}, "the study"), "study"
    return validate(read_document(Path(study)), settings or {}, str(study)), Path(study).stem


def load_plugins(files: PathLike | Iterable[PathLike], names: Iterable[str]) -> dict[str, Plugin]:
    """The files' plug-ins, and those of `names` that are found elsewhere."""
    from_files = plugin_loader.from_files(map(Path, as_list(files)))
    return from_files | plugin_loader.by_name(name for name in names if name not in from_files | ESTIMATORS)


def load_study(study: StudyLike, settings: Settings, files: PathLike | Iterable[PathLike]) -> LoadedStudy:
    """Resolve a study with the plug-ins in `files`, and log its notices."""
    given, stem = load_keys(study, settings)
    plugins = load_plugins(files, given[StudyKeys.estimators])
    resolved = resolve(given, stem, plugins)
    for notice in resolved.notices:
        log.info(f"{resolved.name}: {notice}")
    return LoadedStudy(resolved, plugins)


def check_names(studies: Iterable[Study]) -> None:
    """Some file systems ignore case, so names must differ by more."""
    for name, times in Counter(study.name.casefold() for study in studies).items():
        if times > 1:
            raise InputError(f"Two of the files name their study `{name}`. Give each its own `name`.")
