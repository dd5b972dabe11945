"""What is missing from a study, cut into units of a few seconds each."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fsplse.estimators.contract import Estimator
from fsplse.scenario.study import Study
from fsplse.store.parts import Contents
from fsplse.study.work import WorkUnit

_MOST_ROWS = 600_000  # in one part; a worker holds about 250 bytes for each
_SHORTEST, _LONGEST, _PARTS = 1.5, 8.0, 500  # Units lengthen from 1.5 s to 8 s to keep a study near 500 parts.


class Gap(NamedTuple):
    """A stretch of one scenario's runs that all lack the same rows."""

    whole: WorkUnit
    covering: list[Contents]  # the parts that hold other rows of these runs


class Plan(NamedTuple):
    checks: list[WorkUnit]  # They only verify earlier draws, and must go first.
    units: list[WorkUnit]


def seconds(unit: WorkUnit) -> float:
    """A rough guess, good enough to size the units. A unit that overruns stops early."""
    scenario = unit.scenario
    modes = max((wanted[-1] for wanted in unit.counts.values()), default=unit.study.modes)
    each_run = scenario.design.seconds_per_run(modes, scenario.hurst)
    for name, wanted in unit.counts.items():
        each_run += 1e-6 * len(wanted) + unit.estimators[name].seconds_per_run(wanted, scenario.model, scenario.design)
    return (unit.last - unit.first) * each_run


def find_gaps(study: Study, parts: list[Contents], plugins: Mapping[str, Estimator]) -> list[Gap]:
    """All that the parts lack of the study."""
    by_scenario, estimators = defaultdict(list), study.by_name(plugins)
    for part in parts:
        by_scenario[part.scenario].append(part)
    gaps: list[Gap] = []
    for scenario in study.scenarios:
        own = {name: estimators[name] for name in study.estimators[scenario.id]}
        gaps += _scenario_gaps(study.cut_to(scenario), by_scenario[scenario.id], own)
    return gaps


def _scenario_gaps(study: Study, parts: list[Contents], estimators: dict[str, Estimator]) -> Iterator[Gap]:
    (scenario,), counts = study.scenarios, study.counts_of(study.scenarios[0])
    waiting, covering = sorted(parts, key=lambda part: -part.first), list[Contents]()
    for first, last in pairwise(sorted({0, study.runs, *(edge for part in parts for edge in (part.first, part.last))})):
        covering = [part for part in covering if part.last > first]
        while waiting and waiting[-1].first == first:
            covering.append(waiting.pop())
        missing = {}
        for name in estimators:
            held = {scenario.used_modes(count) for part in covering for count in part.counts.get(name, ())}
            if wanted := [count for count in counts if count not in held]:
                missing[name] = wanted
        if missing:
            yield Gap(WorkUnit(study, first, last, missing, estimators), covering)


def _edges(gap: Gap, target: float, multiple: int, tapering: int) -> list[int]:
    """Where to cut a gap into about `target` seconds each, in a multiple of pieces, with some shorter ones last."""
    whole, runs = gap.whole, gap.whole.last - gap.whole.first
    design, modes = whole.scenario.design, whole.study.modes
    block = design.large_block_runs(modes)
    if whole.has_plugins or block * seconds(whole) / runs > 3 * target:
        block = design.block_runs(modes)
    block = min(block, max(_MOST_ROWS * runs // whole.cells, 1))
    blocks = range(whole.first // block, math.ceil(whole.last / block))
    pieces = max(math.ceil(seconds(whole) / target), math.ceil(whole.rows / _MOST_ROWS))
    pieces = min(math.ceil(pieces / multiple) * multiple, len(blocks))
    cuts = np.arange(pieces) / pieces
    if pieces >= 3 * tapering > 3:
        cuts = np.append(cuts, 1 - (np.arange(tapering) + 0.5) / pieces)
    inner = (blocks[index] * block for index in np.unique((cuts * len(blocks)).astype(int))[1:])
    return [whole.first, *inner, whole.last]


def plan(gaps: list[Gap], workers: int) -> Plan:
    """Units that fill one study's gaps, cut so that the workers finish together."""
    target = min(max(sum(seconds(gap.whole) for gap in gaps) / _PARTS, _SHORTEST), _LONGEST)
    checks, units = {}, []
    for gap in gaps:
        whole, covering = gap
        multiple = workers if len(gaps) < 4 * workers and not covering else 1
        # A gap that stays in one piece can verify its parts' draws as it goes, so it may be longer.
        edges = _edges(gap, 3 * target if covering else target, multiple, workers * (gap is gaps[-1]))
        same = tuple(part for part in covering if [part.first, part.last] == edges)
        units += [replace(whole, first=a, last=b, earlier=same, seconds=3 * target) for a, b in pairwise(edges)]
        for part in () if same else covering[:1]:
            check = replace(whole, first=part.first, last=part.last, counts={}, earlier=(part,))
            checks[part.scenario, part.first] = check
    return Plan(list(checks.values()), units)
