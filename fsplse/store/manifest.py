"""`_manifest.json`: the resolved study, and what made its draws."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from fsplse.errors import InputError
from fsplse.scenario.study import Study
from fsplse.store.files import write_atomically
from fsplse.store.study_json import UnknownNameError, study_from_json, study_to_json

MANIFEST = "_manifest.json"
FORMAT_VERSION = 3  # Format 2 added the columns of further keys, and 3 `at_bound`, targets and corrected rows.


class NewerFormatError(InputError):
    """Not even `--overwrite` touches such a folder, as its files cannot be told from the user's."""


@dataclass(frozen=True)
class Manifest:
    study: Study
    generator: str
    sampler_version: int
    versions: list[dict[str, str]]  # each environment that has added rows
    plugins: dict[str, str]  # each plug-in's fingerprint
    format_version: int = FORMAT_VERSION

    def write(self, folder: Path) -> None:
        """Atomically."""
        stored = {
            "format_version": self.format_version,
            "seed": self.study.seed,
            "generator": self.generator,
            "sampler_version": self.sampler_version,
            "versions": self.versions,
            "plugins": self.plugins,
            "study": study_to_json(self.study),
        }
        write_atomically(folder / MANIFEST, json.dumps(stored, indent=1, ensure_ascii=False).encode())


def _texts(entries: dict[str, object]) -> dict[str, str]:
    return {name: str(value) for name, value in entries.items()}


def read_manifest(folder: Path) -> Manifest:
    """In any format so far. Raises InputError if it is damaged or needs a later version."""
    path = folder / MANIFEST
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise NewerFormatError(
                f"{path}: the results are in format version {stored['format_version']}, and this fsplse reads up to "
                f"version {FORMAT_VERSION}. Upgrade fsplse."
            )
        return Manifest(
            study=replace(study_from_json(stored["study"]), plugin_names=frozenset(stored["plugins"])),
            generator=stored["generator"],
            sampler_version=stored["sampler_version"],
            versions=[_texts(entry) for entry in stored["versions"]],
            plugins=_texts(stored["plugins"]),
            format_version=stored["format_version"],
        )
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        if isinstance(error, UnknownNameError) and stored["format_version"] > 1:  # Format 1 gains no names.
            cause = f"the study uses {error}, which this fsplse lacks"
            raise NewerFormatError(f"{path}: {cause}. Upgrade fsplse.") from None
        remedy = "Restore it from a copy, or simulate the study again with --overwrite."
        raise InputError(f"{path}: the manifest is damaged ({type(error).__name__}: {error}). {remedy}") from None
