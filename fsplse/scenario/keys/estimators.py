"""The key `estimators`: names, or mappings with a label and options whose lists are swept."""

import itertools
import math
from typing import Any, NamedTuple

from fsplse.errors import quoted
from fsplse.estimators.naming import POSITION, Named, read_option, read_position, split_names
from fsplse.keys.kinds import LABEL, Kind, as_items, distinct
from fsplse.keys.spelling import word

MOST_ESTIMATORS = 1000


class EstimatorList(NamedTuple):
    names: tuple[str, ...]  # full names
    labels: dict[str, str]  # by full name, for those that were given one


def _swept(written: dict[str, Any]) -> tuple[list[Named], str | None]:
    """A mapping's estimators, and their label."""
    own = {word(key): value for key, value in written.items() if word(key) in ("name", "label")}
    if "name" not in own:
        raise ValueError(f"the entry with {quoted(', '.join(written))} has no `name`")
    named, sweeps = Named.read(own["name"]), {}
    for key in (key for key in written if word(key) not in own):
        try:
            if not key.isidentifier() or key in dict(named.options):
                raise ValueError("an option is named once, like an argument of the function, with a space after `:`")
            read = read_position if key == POSITION else read_option
            sweeps[str(key)] = distinct([read(item) for item in as_items(written[key])])
        except ValueError as error:
            hint = ". A list is swept, so write a position in 2D as `[[0.5, 0.5]]`" * (key == POSITION)
            raise ValueError(f"in {quoted(key)} of {quoted(named.base)}, {error}{hint}") from None
    if math.prod(map(len, sweeps.values())) > MOST_ESTIMATORS:
        raise ValueError(f"the options of {quoted(named.base)} make more than the limit of {MOST_ESTIMATORS:,}")
    combinations = ((*named.options, *zip(sweeps, each, strict=True)) for each in itertools.product(*sweeps.values()))
    label = LABEL.parse(own["label"]) if "label" in own else None
    return [named._replace(options=tuple(sorted(options))) for options in combinations], label


class EstimatorsKind(Kind[EstimatorList]):
    takes = "a list of estimators' names, or of mappings such as `{name: mine, label: Ours, power: [1, 2]}`"

    def parse(self, written: Any) -> EstimatorList:
        names, labels, bases = list[str](), dict[str, str](), dict[str, str]()
        # In a YAML list, `mine(a=1, b=2)` arrives as two items.
        for are_text, group in itertools.groupby(as_items(written), lambda item: isinstance(item, str)):
            for item in split_names(",".join(group)) if are_text else group:
                entries, label = _swept(item) if isinstance(item, dict) else ([Named.read(item)], None)
                names += map(str, entries)
                labels |= {str(entry): label for entry in entries if label}
                if label and bases.setdefault(label, entries[0].base) != entries[0].base:
                    raise ValueError(f"two estimators have the label {quoted(label)}")
        return EstimatorList(tuple(distinct(names)), labels)
