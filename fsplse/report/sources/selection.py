"""Picking estimators, and a number of modes, from results."""

from collections.abc import Collection, Mapping, Sequence

from fsplse.errors import InputError, listed, quoted, suggestion
from fsplse.estimators.naming import is_meant
from fsplse.report.names import estimator_labels


def picked_estimators(typed: Sequence[str], names: Sequence[str], *labels: Mapping[str, str]) -> list[str]:
    """In the order of what was typed, which may be names or any study's labels; all of them if nothing was."""
    called = {pair for own in (*labels, {}) for pair in (*own.items(), *estimator_labels(names, own).items())}
    found = []
    for text in map(str.strip, typed):
        exact = [name for name in names if text == name and not any(n.startswith(f"{name}(") for n in names)]
        own = exact or [n for n in names if text and ((n, text) in called or is_meant(n, text))]
        if not own:
            raise InputError(f"--estimators: the results have no {quoted(text)}. {suggestion(text, names)}")
        found += own
    return list(dict.fromkeys(found or names))


def check_modes(modes: int | None, counts: Collection[int]) -> None:
    """Refuse a number of modes that is not among those that have rows."""
    if modes is not None and modes not in counts:
        nearest = sorted(sorted(filter(None, counts), key=lambda count: abs(count - modes))[:4])
        remedy = f"The nearest are {listed(nearest)}." if nearest else "Leave it out."
        raise InputError(f"--modes {modes}: no estimate is stored at that number of modes. {remedy}")
