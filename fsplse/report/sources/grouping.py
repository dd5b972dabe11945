"""Which of a user's own columns tell scenarios apart, where they have not said. A doubtful guess is refused."""

import logging
import re

import pandas as pd

from fsplse.errors import InputError, listed, quoted
from fsplse.store.rows import CELL_COLUMNS

log = logging.getLogger(__name__)

_COUNTER = re.compile(r"(run|rep(licat(e|ion)|etition)?|sim(ulation)?|trial|dataset|seed|iter(ation)?)([_. ]?(id|no))?")


def scenario_columns(table: pd.DataFrame, others: list[str], place: str) -> tuple[pd.DataFrame, list[str]]:
    """All the `others` but those that vary from run to run. One that counts the runs is copied to `run`."""
    cell, remedy = [name for name in CELL_COLUMNS if name in table], "Name those that do with --by (`by=`)."
    try:
        values = {name: table[name].nunique() for name in others}
    except TypeError:
        raise InputError(f"{place}: some columns hold lists, so they cannot tell scenarios apart. {remedy}") from None
    runs = table.groupby([name for name in cell if name != "truth"], observed=True).size().max()
    counters = [name for name in others if _COUNTER.fullmatch(name.lower()) and values[name] > 1]
    others = [name for name in others if values[name]]  # An empty column says nothing.
    keys = [name for name in others if name not in counters and not (values[name] > max(runs / 2, 10))]
    for name in sorted(counters, key=values.__getitem__):
        if table.duplicated([*keys, *cell, name]).any():  # It counts something else, as `dataset` may.
            counters.remove(name)
            keys = [other for other in others if other in (*keys, name)]
    sizes = table.groupby([*keys, *cell], dropna=False, observed=True).size()
    if (varying := [name for name in keys if values[name] > 1]) and sizes.min() < max(sizes.max() / 2, 2):
        found = listed((f"{quoted(name)} ({values[name]:,} values)" for name in varying), 9)
        fewest = quoted(sizes.index[sizes.argmin()][[*keys, *cell].index("estimator")])
        cause = f"they leave {sizes.min():,} runs of {fewest} in one scenario, and {sizes.max():,} at the most"
        raise InputError(f"{place}: it is not clear which of {found} tell the scenarios apart: {cause}. {remedy}")
    if varying:
        log.info(f"{place}: the scenarios differ in {listed(map(quoted, varying), 9)}; --by (`by=`) says otherwise")
    if unused := [name for name in others if name not in (*keys, *counters)]:
        hint = "Intervals are read from `std_error`, or from `ci_low` and `ci_high`"
        log.info(f"{place}: not used, as they vary from run to run: {listed(map(quoted, unused), 9)}. {hint}.")
    return (table.assign(run=table[counters[0]]) if counters and "run" not in table else table), keys
