"""From a scenario file or a mapping of its keys to a study and its plug-ins."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from fsplse.api.arguments import PathLike, Settings, StudyLike, as_list, as_path, as_paths, as_settings
from fsplse.errors import InputError
from fsplse.estimators.naming import Named
from fsplse.estimators.registry import built_in, is_reserved
from fsplse.keys.given import GivenKeys
from fsplse.keys.mask import packed
from fsplse.keys.mesh import NO_MESH, packed_mesh
from fsplse.keys.spelling import word
from fsplse.model.domains.discretised import hold
from fsplse.model.equations.shapes import ShapedEquation
from fsplse.readers.space.mesh import read_mesh
from fsplse.sampling.grid import GridModes
from fsplse.scenario.catalogue import validate
from fsplse.scenario.document import read_document
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.resolve import name_of, resolve, resolve_processes
from fsplse.scenario.study import Study
from fsplse.store.bases import read_bases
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
    overrides = with_files_read(as_settings(settings))
    return validate(with_files_read(document, folder, origin), overrides, origin), stem


def with_files_read(keys: Mapping[Any, Any], folder: Path = Path(), origin: str = "") -> Mapping[Any, Any]:
    """The contents of a mask or a mesh, and not its name, are part of a scenario. By default they are from `--set`."""
    read = dict(keys)
    for key, value in keys.items():
        name, place = word(str(key)), getattr(key, "place", origin or f"--set {key}")
        if name == GridModes.mask.name and isinstance(value, str | PurePath):
            from fsplse.store.masks import read_mask

            read[key] = packed(read_mask(folder / value, place))
        if name == ShapedEquation.mesh.name and value and word(value) != NO_MESH and not isinstance(value, Mapping):
            meshes = (read_mesh(folder / str(file), place) for file in as_list(value))
            read[key] = [packed_mesh(mesh.points, mesh.cells) for mesh in meshes]
        if name == StudyKeys.cases.name and isinstance(value, list | tuple):
            read[key] = [with_files_read(case, folder, origin) if isinstance(case, Mapping) else case for case in value]
    return read


def load_plugins(files: PathLike | Iterable[PathLike], given: GivenKeys) -> dict[str, Plugin]:
    """By full name: the files' plug-ins, and those under `estimators` that are found elsewhere, with their options."""
    wanted = list(map(Named.of, given[StudyKeys.estimators].names))
    bases, found = {named.base for named in wanted}, plugin_loader.from_files(as_paths("plugins", files))
    found |= plugin_loader.by_name(sorted(name for name in bases if name not in found and not is_reserved(name)))
    plugins = {name: plugin for name, plugin in found.items() if name not in bases}
    for named in wanted or map(Named, found):
        try:
            if named.base in found:
                plugins[str(named)] = found[named.base].with_options(named)
            else:
                built_in(str(named))
        except ValueError as error:
            raise given.error("estimators", str(error)) from None
    return plugins


def load_study(
    study: StudyLike, settings: Settings, files: PathLike | Iterable[PathLike], results: Path | None = None
) -> LoadedStudy:
    """Resolve a study with the plug-ins in `files` and any basis that it has among the `results`. Log its notices."""
    given, stem = load_keys(study, settings)
    if results:
        hold(read_bases(results / name_of(given, stem)))
    plugins = load_plugins(files, given)
    resolved = resolve(given, stem, plugins)
    log_notices(resolved)
    _warn_of_shortcomings(resolved)
    return LoadedStudy(resolved, plugins)


def log_notices(study: Study) -> None:
    """Its caveats are warnings."""
    for level, texts in (logging.INFO, study.notices), (logging.WARNING, study.caveats):
        for text in texts:
            log.log(level, f"{study.name}: {text}")


def _warn_of_shortcomings(study: Study) -> None:
    worst = {scenario.design.shortcoming: scenario.id for scenario in study.scenarios}
    for shortcoming in islice(filter(None, worst), 3):
        log.warning(f"{study.name} ({study.labels[worst[shortcoming]]}): {shortcoming}")


def load_processes(
    given: GivenKeys,
    stem: str,
    files: PathLike | Iterable[PathLike] = (),
    change: Callable[[GivenKeys], GivenKeys] | None = None,
) -> Study:
    """For drawing alone. Only a nonlinear solver needs the estimators, to choose its resolution."""
    study = resolve_processes(given, stem, change)
    _warn_of_shortcomings(study)
    if not any(scenario.design.solver for scenario in study.scenarios):
        return study
    from fsplse.study.resolution import with_resolutions  # It loads pyarrow, which bad input need not wait for.

    plugins = load_plugins(files, given)
    return with_resolutions(resolve(given, stem, plugins, change), plugins)


def check_names(studies: Iterable[Study]) -> None:
    """Some file systems ignore case, so names must differ by more."""
    for name, times in Counter(study.name.casefold() for study in studies).items():
        if times > 1:
            raise InputError(f"Two of the files name their study `{name}`. Give each its own `name`.")
