"""The index of a study's sample solutions, by which `report` finds the pictures that `sample` drew."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from fsplse.report.figures.canvas import Picture
from fsplse.scenario.scenario import Scenario
from fsplse.store.reading import StoredStudy

SAMPLES, INDEX = "_samples", "pictures.json"


def _process(scenario: Scenario) -> list[int]:
    return list(scenario.process_key)


def index_text(pictures: Sequence[tuple[Picture, Sequence[Scenario]]]) -> str:
    """From each picture and the scenarios that it shows."""
    entries = [{"name": p.name, "caption": p.caption, "processes": list(map(_process, shown))} for p, shown in pictures]
    return json.dumps(entries, indent=1)


def stored_pictures(stored: StoredStudy) -> Iterator[Picture]:
    """Those that show this study's processes; one from an earlier design is left out."""
    folder = stored.folder.resolve().parent / SAMPLES / stored.study.name
    processes = list(map(_process, stored.study.scenarios))
    try:
        for entry in json.loads((folder / INDEX).read_bytes()):
            if all(process in processes for process in entry["processes"]):
                name = Path(entry["name"]).name
                yield Picture(
                    name, entry["caption"], *((folder / f"{name}.{kind}").read_bytes() for kind in ("png", "pdf"))
                )
    except (OSError, ValueError, KeyError, TypeError):
        return
