"""From the API's `results` to what they name: stored studies, or the user's own rows."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from fsplse.api.arguments import PathLike, as_list, as_path, as_paths
from fsplse.errors import InputError, listed
from fsplse.estimators.naming import split_names
from fsplse.readers.estimates import read_estimates
from fsplse.report.sources.contract import Source, check_modes, picked_estimators
from fsplse.report.sources.rows import row_sources
from fsplse.report.sources.stored import stored_source
from fsplse.report.sources.tidying import Rows, tidy
from fsplse.scenario.catalogue import METHOD, extra_keys
from fsplse.store.folder import find_studies
from fsplse.store.reading import StoredStudy, open_study
from fsplse.study.resolution import announce_solver

log = logging.getLogger(__name__)

Results: TypeAlias = PathLike | Iterable[PathLike] | pd.DataFrame
Names = str | Iterable[str] | None


def open_studies(paths: PathLike | Iterable[PathLike]) -> list[StoredStudy]:
    """With the same columns in each."""
    if not (paths := as_list(paths)):
        raise InputError("No folder is given. Give one that `simulate` wrote, such as `results`.")
    studies = [open_study(folder) for folder in find_studies(as_paths("paths", paths))]
    folders: dict[str, Path] = {}
    for stored in studies:
        if (other := folders.setdefault(stored.study.name, stored.folder)) != stored.folder:
            remedy = "Report them one at a time, or simulate them under different names."
            raise InputError(f"{other} and {stored.folder} both hold a study named `{stored.study.name}`. {remedy}")
        for notice in stored.notices:
            log.warning(notice)
        announce_solver(stored.study)
    if not any(any(stored.parts.values()) for stored in studies):
        raise InputError(
            f"{listed(folders.values())}: no run has finished yet. Run `fsplse simulate` to complete the study."
        )
    for name in {name for stored in studies for name in stored.study.plugin_names}:
        if any(name in stored.study.estimator_names and stored.study.built_in(name) for stored in studies):
            log.warning(f"`{name}` is a plug-in in some of these studies and the built-in estimator in others")
    method = [METHOD] * any(stored.study.method_followers for stored in studies)
    shared = extra_keys([*method, *(name for stored in studies for name in stored.study.extra_keys)])
    return [stored.with_columns(shared) for stored in studies]


def _is_file(path: object) -> bool:
    return as_path("paths", path).is_file()


def given_rows(results: Results, by: Names) -> list[Rows]:
    """Those of a data frame or of files; none for folders."""
    columns = None if by is None else [name.strip() for each in as_list(by) for name in str(each).split(",")]
    if isinstance(results, pd.DataFrame):
        return [tidy(results, columns, "the data frame", "study")]
    files = [Path(path) for path in as_list(results) if _is_file(path)]
    if not files and by is not None:
        raise InputError("--by: a stored study's scenarios are known. Leave it out; it is for your own rows.")
    if files and len(files) < len(as_list(results)):
        other = next(path for path in as_list(results) if not _is_file(path))
        raise InputError(f"{other}: this is not a file, as {files[0]} is. Give files of rows or folders, but not both.")
    if len({file.stem for file in files}) < len(files):
        raise InputError("Two of the files have the same name, which would name both studies. Rename one.")
    tables = [(file, read_estimates(file)) for file in files]
    if len(tables) > 1:
        tables = [(file, table if "study" in table else table.assign(study=file.stem)) for file, table in tables]
    return [tidy(table, columns, str(file), file.stem) for file, table in tables]


def typed_names(estimators: Names) -> list[str]:
    """From a list, or one text with commas."""
    return split_names(estimators) if isinstance(estimators, str) else list(map(str, as_list(estimators)))


def open_sources(results: Results, by: Names, estimators: Names, modes: int | None) -> list[Source]:
    """The studies, with only the wanted estimators and up to `modes`."""
    sources = [source for rows in given_rows(results, by) for source in row_sources(rows)]
    sources = sources or list(map(stored_source, open_studies(results)))
    if len({source.name for source in sources}) < len(sources):
        raise InputError("Two of the files hold rows of the same `study`. Join them in one file, or rename one study.")
    names = list(dict.fromkeys(name for source in sources for name in source.estimators))
    names = picked_estimators(typed_names(estimators), names, *(source.labels for source in sources))
    sources = [source.restricted(names, None) for source in sources]
    check_modes(modes, {int(count) for source in sources for setting in source.settings for count in setting.counts})
    return [own for source in sources if (own := source.restricted(names, modes)).settings]
