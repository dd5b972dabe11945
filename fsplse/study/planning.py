"""What is missing from a study, cut into units of a few seconds each."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fsplse.estimators.known import NOISE_PARAMETERS
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study
from fsplse.store.parts import Contents
from fsplse.study.draws import block_runs
from fsplse.study.plugins import Plugin
from fsplse.study.work import Unit

_MOST_ROWS = 600_000  # in one part; a worker holds about 250 bytes for each
_SHORTEST, _LONGEST, _PARTS = 1.5, 8.0, 500  # Units lengthen from 1.5 s to 8 s to keep a study near 500 parts.


def seconds_per_run(study: Study, scenario: Scenario, counts: dict[str, list[int]]) -> float:
    """A rough guess, good enough to size the units. A unit that overruns stops early."""
    modes = max((wanted[-1] for wanted in counts.values()), default=study.modes)
    per_mode = 5e-8 * scenario.steps or (4e-8 if scenario.hurst <= 0.5 else 1e-7)
    seconds = modes * per_mode + min(modes, 64) * 1.5e-7
    fitted = "whittle" in counts or bool(set(NOISE_PARAMETERS) & set(scenario.unknown))
    for name, wanted in counts.items():
        general = scenario.steps or name == "efficient_lse" or len(scenario.unknown) > 1
        seconds += 1e-6 * len(wanted) + sum(wanted) * (5e-5 if fitted else 5e-7 if general else 0)
    return seconds


def cells(unit: Unit) -> int:
    return (unit.last - unit.first) * sum(map(len, unit.counts.values()))


def seconds(unit: Unit) -> float:
    return (unit.last - unit.first) * seconds_per_run(unit.study, unit.scenario, unit.counts)


def _gaps(
    study: Study, scenario: Scenario, parts: list[Contents]
) -> Iterator[tuple[int, int, dict[str, list[int]], list[Contents]]]:
    """Stretches of runs with what they lack, and the parts that cover them."""
    waiting, covering = sorted(parts, key=lambda part: -part.first), list[Contents]()
    for first, last in pairwise(sorted({0, study.runs, *(edge for part in parts for edge in (part.first, part.last))})):
        covering = [part for part in covering if part.last > first]
        while waiting and waiting[-1].first == first:
            covering.append(waiting.pop())
        missing = {}
        for name in study.estimators[scenario.id]:
            held = {count for part in covering for count in part.counts.get(name, ())}
            if wanted := [count for count in study.counts if count not in held]:
                missing[name] = wanted
        if missing:
            yield first, last, missing, covering


def plan(
    study: Study, parts: list[Contents], plugins: dict[str, Plugin], workers: int
) -> tuple[list[Unit], list[Unit]]:
    """Units that only verify earlier draws, which must go first, and units that compute."""
    by_scenario = defaultdict(list)
    for part in parts:
        by_scenario[part.scenario].append(part)
    gaps = []
    for scenario in study.scenarios:
        single = replace(study, scenarios=(scenario,), estimators={}, notices=())
        for first, last, missing, covering in _gaps(study, scenario, by_scenario[scenario.id]):
            gaps.append((Unit(single, first, last, missing, plugins), covering))
    target = min(max(sum(seconds(gap) for gap, _ in gaps) / _PARTS, _SHORTEST), _LONGEST)

    checks, units = {}, []
    for gap, covering in gaps:
        block = block_runs(gap.scenario, study.modes)
        if cells(gap) / (gap.last - gap.first) * block > _MOST_ROWS:
            block = max(int(_MOST_ROWS * (gap.last - gap.first) / cells(gap)), 1)
        blocks = range(gap.first // block, math.ceil(gap.last / block))
        pieces = max(
            math.ceil(seconds(gap) / (3 * target if covering else target)),
            math.ceil(cells(gap) * len(gap.scenario.unknown) / _MOST_ROWS),
        )
        if len(gaps) < 4 * workers and not covering:
            pieces = math.ceil(pieces / workers) * workers  # so that no worker idles at the end
        pieces = min(pieces, len(blocks))
        cuts = np.arange(pieces) / pieces
        if gap is gaps[-1][0] and pieces >= 3 * workers > 3:  # Shorter last units let the workers finish together.
            cuts = np.append(cuts, 1 - (np.arange(workers) + 0.5) / pieces)
        inner = (blocks[index] * block for index in np.unique((cuts * len(blocks)).astype(int))[1:])
        edges = [gap.first, *inner, gap.last]
        same = tuple(part for part in covering if (part.first, part.last) == (gap.first, gap.last) and pieces == 1)
        units += [replace(gap, first=a, last=b, earlier=same, seconds=3 * target) for a, b in pairwise(edges)]
        for part in () if same else covering[:1]:
            checks[part.scenario, part.first] = replace(
                gap, first=part.first, last=part.last, counts={}, earlier=(part,)
            )
    return list(checks.values()), units
