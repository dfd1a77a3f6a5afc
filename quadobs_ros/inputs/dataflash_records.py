"""The records of an ArduPilot DataFlash log, as columns of numbers.

pymavlink gives each format's layout and scale. Finding the records is what its DFReader cannot be
trusted with: at one damaged type byte it drops the rest of the log, at a format of length 0 it
can loop for ever, and its C code prints a line for every bad byte. It cannot say whether a log
was whole either, so there is no telling beforehand which logs are safe to give it.
"""

import re
import struct
from array import array
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from quadobs_ros.core.measurements import Floats, Indices
from quadobs_ros.inputs.progress import progress
from quadobs_ros.optional import require

SYNC = b"\xa3\x95"
FMT = 0x80
PADDING_BYTES = 528  # a whole log from a flash chip may end with this much that is no record
BLOCK_BYTES = 2**20

_HEADER_BYTES = len(SYNC) + 1
_FMT_RECORD = struct.Struct(f"<{_HEADER_BYTES}xBB4s16s64s")


@dataclass(frozen=True)
class Table:
    """The records of one message, as stored. A column is converted when it is asked for."""

    records: np.ndarray
    scales: dict[str, float]
    offsets: Indices  # each record's place in the file

    def __contains__(self, column: str) -> bool:
        return column in self.scales

    def __getitem__(self, column: str) -> Floats:
        return self.scales[column] * self.records[column].astype(float)

    def texts(self, column: str) -> list[str]:
        if column in self.scales or column not in (self.records.dtype.names or ()):
            raise KeyError(column)
        return [
            text.partition(b"\0")[0].decode("latin-1") for text in self.records[column].tolist()
        ]

    def where(self, rows: np.ndarray) -> "Table":
        return replace(self, records=self.records[rows], offsets=self.offsets[rows])


def read_tables(
    path: Path, wanted: Collection[str], warnings: list[str]
) -> tuple[dict[str, Table], list[str]]:
    """The wanted messages that the log holds, and the names of all that it holds."""
    gathered: dict[Any, tuple[bytearray, array[int]]] = {}
    for layout, offset, record in _records(path, warnings):
        if layout not in gathered:
            gathered[layout] = bytearray(), array("q")
        if layout.name in wanted:
            records, offsets = gathered[layout]
            records += record
            offsets.append(offset)
    tables = {each.name: _table(each, *its) for each, its in gathered.items() if its[1]}
    return tables, sorted(layout.name for layout in gathered)


def _records(path: Path, warnings: list[str]) -> Iterator[tuple[Any, int, bytes]]:
    """Each record's format, place and bytes. After damage, the next sync bytes start again."""
    fmt_header = SYNC + bytes([FMT])
    lengths = {fmt_header: _FMT_RECORD.size}
    layouts: dict[bytes, Any] = {}
    data, start, last_end, skipped = b"", 0, 0, 0
    with path.open("rb") as file, progress(f"reading {path.name}", path.stat().st_size) as advance:
        while block := file.read(BLOCK_BYTES):
            data, place = data + block, 0
            while len(header := data[place : place + _HEADER_BYTES]) == _HEADER_BYTES:
                if header not in lengths:
                    found = data.find(SYNC, place + 1)
                    place = found if found >= 0 else len(data) - 1
                    continue
                if (end := place + lengths[header]) > len(data):
                    break
                if header != fmt_header:
                    yield layouts[header], start + place, data[place:end]
                elif layout := _format(data[place:end]):
                    its_header = SYNC + bytes([layout.type])
                    lengths[its_header] = layouts.setdefault(its_header, layout).len
                skipped += start + place - last_end
                place, last_end = end, start + end
            data, start = data[place:], start + place
            advance(len(block))
        file.seek(last_end)
        rest = file.read(PADDING_BYTES + 1)
    if skipped:
        warnings.append(f"the log is damaged in places: {skipped} bytes are left out")
    if len(rest) > PADDING_BYTES or rest.startswith(SYNC[:1]):
        warnings.append("the log is cut short: its good part is used")


def _format(record: bytes) -> Any:
    """None for the format of formats, and for one that contradicts itself."""
    reader = require("pymavlink.DFReader", "reading a DataFlash log")
    kind, length, *texts = _FMT_RECORD.unpack(record)
    name, letters, columns = (text.partition(b"\0")[0].decode("latin-1") for text in texts)
    if kind == FMT or not set(letters) <= reader.FORMAT_TO_STRUCT.keys():
        return None
    layout = reader.DFFormat(kind, name, length, letters, columns)
    return layout if struct.calcsize(layout.msg_struct) + _HEADER_BYTES == length else None


def _table(layout: Any, records: bytearray, offsets: "array[int]") -> Table:
    fields, scales, place = {}, {}, _HEADER_BYTES
    codes = re.findall(r"\d*\D", layout.msg_struct[1:])
    for column, code, scale in zip(layout.columns, codes, layout.msg_mults, strict=False):
        if code.endswith("s"):
            fields[column] = "S" + code[:-1], place
        else:
            fields[column], scales[column] = ("<" + code, place), scale or 1.0
        place += struct.calcsize("<" + code)
    formats, places = [code for code, _ in fields.values()], [at for _, at in fields.values()]
    row: Any = {"names": [*fields], "formats": formats, "offsets": places, "itemsize": layout.len}
    return Table(np.frombuffer(records, row), scales, np.frombuffer(offsets, np.int64))
