"""`_manifest.json`: the resolved study, and what made its draws."""

import json
from dataclasses import dataclass
from pathlib import Path

from fsplse.errors import InputError
from fsplse.scenario.study import Study
from fsplse.store.files import write_atomically

MANIFEST = "_manifest.json"
FORMAT_VERSION = 1


class NewerFormatError(InputError):
    """Not even `--overwrite` touches such a folder, as its files cannot be told from the user's."""


@dataclass(frozen=True)
class Manifest:
    study: Study
    generator: str
    sampler_version: int
    versions: list[dict[str, str]]  # each environment that has added rows
    plugins: dict[str, str]  # each plug-in's fingerprint

    def write(self, folder: Path) -> None:
        stored = {
            "format_version": FORMAT_VERSION,
            "seed": self.study.seed,
            **vars(self),
            "study": self.study.to_json(),
        }
        stored["study"] = stored.pop("study")  # the long entry last
        write_atomically(folder / MANIFEST, json.dumps(stored, indent=1, ensure_ascii=False).encode())


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > FORMAT_VERSION:
            raise NewerFormatError(
                f"{path}: the results are in format version {stored['format_version']}, and this fsplse reads up to "
                f"version {FORMAT_VERSION}. Upgrade fsplse."
            )
        versions = [dict(entry) for entry in stored["versions"]]
        study = Study.from_json(stored["study"])
        return Manifest(study, stored["generator"], stored["sampler_version"], versions, dict(stored["plugins"]))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        remedy = "Restore it from a copy, or simulate the study again with --overwrite."
        raise InputError(f"{path}: the manifest is damaged ({type(error).__name__}: {error}). {remedy}") from None
