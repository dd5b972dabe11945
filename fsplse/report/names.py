"""What scenarios, estimators and parameters are called in figures and tables."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from fsplse.estimators.local.family import LOCAL_DIFFUSIVITY
from fsplse.estimators.naming import Named, spelt
from fsplse.estimators.registry import built_in
from fsplse.model.equations import every_parameter
from fsplse.scenario.catalogue import identifying_columns, scenario_keys
from fsplse.scenario.labels import Row, labels

_GREEK = {
    unicodedata.name(each).split()[-1].lower().replace("lamda", "lambda"): each for each in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEK |= {name.title(): each.upper() for name, each in _GREEK.items() if each.upper() in "ΓΔΘΛΞΠΣΦΨΩ"}


def is_ours(columns: Collection[str]) -> bool:
    """Whether a table or a row has the identifying columns that `simulate` writes."""
    return all(name in columns for name in identifying_columns(()))


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """With None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records") or [{} for _ in range(len(table))]


def letter(name: str) -> str:
    """The Greek one that a name spells, such as δ for `delta` and Δ for `Delta`; or else the name."""
    return _GREEK.get(name.removesuffix("_"), name)  # Python needs `lambda_`.


def symbol_of(name: str) -> str:
    """A key's or a parameter's, or else its `letter`."""
    key, parameter = scenario_keys().get(name), every_parameter().get(name)
    if name == LOCAL_DIFFUSIVITY:
        return "λ·a"
    return (key.symbol or key.label or name) if key else parameter.symbol if parameter else letter(name)


def raised(power: int) -> str:
    """As a superscript."""
    return str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else " ".join(str(value).split())


def scenario_labels(rows: Sequence[Row], for_print: bool, is_foreign: bool) -> list[str]:
    """For the scenarios of one study, from the columns that vary: our own, and then any of the user's."""
    known = () if is_foreign else identifying_columns(rows[0])
    varying = [name for name in rows[0] if name not in known and len({row[name] for row in rows}) > 1]
    ours, sign = [""] * len(rows) if is_foreign else labels(rows, for_print), " = " if for_print else " "
    theirs = [[f"{name}{sign}{_text(row[name])}" for name in varying if row[name] is not None] for row in rows]
    return [", ".join(filter(None, [own, *parts])) for own, parts in zip(ours, theirs, strict=True)]


def _own_label(name: str) -> str:
    """Empty unless it is a built-in estimator, with options that it takes."""
    try:
        return estimator.label if (estimator := built_in(name)) else ""
    except ValueError:
        return ""


def estimator_labels(names: Iterable[str], given: Mapping[str, str], for_print: bool = True) -> dict[str, str]:
    """By full name. A user's label is followed by the options that differ under it, and a bare name by all of them."""
    groups = defaultdict[str, dict[str, Named]](dict)
    for name in names:
        named = Named.of(name)
        groups[given.get(name) or _own_label(name) or named.base][name] = named
    found = {}
    for label, group in groups.items():
        shared = set.intersection(*(set(named.options) for named in group.values()))
        for name, named in group.items():
            own = (option for option in named.options if name not in given or option not in shared)
            shown = [f"{letter(k) if for_print else k} = {spelt(v)}" for k, v in own]
            found[name] = f"{label} ({', '.join(shown)})" if shown else label
    taken = list(found.values())
    return {name: label if taken.count(label) == 1 else name for name, label in found.items()}
