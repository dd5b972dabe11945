"""The key `initial`: where the modes start, and the name that the user gave that start."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fsplse.errors import is_printable, quoted
from fsplse.keys.key import Key
from fsplse.keys.kinds import Kind
from fsplse.keys.per_mode import PerMode
from fsplse.keys.spelling import number, word


class Start(NamedTuple):
    values: PerMode | None  # x(0); None if it is drawn from the stationary law
    own_name: str | None = None  # unless it has the automatic one

    @property
    def name(self) -> str:
        """As in the column."""
        return self.own_name or ("stationary" if self.values is None else "custom" if self.values.values else "zero")

    @property
    def is_zero(self) -> bool:
        """Whether every mode starts at 0."""
        return self.values == ZERO_START.values


ZERO_START, STATIONARY_START = Start(PerMode(values=())), Start(None)


class StartKind(Kind[Start]):
    takes = "a list of the first modes' values, `zero`, `stationary`, or a mapping from names to these"

    def parse(self, written: Any) -> Start:
        if word(written) in ("stationary", "zero", ""):
            return STATIONARY_START if word(written) == "stationary" else ZERO_START
        values = [number(item) for item in (written if isinstance(written, list) else [written])]
        return Start(PerMode(values=tuple(np.trim_zeros(values, "b"))))

    def shown(self, value: Start) -> str:
        return value.name

    def plain(self, value: Start) -> Any:
        return value.values.written if value.values and not value.is_zero else value._replace(own_name=None).name


class StartKey(Key[Start]):
    """A mapping is swept, not a list. The values and the name are stored apart, as only the values define the draws."""

    def read(self, written: Any) -> list[Start]:
        if written in ("", {}):
            raise ValueError("it has no value")
        if not isinstance(written, dict):
            return [self.kind.parse(written)]
        starts = []
        for name, item in written.items():
            if not str(name).strip() or len(str(name)) > 200 or not is_printable(str(name)):
                raise ValueError(f"the name {quoted(name)} must be one line of 1 to 200 characters")
            try:
                start = self.kind.parse(item)
            except ValueError as error:
                raise ValueError(f"in {quoted(name)}, {error}") from None
            starts.append(start if name == start.name else start._replace(own_name=str(name)))
        return starts

    def identity(self, value: Start, of_draws: bool) -> dict[str, Any]:
        named = {} if of_draws or value.own_name is None else {self.name: value.own_name}
        return named | ({} if value.is_zero else {"start": value.values and value.values.digest})

    def to_json(self, value: Start) -> dict[str, Any]:
        return {"start": value.values and value.values.written, self.name: value.own_name}

    def from_json(self, entries: Mapping[str, Any]) -> Start:
        return Start(None if entries["start"] is None else PerMode.read(entries["start"]), entries[self.name])

    def in_label(self, cells: Mapping[str, Any], named: bool = False, for_print: bool = False) -> str | None:
        name = cells[self.name]
        return name + " start" * ("start" not in name) if for_print else super().in_label(cells, named)

    def cell(self, values: Mapping[str, Any]) -> str:
        return self.value_in(values).name
