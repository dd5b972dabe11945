"""Sample solutions."""

import logging
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fsplse.api.arguments import COUNT, PathLike, Settings, StudyLike, as_list, as_path, parsed
from fsplse.api.loading import check_names, load_keys, load_processes
from fsplse.errors import InputError, RunError, listed
from fsplse.keys.given import GivenKeys
from fsplse.keys.kinds import Whole
from fsplse.memory import announce_need
from fsplse.model.design import Design
from fsplse.numerics.points import crossed
from fsplse.report.figures.canvas import styled
from fsplse.report.figures.samples import INDEX, SAMPLES, index_text
from fsplse.report.figures.solutions import ROUGH, Solution, solution_pictures
from fsplse.report.tables import formats
from fsplse.sampling.grid import MAX_GRID_VALUES, steps_for_paths
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.labels import labels
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study
from fsplse.scenario.verdicts import truncation
from fsplse.store.outputs import Outputs, replacing_files
from fsplse.store.solutions import field_parquet, modes_csv, modes_parquet
from fsplse.study.draws import Draws

log = logging.getLogger(__name__)

_TOLERATED_LOSS = 0.1
_BYTES_PER_COLUMN = 3600  # that writing a table takes


def sample(
    studies: StudyLike | Iterable[StudyLike],
    out: PathLike = "results",
    *,
    settings: Settings = None,
    steps: int | None = None,
    points: int | None = None,
) -> pd.DataFrame:
    """Write one solution for each scenario into `out/_samples/NAME/`.

    Args:
        studies: A scenario file's path or a mapping of its keys, or several such.
        out: The folder of results.
        settings: Keys that override the study's, as `--set` does.
        steps: Time steps; by default the scenario's own, or 1000.
        points: Points along each axis of the field; by default enough for every mode.

    Returns:
        A row for each scenario, with the paths of its files.
    """
    steps, points = parsed("--steps", steps, Whole("at least 2", least=2)), parsed("--points", points, COUNT)
    if not (studies := as_list(studies)):
        raise InputError("No study is given. Give a scenario file, or a mapping of its keys.")
    results, loaded = as_path("out", out), [_on_a_grid(study, settings, steps) for study in studies]
    check_names(loaded)
    grids = [[_points(scenario, study.modes, points) for scenario in study.scenarios] for study in loaded]
    for study, sizes in zip(loaded, grids, strict=True):
        announce_need(study.name, max(map(partial(_bytes_needed, study.modes), study.scenarios, sizes)))
    with threadpool_limits(1), styled():
        tables = [
            _write(study, sizes, results / SAMPLES / study.name) for study, sizes in zip(loaded, grids, strict=True)
        ]
    return pd.concat(tables, ignore_index=True)


def _on_a_grid(study: StudyLike, settings: Settings, steps: int | None) -> Study:
    def change(given: GivenKeys) -> GivenKeys:
        given = given.without(Scenario.unknown, Scenario.assumed_hurst, Scenario.assume)  # They change no draw.
        if steps:
            return given.without(Design.dt).with_sweep(Design.steps, [steps], "--steps")
        if any(given.sweep(Design.dt)):
            return given.with_sweep(Design.dt, list(filter(None, given.sweep(Design.dt))))
        shown = (steps_for_paths(own, given[StudyKeys.modes].counts[-1]) for own in given.sweep(Design.steps))
        return given.without(Design.dt).with_sweep(Design.steps, list(dict.fromkeys(shown)))

    given, stem = load_keys(study, settings)
    return load_processes(given.without(StudyKeys.estimators), stem, change=change)


def _points(scenario: Scenario, modes: int, wanted: int | None) -> int:
    """Along each axis, or 0 for no field."""
    domain, steps = scenario.equation.domain, scenario.design.steps
    if scenario.design.layout and wanted:
        raise InputError("--points: a scenario with `sites` is sampled at those. Leave it out, or change `sites`.")
    if scenario.design.layout or scenario.design.recording.has_gaps:
        return 0
    if domain is None or (len(domain.lengths) > 2 and not wanted):
        return 0
    dimension, needed = len(domain.lengths), domain.resolving_points(modes)
    points = wanted or max(2 ** int(np.ceil(np.log2(needed))) + 1, 129 if dimension == 1 else 33)
    if points < 3 or points**dimension * (steps + 1) > 2 * MAX_GRID_VALUES:
        limit = f"from 3 points up to {2 * MAX_GRID_VALUES:,} values in all"
        raise InputError(f"--points {points} at {steps} steps: a field has {limit}. Change --points or --steps.")
    if points < needed:
        log.warning(
            f"{points} points cannot resolve all {modes} modes; projecting the field back needs --points {needed}"
        )
    return points


