"""YAML to lists, mappings and text, with the place of each key.

PyYAML's own loader guesses types (`010` is 8, `no` is false), keeps the last of two equal keys and expands aliases
without limit. So only its parser is used, and every scalar stays text until a key's type is known.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from fsplse.errors import InputError, quoted
from fsplse.keys.given import PlacedName
from fsplse.text import as_text

MAX_BYTES, MAX_DEPTH, MAX_VALUES = 10**7, 20, 2 * 10**6
_TOO_DEEP = f"the nesting is deeper than the limit of {MAX_DEPTH}. Flatten it."
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Node(NamedTuple):
    value: Any
    size: int  # values, once aliases are expanded
    depth: int


def read_document(path: Path) -> dict[PlacedName, Any]:
    """A scenario file's keys, each with its line, and their values as text."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give a scenario file; `fsplse init` writes examples.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: the file is over the limit of 10 MB. Write long lists as {{scale: c, power: p}}.")
    text = as_text(io.BytesIO(raw)).read().rstrip("\x1a")
    document = parse(text, lambda line: f"{path}, line {line}")
    if not isinstance(document, dict):
        cause = "the file holds no keys" if not document else f"{quoted(document)} is not a list of keys"
        raise InputError(f"{path}, line 1: {cause}. Write one `key: value` on each line, as `hurst: 0.3`.")
    return document


def parse(text: str, place: Callable[[int], str]) -> Any:
    """`place(line)` names a line, counted from 1."""
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").replace("\ufeff", "")
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text)
    try:
        return _Builder(text, place).document()
    except yaml.reader.ReaderError as error:
        odd = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, odd.start()) + 1 if odd else 1
        raise InputError(f"{place(line)}: {error.reason}. Save the file as plain text.") from None
    except yaml.MarkedYAMLError as error:
        lines = text.split("\n")
        marks = [min(mark.line, len(lines) - 1) for mark in (error.problem_mark, error.context_mark) if mark] or [0]
        if "nesting" in str(error.problem):  # the parser's own limit, met while it looks ahead
            raise InputError(f"{place(marks[0] + 1)}: {_TOO_DEEP}") from None
        for line in marks:
            if re.match(r" *\t", lines[line]):
                raise InputError(f"{place(line + 1)}: a tab indents this line. Indent with spaces.") from None
        line = marks[-1] if "block" not in (error.context or "") else marks[0]
        if line and re.match(r"\s*\w+\s*(:\S|=)", lines[line - 1]):
            line -= 1
        remedy = "Write `key: value` with a space after the colon, close every bracket, and quote unusual text."
        raise InputError(
            f"{place(line + 1)}: {quoted(lines[line].strip())} is not valid YAML ({error.problem}). {remedy}"
        ) from None


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """From `--set KEY=VALUE` options."""
    values: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set {quoted(setting)}: there is no `=`. Write --set KEY=VALUE, as --set hurst=0.3.")
        if key == "unknown" and key in values:  # A message may suggest one more.
            more = parse(text, lambda _: "--set unknown")
            named = [",".join(map(str, each)) if isinstance(each, list) else str(each) for each in (values[key], more)]
            values[key] = list(dict.fromkeys(name.strip() for name in ",".join(named).split(",")))
            continue
        if key in values:
            raise InputError(f"--set {quoted(key)} is given twice. Keep one; to sweep, write {key}=[a, b].")
        values[key] = parse(text, lambda _, key=key: f"--set {key}")  # type: ignore[misc]
    return values


class _Builder:
    def __init__(self, text: str, place: Callable[[int], str]) -> None:
        self._text, self._place = text, place
        self._events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self._anchors: dict[str, _Node] = {}
        self._values = 0

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._place(event.start_mark.line + 1)}: {problem}")

    def document(self) -> Any:
        found = ""
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._node(next(self._events), 0).value
                if value and found:
                    raise self._error(event, "a second YAML document starts here. Give each study its own file.")
                found = found or value
        return found

    def _node(self, event: Any, depth: int) -> _Node:
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    event, f"the alias {quoted(event.anchor)} has no anchor before it. Write the value out."
                )
            node = self._anchors[event.anchor]
            self._count(event, node.size, depth + node.depth)
            return node
        if event.tag and not re.fullmatch(r"!|tag:yaml\.org,2002:(str|int|float|seq|map)", event.tag):
            raise self._error(event, f"the tag {quoted(event.tag)} is not supported. Remove it.")
        scalar = isinstance(event, yaml.ScalarEvent)
        self._count(event, 1, depth + (not scalar))
        if scalar:
            value, height = event.value, 0
        else:
            value, height = (self._sequence if isinstance(event, yaml.SequenceStartEvent) else self._mapping)(
                event, depth
            )
        node = _Node(value, self._values - before, height)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        if depth > MAX_DEPTH:
            raise self._error(event, _TOO_DEEP)
        if self._values > MAX_VALUES:
            raise self._error(
                event, f"with aliases expanded, the file passes the limit of {MAX_VALUES:,} values. Use fewer."
            )

    def _sequence(self, start: Any, depth: int) -> tuple[list[Any], int]:
        items, height = [], 0
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            node = self._node(event, depth + 1)
            items.append(node.value)
            height = max(height, node.depth)
        if start.flow_style and not height:
            written = self._text[start.start_mark.index : event.end_mark.index]  # type: ignore[union-attr]
            tight = re.search(r"(?<![\d.])\d+,\d+(?![\d.])", written)
            if tight and re.search(r"\d(,\s|;)", written):
                problem = f"{quoted(tight[0])} may be one number or two. Write {tight[0].replace(',', '.')}"
                raise self._error(start, f"{problem}, or put a space after every comma of the list.")
        return items, height + 1

    def _mapping(self, _: Any, depth: int) -> tuple[dict[PlacedName, Any], int]:
        own: dict[PlacedName, Any] = {}
        merged: dict[PlacedName, Any] = {}
        lines, height = dict[str, int](), 0
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            name, node = self._node(event, depth + 1).value, self._node(next(self._events), depth + 1)
            height = max(height, node.depth)
            if not isinstance(name, str):
                raise self._error(event, "a key must be plain text. Write `key: value`.")
            if name == "<<":
                for source in reversed(node.value if isinstance(node.value, list) else [node.value]):
                    if not isinstance(source, dict):
                        raise self._error(event, "`<<` merges mappings only. Write the keys out.")
                    merged |= source
                continue
            if name in lines:
                raise self._error(event, f"{quoted(name)} is given twice, here and on line {lines[name]}. Keep one.")
            lines[name] = event.start_mark.line + 1
            own[PlacedName.at(name, self._place(lines[name]))] = node.value
        return {key: value for key, value in merged.items() if key not in own} | own, height + 1
