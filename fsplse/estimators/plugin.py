"""A user's estimator: a plain function, held at arm's length so that its faults become `failed` rows."""

import traceback
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fsplse.errors import listed, quoted
from fsplse.estimators.contract import Block, Estimator, Task
from fsplse.estimators.estimates import Estimates
from fsplse.estimators.known import Known
from fsplse.model.observations import Observations
from fsplse.numerics import Array

PluginFunction = Callable[[Observations, Known], Mapping[str, Any]]


def _call(function: PluginFunction, data: Observations, known: Known) -> tuple[dict[str, Array], list[Any]]:
    """The estimates, and the keys that were returned beside them."""
    returned, runs = function(data, known), len(data.energy)
    if not isinstance(returned, Mapping):
        example = f'{{"{known.unknown[0]}": values}}'
        raise TypeError(f"the estimator returned {type(returned).__name__}; return a mapping such as {example}")
    values = {name: np.asarray(returned[name]) for name in known.unknown if name in returned}
    for name, array in values.items():
        if np.iscomplexobj(array) or array.shape != (runs,):
            raise _ShapeError(f"`{name}` must be an array with one real number for each run")
    return {name: array.astype(float) for name, array in values.items()}, [key for key in returned if key not in values]


class _ShapeError(ValueError):
    """Not retried run by run, where a wrong shape could happen to fit."""


def _described(error: BaseException) -> str:
    """With the line of the user's own function, but no path: rows must not depend on where a file lies."""
    frames = [
        line
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith("fsplse.")
    ]
    return f"{type(error).__name__}: {error}" + (f" (line {frames[0]})" if frames else "")


class FunctionEstimator(Estimator):
    """It applies everywhere. The function is called for each block and each number of modes."""

    def __init__(self, name: str, function: PluginFunction) -> None:
        self.name, self.function = name, function

    def fit(self, task: Task, block: Block) -> dict[str, Estimates]:
        results = task.blank(block.runs)

        def attempt(row: int, known: Known, runs: slice, retry: bool) -> None:
            try:
                values, unused = _call(self.function, block.observations.subset(runs, len(known.alpha)), known)
            except (Exception, SystemExit) as error:
                if retry and not isinstance(error, _ShapeError):
                    for run in range(block.runs):
                        attempt(row, known, slice(run, run + 1), retry=False)
                    return
                message = str(error) if isinstance(error, _ShapeError) else _described(error)
                for estimates in results.values():
                    estimates.fail((row, runs), message[:500].encode(errors="replace").decode())
                return
            for name, estimates in results.items():
                if unused and not estimates.notices:
                    wanted = f"only what `unknown` names is kept ({', '.join(known.unknown)})"
                    estimates.notices.add(f"also returned {listed(map(quoted, unused))}, but {wanted}")
                if name in values:
                    estimates.estimate[row, runs] = values[name]
                else:
                    estimates.fail((row, runs), f"the estimator returned no `{name}`")

        for row, count in enumerate(task.counts.tolist()):
            attempt(row, task.known.first(count), slice(None), retry=block.runs > 1)
        return results
