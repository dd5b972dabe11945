"""What the curves are drawn against, and which scenarios then lie on one curve."""

import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from fsplse.errors import InputError, listed, quoted
from fsplse.estimators.naming import POSITION, Named, is_number
from fsplse.keys.spelling import word
from fsplse.model.design import Design
from fsplse.report.names import letter, symbol_of
from fsplse.report.sources.contract import Setting, Source
from fsplse.scenario.catalogue import may_hold_numbers, scenario_keys

Cells = dict[str, Any]  # a scenario's, by column
TRUTH = "truth"
_MOST_TIED = 4
_WORDS = {"dt": "time step", "hurst": "Hurst index", "sigma": "noise level", "assumed_hurst": "assumed H"}


class CurveAxis(NamedTuple):
    name: str  # of a column or an option
    symbol: str
    title: str  # under the axis
    is_option: bool = False


MODES, PLACE = CurveAxis("modes", "N", "modes N"), CurveAxis(POSITION, "x", "position x", True)


def values_of(source: Source, setting: Setting, parameter: str) -> Cells:
    """The columns that can vary within a study, as numbers where they are such."""
    values = {name: value for name, value in setting.columns.items() if name != "study"}
    if source.is_foreign:
        return values | {TRUTH: setting.parameters[parameter]}
    for name in filter(may_hold_numbers, values):
        with suppress(ValueError, TypeError):
            values[name] = float(values[name])
    return {name: value for name, value in values.items() if name != "scenario"}


def position(values: Cells, name: str, is_foreign: bool) -> float | None:
    """On the axis of that name. Continuous observation has no number of steps."""
    value = values.get(name)
    return value if is_number(value) and (value != 0 or is_foreign or name != Design.steps.name) else None


def varying(rows: Sequence[Cells]) -> list[str]:
    """The names of the columns that do."""
    return [name for name in rows[0] if len({row[name] for row in rows}) > 1]


def tied_to(name: str, rows: Sequence[Cells]) -> tuple[str, ...]:
    """The fewest columns that must change with that one for any curve to have two points, as `steps` with `horizon`."""
    others = [other for other in varying(rows) if other != name]
    for size in range(min(len(others), _MOST_TIED) + 1):
        curves = {}
        for tied in itertools.combinations(others, size):
            fixed = [tuple(row[other] for other in others if other not in tied) for row in rows]
            if len(set(fixed)) < len(set(zip(fixed, (row[name] for row in rows), strict=True))) == len(rows):
                curves[tied] = len(set(fixed))
        if curves:
            return min(curves, key=curves.__getitem__)
    return tuple(others) if len({row[name] for row in rows}) == len(rows) else ()


def _column_axis(source: Source, name: str) -> CurveAxis:
    if source.is_foreign:
        return CurveAxis(name, name, name)
    symbol, words = symbol_of(name), _WORDS.get(name, name.replace("_", " "))
    return CurveAxis(name, symbol, f"{words} {symbol}" if len(symbol) < 3 else words)


def _candidates(source: Source) -> dict[CurveAxis, int]:
    """The numeric columns and options that vary, each with its number of values."""
    by_parameter: dict[str, list[Cells]] = {}
    for setting in source.settings:
        for parameter in setting.parameters:
            by_parameter.setdefault(parameter, []).append(values_of(source, setting, parameter))
    found = {}
    for rows in by_parameter.values():
        for name in varying(rows):
            if (count := len({position(row, name, source.is_foreign) for row in rows} - {None})) > 1:
                found[_column_axis(source, name)] = count
    options: dict[tuple[str, Named], set[Any]] = {}
    for named in map(Named.of, source.estimators):
        for name, value in named.options:
            options.setdefault((name, named.without(name)), set()).update([value] * is_number(value))
    return found | {
        PLACE if name == POSITION else CurveAxis(name, letter(name), letter(name), True): len(values)
        for (name, _), values in options.items()
        if len(values) > 1
    }


def _is_called(axis: CurveAxis, typed: str, source: Source) -> bool:
    key = None if axis.is_option or source.is_foreign else scenario_keys().get(axis.name)
    return word(typed) in map(word, (axis.name, *((*key.aliases, key.symbol) if key else (axis.symbol,))))


def default_axis(source: Source) -> CurveAxis:
    """N if there are several. If not, the position, the numeric key with the most values, or else such an option."""
    if any(len(setting.counts) > 1 for setting in source.settings) or not (found := _candidates(source)):
        return MODES
    # Where a study gives `dt`, its steps follow from that.
    follows = {Design.steps.name} if any(s.columns.get(Design.dt.name) for s in source.settings) else set()
    return max(found, key=lambda axis: (axis == PLACE, not axis.is_option, axis.name not in follows, found[axis]))


def choose_axes(sources: Iterable[Source], against: str | None) -> list[CurveAxis]:
    """One for each source. A study in which `against` does not vary keeps its default."""
    chosen, choices = [], dict[str, None]()
    for source in sources:
        found = [*_candidates(source), *[MODES] * any(setting.counts.any() for setting in source.settings)]
        exact = [axis for axis in found if axis.name == against]
        named = exact or [axis for axis in found if against and _is_called(axis, against, source)]
        named = named or [MODES] * (against == MODES.symbol and MODES in found)
        chosen.append((named[0] if named else default_axis(source), bool(named)))
        choices |= {axis.name: None for axis in found}
    if against is not None and not any(is_named for _, is_named in chosen):
        remedy = f"Choose from: {listed(choices, 20)}." if choices else "Leave it out."
        raise InputError(
            f"--against {quoted(against)}: no key or option of that name has several numbers here. {remedy}"
        )
    return [axis for axis, _ in chosen]
