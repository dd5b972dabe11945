"""A user's estimator: a plain function, held at arm's length so that its faults become `failed` rows."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from fsplse.errors import listed, quoted, suggestion
from fsplse.estimators.contract import Block, Estimator, Task
from fsplse.estimators.estimates import Estimates, fail_all
from fsplse.estimators.known import Known
from fsplse.estimators.naming import Named, Option
from fsplse.estimators.returned import Returned, ShapeError
from fsplse.model.observations import Observations

PluginFunction = Callable[..., Mapping[str, Any]]  # of the observations, `known`, and any options by keyword
Truth = Callable[[dict[str, Any]], float]  # of a scenario's true keys and the options
_EITHER = inspect.Parameter.POSITIONAL_OR_KEYWORD


class Declaration(NamedTuple):
    function: PluginFunction
    truths: Mapping[str, Truth] = {}  # by target


def _described(error: BaseException) -> str:
    """With the line of the user's own function, but no path: rows must not depend on where a file lies."""
    frames = [
        line
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith("fsplse.")
    ]
    return f"{type(error).__name__}: {error}" + (f" (line {frames[0]})" if frames else "")


def _keywords(function: PluginFunction, named: Named) -> tuple[dict[str, Option], dict[str, Any]]:
    """The options, once the function is seen to take them and to need no others; and the others' defaults."""
    keywords = dict(named.options)
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return keywords, {}
    own = {p.name: p for i, p in enumerate(parameters) if p.kind is p.KEYWORD_ONLY or (i > 1 and p.kind is _EITHER)}
    for name in keywords:
        if name not in own and not any(p.kind is p.VAR_KEYWORD for p in parameters):
            remedy = suggestion(name, own) if own else "Add it to the function's arguments, after `known`."
            raise ValueError(f"`{named.base}` has no option {quoted(name)}. {remedy}")
    for name, parameter in own.items():
        if name not in keywords and parameter.default is parameter.empty:
            remedy = f"List it as `{{name: {named.base}, {name}: 1}}`."
            raise ValueError(f"`{named.base}` needs its option `{name}`. {remedy}")
        value = keywords.get(name)
        if type(value) is int and (isinstance(parameter.default, float) or parameter.annotation in (float, "float")):
            keywords[name] = float(value)
    return keywords, {name: parameter.default for name, parameter in own.items()}


def _truth(function: Truth, keys: Mapping[str, Any], options: Mapping[str, Any]) -> float:
    """Raises ValueError with the cause and the remedy."""
    twice = keys.keys() & options.keys()
    given = {name: value for name, value in {**deepcopy(keys), **options}.items() if name not in twice}
    try:
        with np.errstate(all="ignore"):
            found = function(given)
    except (Exception, SystemExit) as error:
        remedy = "Mend it."
        if isinstance(error, KeyError) and (name := str(error.args[0]) if error.args else ""):
            remedy = "It is both a key and an option: rename the option." if name in twice else suggestion(name, given)
        raise ValueError(f"raised {_described(error)}. {remedy}") from None
    value = found.item() if isinstance(found, np.ndarray) and found.size == 1 else found
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < np.inf:
        raise ValueError(f"returned {quoted(found)}. It must return one finite number.")
    return float(value)


class FunctionEstimator(Estimator):
    """It applies everywhere. The function is called for each block and each number of modes."""

    options: Mapping[str, Option] = {}
    _defaults: Mapping[str, Any] = {}

    def __init__(self, name: str, declaration: Declaration) -> None:
        self.name, self._declaration, self.targets = name, declaration, tuple(declaration.truths)

    @property
    def declaration(self) -> Declaration:
        """The user's."""
        return self._declaration

    def with_options(self, named: Named) -> Self:
        tuned = copy(self)
        tuned.name, (tuned.options, tuned._defaults) = str(named), _keywords(self.declaration.function, named)
        return tuned

    def searches_from_zero(self, known: Known) -> bool:
        return False

    def truths(self, keys: Mapping[str, Any]) -> dict[str, float]:
        found = {}
        for name, function in self.declaration.truths.items():
            try:
                found[name] = _truth(function, keys, {**self._defaults, **self.options})
            except ValueError as error:
                raise ValueError(f"the truth function of {quoted(name)} {error}") from None
        return found

    def _call(self, data: Observations, known: Known) -> tuple[dict[str, Returned], list[Any]]:
        """The estimates, and the keys that were returned beside them."""
        returned, wanted = self.declaration.function(data, known, **self.options), (*self.targets, *known.unknown)
        if not isinstance(returned, Mapping):
            example = f'{{"{wanted[0]}": values}}'
            raise TypeError(f"the estimator returned {type(returned).__name__}; return a mapping such as {example}")
        values = {name: Returned(name, returned[name], len(data.energy)) for name in wanted if name in returned}
        return values, [key for key in returned if key not in values]

    def fit(self, task: Task, block: Block) -> dict[str, Estimates]:
        results, confidence = task.blank(block.runs, self.targets), task.settings.confidence
        told = task.known.at_level(confidence)
        if self.targets:  # A key that is itself a target is not told.
            told = told.with_keys(dict.fromkeys(told.parameters.keys() & self.targets))

        def attempt(row: int, known: Known, runs: slice, retry: bool) -> None:
            try:
                values, unused = self._call(block.observations.subset(runs, len(known.alpha)), known)
            except (Exception, SystemExit) as error:
                if retry and not isinstance(error, ShapeError):
                    for run in range(block.runs):
                        attempt(row, known, slice(run, run + 1), retry=False)
                    return
                message = str(error) if isinstance(error, ShapeError) else _described(error)
                fail_all(results, (row, runs), message[:500].encode(errors="replace").decode())
                return
            for name, estimates in results.items():
                if unused and not estimates.notices:
                    wanted = (
                        f"only what `unknown` names is kept ({', '.join(known.unknown) or 'none'}), and any `targets`"
                    )
                    estimates.notices.add(f"also returned {listed(map(quoted, unused))}, but {wanted}")
                if name in values:
                    values[name].enter(estimates, row, np.arange(block.runs)[runs], confidence)
                    estimates.has_rows = True
                else:
                    estimates.fail((row, runs), f"the estimator returned no `{name}`")

        for row, count in enumerate(task.counts.tolist()):
            attempt(row, told.first(count), slice(None), retry=block.runs > 1)
        return results
