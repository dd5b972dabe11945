"""How long a classic NetCDF file must be. The library reads what is cut off as zeros, with no error."""

import math
from pathlib import Path
from typing import BinaryIO

_TYPE_BYTES = (None, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


class _Header:
    """Reads the fields of the header in turn. Version 2 has wider offsets, and version 5 wider counts too."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, version = file, file.read(4)[3]
        self._count_bytes, self.offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def number(self, size: int = 0) -> int:
        raw = self._file.read(size := size or self._count_bytes)
        if len(raw) < size:
            raise EOFError
        return int.from_bytes(raw, signed=True)

    def skip(self, size: int) -> None:
        self._file.seek(max(size + -size % 4, 0), 1)

    def entries(self) -> range:
        self.number(4)  # the list's tag
        return range(self.number())

    def skip_name(self) -> None:
        self.skip(self.number())

    def item_bytes(self) -> int:
        return _TYPE_BYTES[self.number(4)] or 0

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_name()
            self.skip(self.item_bytes() * self.number())


def declared_length(path: Path) -> int:
    """The end of the last value, in bytes. Raises EOFError or IndexError if the header itself is broken."""
    with path.open("rb") as file:
        header, lengths, ends, per_record = _Header(file), [], [0], []
        records = header.number()  # negative while the file is being streamed
        for _ in header.entries():
            header.skip_name()
            lengths.append(header.number())
        header.skip_attributes()
        for _ in header.entries():
            header.skip_name()
            shape = [lengths[header.number()] for _ in range(header.number())]
            header.skip_attributes()
            size = header.item_bytes() * math.prod(filter(None, shape))
            header.number()  # the padded size, which overflows for a large variable
            begin = header.number(header.offset_bytes)
            if 0 in shape:  # the unlimited dimension
                per_record.append((begin, size))
            else:
                ends.append(begin + size)
    stride = sum(size + -size % 4 * (len(per_record) > 1) for _, size in per_record)
    return max(ends + [begin + (records - 1) * stride + size for begin, size in per_record if records > 0])
