"""From a scenario file or a mapping of its keys to a study and its plug-ins."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fsplse.errors import InputError
from fsplse.estimators.registry import ESTIMATORS, Estimator, from_function
from fsplse.scenario.document import read_document
from fsplse.scenario.keys import Keys, Source, validate
from fsplse.scenario.resolve import resolve
from fsplse.scenario.study import Study
from fsplse.study import plugins as plugin_loader
from fsplse.study.plugins import Plugin

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]
StudyLike = PathLike | Mapping[str, Any]
Settings = Mapping[str, Any] | None


def as_list(items: Any) -> list[Any]:
    """One item or several."""
    return [items] if isinstance(items, str | os.PathLike | Mapping | int | float) else list(items)


def load_keys(study: StudyLike, settings: Settings) -> tuple[Keys, Source, str]:
    """Also the name that the study has by default."""
    if isinstance(study, Mapping):
        return *validate(study, settings or {}, "the study"), "study"
    return *validate(read_document(Path(study)), settings or {}, str(study)), Path(study).stem


def load_plugins(
    files: PathLike | Iterable[PathLike], names: Iterable[str]
) -> tuple[dict[str, Plugin], tuple[str, ...]]:
    """The files' plug-ins and those of `names` that are found elsewhere; and the names of the former."""
    from_files = plugin_loader.from_files(map(Path, as_list(files)))
    others = [name for name in names if name not in from_files and name not in ESTIMATORS]
    return from_files | plugin_loader.by_name(others), tuple(from_files)


def as_estimators(plugins: Mapping[str, Plugin]) -> dict[str, Estimator]:
    return {name: from_function(plugin.load()) for name, plugin in plugins.items()}


def load_study(
    study: StudyLike, settings: Settings, files: PathLike | Iterable[PathLike]
) -> tuple[Study, dict[str, Plugin]]:
    keys, source, stem = load_keys(study, settings)
    plugins, offered = load_plugins(files, keys.estimators)
    resolved = resolve(keys, source, stem, as_estimators(plugins), offered)
    for notice in resolved.notices:
        log.info(f"{resolved.name}: {notice}")
    return resolved, plugins


def check_names(studies: Iterable[Study]) -> None:
    """Some file systems ignore case, so names must differ by more."""
    for name, times in Counter(study.name.casefold() for study in studies).items():
        if times > 1:
            raise InputError(f"Two of the files name their study `{name}`. Give each its own `name`.")
