"""A DataFlash log that Mission Planner has turned into text, as the tables of the binary one."""

import re
from array import array
from collections.abc import Collection
from pathlib import Path

import numpy as np

from quadobs_ros.inputs.csv_rows import text_blocks
from quadobs_ros.inputs.dataflash_records import Table
from quadobs_ros.inputs.progress import progress
from quadobs_ros.inputs.text import encoding_of

HEAD_BYTES = 8192
TEXT_LETTERS = "nNZM"  # of a format; a flight mode is written by its name
TEXT_BYTES = 64


def is_dataflash_text(head: bytes) -> bool:
    return bool(
        re.search(r"(?m)(^|\r)FMT, ?\d+, ?\d+, ?\w+,", head.decode(encoding_of(head), "replace"))
    )


class _Rows:
    def __init__(self, letters: str, columns: list[str]) -> None:
        self.columns, self.lines = dict(zip(columns, letters, strict=False)), array("q")
        self.is_text = [letter in TEXT_LETTERS for letter in self.columns.values()]
        self.numbers, self.texts = array("d"), []  # type: array[float], list[list[bytes]]

    def add(self, line: int, values: str) -> None:
        """A ValueError leaves it as it was. The last column may be a text with commas."""
        cells = list(zip(values.split(",", len(self.columns) - 1), self.is_text, strict=True))
        self.numbers.extend([0.0 if is_text else float(cell) for cell, is_text in cells])
        if any(self.is_text):
            self.texts.append([cell.strip().encode("latin-1", "replace") for cell, _ in cells])
        self.lines.append(line)

    def table(self) -> Table:
        kinds = [f"S{TEXT_BYTES}" if is_text else "f8" for is_text in self.is_text]
        records = np.zeros(len(self.lines), {"names": [*self.columns], "formats": kinds})
        numbers = np.frombuffer(self.numbers).reshape(len(records), -1)
        for i, (name, is_text) in enumerate(zip(self.columns, self.is_text, strict=True)):
            records[name] = [row[i] for row in self.texts] if is_text else numbers[:, i]
        scales = {name: 1.0 for name, letter in self.columns.items() if letter not in TEXT_LETTERS}
        return Table(records, scales, np.frombuffer(self.lines, np.int64))


def read_text_tables(
    path: Path, wanted: Collection[str], warnings: list[str]
) -> tuple[dict[str, Table], list[str]]:
    """As dataflash_records.read_tables. The numbers in a text log are scaled already."""
    with path.open("rb") as start:
        encoding = encoding_of(start.read(HEAD_BYTES))
    formats: dict[str, _Rows] = {}
    names, bad_lines = set(), []
    with (
        path.open(encoding=encoding, errors="replace") as file,
        progress(f"reading {path.name}", path.stat().st_size) as advance,
    ):
        for first, text in text_blocks(file, warnings):
            *lines, unended = text.split("\n")
            bad_lines += [first + len(lines)] * (unended.partition(",")[0] in formats)
            for number, line in enumerate(lines, first):
                name, _, values = line.partition(",")
                try:
                    if name == "FMT":
                        _, _, its, letters, *columns = (x.strip() for x in values.split(","))
                        if its in wanted and all(columns) and 0 < len(columns) <= len(letters):
                            formats.setdefault(its, _Rows(letters, columns))
                    elif name in formats:
                        formats[name].add(number, values)
                    elif values and name.isalnum() and len(name) <= 4:
                        names.add(name)
                except ValueError:
                    bad_lines.append(number)
            advance(len(text))
    if bad_lines:
        warnings.append(
            f"the log is damaged or cut short: {len(bad_lines)} lines are left out, "
            f"the first being line {bad_lines[0]}"
        )
    tables = {name: rows.table() for name, rows in formats.items() if rows.lines}
    return tables, sorted(names | tables.keys())