def _bytes_needed(modes: int, scenario: Scenario, points: int) -> float:
    axes = len(scenario.equation.domain.lengths) if scenario.equation.domain else 0
    times = scenario.design.steps + 1
    writing = max(_BYTES_PER_COLUMN * modes + 40 * modes * times, 16 * modes * times + 18 * points**axes * (times + 8))
    return max(scenario.design.bytes_needed(modes, 1, estimating=False), writing)


def _warn_of_truncation(study: Study, scenario: Scenario) -> None:
    found = truncation(scenario, study.modes, scenario.horizon / scenario.design.steps, _TOLERATED_LOSS)
    if found and found.lost > _TOLERATED_LOSS:
        # A field has up to five points for each mode, and must stay within its limit.
        possible = found.enough and 5 * found.enough * (scenario.design.steps + 1) <= 2 * MAX_GRID_VALUES
        more = f"--set modes={found.enough}" if possible else "more modes"
        log.warning(
            f"{study.name} ({study.labels[scenario.id]}): at this time step, {study.modes:,} modes leave out about "
            f"{found.lost:.0%} of the field's squared increments, so those are too small. Use {more}, or fewer --steps."
        )


def _write(study: Study, sizes: list[int], folder: Path) -> pd.DataFrame:
    with replacing_files(folder) as outputs:
        return _write_solutions(study, sizes, outputs)


def _write_solutions(study: Study, sizes: list[int], outputs: Outputs) -> pd.DataFrame:
    rows, solutions = [], []
    titles = labels(list(map(study.columns, study.scenarios)), for_print=True)
    for number, (scenario, points) in enumerate(zip(study.scenarios, sizes, strict=True), 1):
        data = Draws(scenario, study.modes, study.seed).draw(0, 1)
        label = study.labels[scenario.id]
        times, domain = scenario.times(), scenario.equation.domain
        if data.failures:
            raise RunError(f"{study.name} ({label}): {data.failures[0]}. Try a shorter `horizon`, or another `seed`.")
        if data.values is not None and (layout := scenario.design.layout) and domain:
            content = field_parquet(times, layout.sites, data.values[0].T, domain.axis_names)
            path = outputs.write(f"field-{number}.parquet", content)
            rows.append({"study": study.name, "scenario": label, "modes": "", "field": str(path)})
            solutions.append(Solution.at_sites(scenario, titles[number - 1], data.values[0]))
            continue
        assert data.paths is not None
        (modes,) = data.paths
        outputs.write(f"modes-{number}.parquet", modes_parquet(times, modes))
        row = {
            "study": study.name,
            "scenario": label,
            "modes": str(outputs.write(f"modes-{number}.csv", modes_csv(times, modes))),
            "field": "",
        }
        if points and domain:
            values = scenario.equation.field(modes, points).reshape(len(times), -1)
            content = field_parquet(times, crossed(domain.nodes(points)), values, domain.axis_names)
            row["field"] = str(outputs.write(f"field-{number}.parquet", content))
        rows.append(row)
        solutions.append(Solution.of(scenario, titles[number - 1], modes))
    if rough := [f"({study.labels[s.scenario.id]})" for s in solutions if s.is_truncated]:
        log.info(
            f"{study.name}: the field is {ROUGH}, so it shows the truncation at {study.modes} modes: {listed(rough)}"
        )
    for scenario in (scenario for scenario, points in zip(study.scenarios, sizes, strict=True) if points):
        _warn_of_truncation(study, scenario)
    if not all(points or scenario.design.layout for scenario, points in zip(study.scenarios, sizes, strict=True)):
        needs = "the heat equation, no gaps and, above two dimensions, --points"
        log.info(f"{study.name}: a field needs {needs}; the modes were written")

    pictures = [(picture, [s.scenario for s in shown]) for picture, shown in solution_pictures(solutions, study.modes)]
    for picture, _ in pictures:
        outputs.write(f"{picture.name}.png", picture.png)
        outputs.write(f"{picture.name}.pdf", picture.pdf)
    table = pd.DataFrame(rows)
    outputs.write(
        "scenarios.csv", formats.to_csv(pd.DataFrame({"number": range(1, len(rows) + 1), "label": table["scenario"]}))
    )
    outputs.write(INDEX, index_text(pictures))
    return table
