"""From a scenario file or a mapping of its keys to a study and its plug-ins."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from fsplse.api.arguments import PathLike, Settings, StudyLike, as_path, as_paths, as_settings
from fsplse.errors import InputError, quoted
from fsplse.estimators.naming import Named
from fsplse.estimators.registry import ESTIMATORS, is_reserved
from fsplse.keys.given import GivenKeys
from fsplse.keys.mask import packed
from fsplse.keys.spelling import word
from fsplse.sampling.grid import GridModes
from fsplse.scenario.catalogue import validate
from fsplse.scenario.document import read_document
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.resolve import resolve, resolve_processes
from fsplse.scenario.study import Study
from fsplse.study.plugins import loading as plugin_loader
from fsplse.study.plugins.loading import Plugin

log = logging.getLogger(__name__)


class LoadedStudy(NamedTuple):
    study: Study
    plugins: dict[str, Plugin]


def load_keys(study: StudyLike, settings: Settings) -> tuple[GivenKeys, str]:
    """The validated keys, and the name that the study has by default."""
    document: Mapping[Any, Any]
    if isinstance(study, Mapping):
        document, folder, origin, stem = study, Path(), "the study", "study"
    else:
        path = as_path("study", study)
        document, folder, origin, stem = read_document(path), path.parent, str(study), path.stem
    overrides = _with_mask_read(as_settings(settings), Path(), "--set mask")
    return validate(_with_mask_read(document, folder, origin), overrides, origin), stem


def _with_mask_read(keys: Mapping[Any, Any], folder: Path, origin: str) -> Mapping[Any, Any]:
    """A mask's contents, and not its name, are part of a scenario."""
    read = dict(keys)
    for key, value in keys.items():
        if word(str(key)) == GridModes.mask.name and isinstance(value, str | PurePath):
            from fsplse.store.masks import read_mask

            read[key] = packed(read_mask(folder / value, getattr(key, "place", origin)))
        if word(str(key)) == StudyKeys.cases.name and isinstance(value, list | tuple):
            read[key] = [_with_mask_read(case, folder, origin) if isinstance(case, Mapping) else case for case in value]
    return read


def load_plugins(files: PathLike | Iterable[PathLike], given: GivenKeys) -> dict[str, Plugin]:
    """By full name: the files' plug-ins, and those under `estimators` that are found elsewhere, with their options."""
    wanted = list(map(Named.of, given[StudyKeys.estimators].names))
    bases, found = {named.base for named in wanted}, plugin_loader.from_files(as_paths("plugins", files))
    found |= plugin_loader.by_name(sorted(name for name in bases if name not in found and not is_reserved(name)))
    plugins = {name: plugin for name, plugin in found.items() if name not in bases}
    for named in wanted or map(Named, found):
        if named.options and named.base in ESTIMATORS and named.base not in found:
            raise given.error("estimators", f"`{named.base}` takes no options. Remove {quoted(named.options[0][0])}.")
        try:
            plugins |= {str(named): found[named.base].with_options(named)} if named.base in found else {}
        except ValueError as error:
            raise given.error("estimators", str(error)) from None
    return plugins


def load_study(study: StudyLike, settings: Settings, files: PathLike | Iterable[PathLike]) -> LoadedStudy:
    """Resolve a study with the plug-ins in `files`, and log its notices."""
    given, stem = load_keys(study, settings)
    plugins = load_plugins(files, given)
    resolved = resolve(given, stem, plugins)
    for notice in resolved.notices:
        log.info(f"{resolved.name}: {notice}")
    return LoadedStudy(resolved, plugins)


def load_processes(
    given: GivenKeys,
    stem: str,
    files: PathLike | Iterable[PathLike] = (),
    change: Callable[[GivenKeys], GivenKeys] | None = None,
) -> Study:
    """For drawing alone. Only a nonlinear solver needs the estimators, to choose its resolution."""
    study = resolve_processes(given, stem, change)
    if not any(scenario.design.solver for scenario in study.scenarios):
        return study
    from fsplse.study.resolution import with_resolutions  # It loads pyarrow, which bad input need not wait for.

    plugins = load_plugins(files, given)
    return with_resolutions(resolve(given, stem, plugins, change), ESTIMATORS | plugins)


def check_names(studies: Iterable[Study]) -> None:
    """Some file systems ignore case, so names must differ by more."""
    for name, times in Counter(study.name.casefold() for study in studies).items():
        if times > 1:
            raise InputError(f"Two of the files name their study `{name}`. Give each its own `name`.")
