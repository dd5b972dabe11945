"""A study's Parquet parts. A part's name ends in the CRC-32 of its bytes, and its footer says what it holds."""

import json
import operator
import re
import zlib
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from fsplse.errors import InputError
from fsplse.store.files import write_atomically
from fsplse.store.rows import MEASURES

FOOTER_KEY = "fsplse"
_NAME = re.compile(r"s[0-9a-f]{11}-\d{9}-\d{9}-(?P<crc>[0-9a-f]{8})\.parquet")


@dataclass(frozen=True)
class Contents:
    """The footer's entries. Their names are part of the format."""

    design: str  # the study's signature
    scenario: str
    first: int
    last: int  # one past the last run
    counts: dict[str, list[int]]  # for each estimator, in the order of the rows
    modes: int  # how many were drawn
    checksum: list[float]  # of the draws
    versions: dict[str, str]
    parameters: dict[str, list[str]] = field(default_factory=dict)  # of each estimator that has targets, in order

    def without(self, estimators: Collection[str]) -> "Contents":
        """Once their rows are gone."""
        counts = {name: own for name, own in self.counts.items() if name not in estimators}
        parameters = {name: own for name, own in self.parameters.items() if name in counts}
        return replace(self, counts=counts, parameters=parameters)

    def rows(self, unknowns: int) -> int:
        """Where the scenario has so many unknowns."""
        widths = (len(self.parameters[name]) if name in self.parameters else unknowns for name in self.counts)
        return (self.last - self.first) * sum(map(operator.mul, widths, map(len, self.counts.values())))

    def holds(self, rows: int) -> bool:
        """Whether so many rows could be its own."""
        unknowns = (rows - self.rows(0)) // (self.rows(1) - self.rows(0) or 1)
        return self.cells > 0 and rows == self.rows(max(unknowns, 1))

    @property
    def cells(self) -> int:
        """Rows for each parameter."""
        return (self.last - self.first) * sum(map(len, self.counts.values()))


class EncodedPart(NamedTuple):
    contents: Contents
    content: bytes

    def read(self) -> pa.Table:
        """All its rows."""
        return pq.ParquetFile(pa.BufferReader(self.content)).read()


@dataclass(frozen=True)
class Part:
    path: Path
    contents: Contents

    def read(self) -> pa.Table:
        """All its rows."""
        with pq.ParquetFile(self.path) as file:
            return file.read()


@dataclass
class Inventory:
    parts: list[Part] = field(default_factory=list)
    damaged: list[Path] = field(default_factory=list)
    foreign: list[Path] = field(default_factory=list)  # Parquet files that fsplse did not write


def _crc(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


def encode(table: pa.Table, contents: Contents) -> EncodedPart:
    """The bytes of a Parquet file with these rows."""
    sink = pa.BufferOutputStream()
    repeated = [name for name in table.column_names if name not in MEASURES]
    # Without Arrow's own schema in the file, readers see plain strings instead of categories.
    with pq.ParquetWriter(
        sink, table.schema, store_schema=False, use_dictionary=repeated, compression="snappy"
    ) as writer:
        writer.write_table(table)
        # A part with no targets stays one that the releases of format 2 can read.
        entries = {name: each for name, each in asdict(contents).items() if each or name != "parameters"}
        writer.add_key_value_metadata({FOOTER_KEY: json.dumps(entries)})
    return EncodedPart(contents, sink.getvalue().to_pybytes())


def write_part(folder: Path, part: EncodedPart) -> Part:
    """Atomically, under the name that its contents give it."""
    contents, content = part
    path = folder / f"{contents.scenario}-{contents.first:09d}-{contents.last - 1:09d}-{_crc(content)}.parquet"
    write_atomically(path, content)
    return Part(path, contents)


def own_files(folder: Path) -> list[Path]:
    """Those that are named like parts."""
    return sorted(path for path in folder.glob("*.parquet") if _NAME.fullmatch(path.name))


def take_inventory(folder: Path) -> Inventory:
    """Sort the folder's Parquet files, checking each part's bytes."""
    inventory = Inventory()
    for path in sorted(folder.glob("*.parquet")):
        named = _NAME.fullmatch(path.name)
        if not named:
            inventory.foreign += [] if path.name.startswith((".", "_")) else [path]
            continue
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Make the file readable, or remove it.") from None
        if _crc(content) == named["crc"] and (contents := _footer(content)):
            inventory.parts.append(Part(path, contents))
        else:
            inventory.damaged.append(path)
    return inventory


def _footer(content: bytes) -> Contents | None:
    """None unless the bytes are a part whose footer agrees with its size. An empty file has a valid CRC, too."""
    try:
        metadata = pq.read_metadata(pa.BufferReader(content))
        contents = Contents(**json.loads(metadata.metadata[FOOTER_KEY.encode()]))
        return contents if contents.holds(metadata.num_rows) else None
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
