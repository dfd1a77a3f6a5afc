"""The numbers of a CSV, block by block.

One parser, in Python, says what a file means and what is wrong with it. A large file's blocks are
first offered to pyarrow, which takes those that are plain tables of numbers and gives the same.
"""

import re
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import Floats
from quadobs_ros.inputs.csv_header import FLAGS, Column, Header, split
from quadobs_ros.inputs.text import shown
from quadobs_ros.optional import available

MAX_LINE_LENGTH = 65_536
BLOCK_LENGTH = 4 * 1024 * 1024
ARROW_FROM_LENGTH = 1024 * 1024  # less is read before pyarrow has loaded

Block = tuple[Floats, NDArray[np.bool_]]  # a column for each of the header's; which cells are empty

_MISSING = {"", "-", "na", "n/a", "null", "none"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]{3,9}[!?])")
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}(([ '’]\d{3})+(\.\d*)?|(,\d{3})+\.\d*)"),
    ",": re.compile(r"[-+]?\d{1,3}(([ '’]\d{3})+(,\d*)?|(\.\d{3})+,\d*)"),
}
# A spreadsheet leaves some cells with the other mark. These might then be whole thousands.
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009−–－．，", "   ---.,", "\u200b\ufeff")


def text_blocks(file: IO[str], warnings: list[str]) -> Iterator[tuple[int, str]]:
    """Whole lines, with the number of the first. Only the last block may lack its newline."""
    line, rest = 1, ""
    while more := file.read(BLOCK_LENGTH):
        text, zero, _ = (rest + more).partition("\0")
        _check_line_lengths(text, line)
        end = text.rfind("\n") + 1
        text, rest = text[:end], text[end:]
        if text:
            yield line, text
        line += text.count("\n")
        if zero:  # what a card holds where a logger lost power
            warnings.append(f"the file is cut short: from line {line} on it is not text")
            return
    if rest.strip("\x1a"):
        yield line, rest.strip("\x1a")


def _check_line_lengths(text: str, first_line: int) -> None:
    start = 0
    while len(text) - start > MAX_LINE_LENGTH:
        end = text.rfind("\n", start, start + MAX_LINE_LENGTH + 1)
        if end < 0:
            line = first_line + text.count("\n", 0, start)
            raise InputError(
                f"line {line} is longer than {MAX_LINE_LENGTH} characters: "
                "give a log, or a CSV with one sample a line"
            )
        start = end + 1


class RowParser:
    def __init__(self, header: Header, warnings: list[str]) -> None:
        self._header, self._warnings = header, warnings
        self._columns = list(header.columns.values())
        self._is_sure = [not column.is_doubtful for column in self._columns]
        self._flags = [header.columns[name] for name in FLAGS if name in header.columns]
        self._decimal_mark = ""  # until a number shows it
        self._fault: str | None = None  # forgiven if no row follows

    def parse(self, text: str, first_line: int) -> Block:
        self._decimal_mark = self._decimal_mark or self._find_decimal_mark(text)
        block = None
        if len(text) >= ARROW_FROM_LENGTH and not self._fault:
            block = self.parse_with_arrow(text)
        values, empty = block or self.parse_in_python(text, first_line)
        filled = ~empty.all(axis=1, where=self._is_sure)
        return (values, empty) if filled.all() else (values[filled], empty[filled])

    def finish(self, rows: int) -> None:
        """A bad last line is where the log was cut, or a footer."""
        if self._fault and not rows:
            raise InputError(self._fault)
        if self._fault:
            cause = self._fault.rpartition(": ")[0]
            self._warnings.append(f"the last line is cut short or no sample, so left out: {cause}")

    def parse_with_arrow(self, text: str) -> Block | None:
        """None if pyarrow is missing, or if anything in the block needs a closer look."""
        arrow, csv, header = available("pyarrow"), available("pyarrow.csv"), self._header
        if not arrow or not csv or header.delimiter == " " or any(c in text for c in '"#('):
            return None
        width = max(header.width, text.count(header.delimiter, 0, text.find("\n")) + 1)
        used = [str(column.index) for column in self._columns]
        surplus = [str(index) for index in range(header.width, width)]
        try:
            table = csv.read_csv(
                arrow.py_buffer(text.encode()),
                csv.ReadOptions(column_names=list(map(str, range(width))), use_threads=False),
                csv.ParseOptions(delimiter=header.delimiter),
                csv.ConvertOptions(
                    include_columns=used + surplus,
                    column_types=dict.fromkeys(used, arrow.float64())
                    | dict.fromkeys(surplus, arrow.null()),
                    null_values=[""],
                    decimal_point=self._decimal_mark or ".",
                ),
            )
        except arrow.ArrowInvalid:
            return None
        return (
            np.stack([table[name].to_numpy() for name in used]).T,
            np.stack([table[name].is_null().to_numpy() for name in used]).T,
        )

    def parse_in_python(self, text: str, first_line: int) -> Block:
        rows = []
        for number, line in enumerate(text.split("\n"), first_line):
            if not line.strip(' \t\xa0"' + self._header.delimiter) or _is_comment(line):
                continue
            if self._fault:
                raise InputError(self._fault)
            try:
                rows.append(self._row(split(line, self._header.delimiter)))
            except InputError as error:
                self._fault = f"line {number} {error}"
        shape = len(rows), len(self._columns)
        empty = [[cell is None for cell in row] for row in rows]
        return np.array(rows, float).reshape(shape), np.array(empty, bool).reshape(shape)

    def _row(self, cells: list[str]) -> list[float | None]:
        width = self._header.width
        if len(cells) < width or "".join(cells[width:]).strip():
            has_commas = len(cells) > width and self._header.delimiter == ","
            remedy = "with decimal commas, separate by semicolons" if has_commas else "mend it"
            raise InputError(f"has {len(cells)} cells, but the header has {width}: {remedy}")
        return [
            (self._doubtful if column.is_doubtful else self._number)(cells[column.index], column)
            for column in self._columns
        ]

    def _doubtful(self, cell: str, column: Column) -> float | None:
        """Text becomes infinity, by which the reader sees that the column is not ours."""
        try:
            return self._number(cell, column)
        except InputError:
            return np.inf

    def _number(self, cell: str, column: Column) -> float | None:
        if self._decimal_mark != "," and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        text, mark = cell.translate(_TYPOGRAPHY).strip().lstrip("'"), self._decimal_mark or "."
        if text.lower() in _MISSING or _SPREADSHEET_ERROR.fullmatch(text):
            return np.nan if text else None
        if text.lower() in ("true", "false") and column in self._flags:
            return float(text.lower() == "true")
        other = "." if mark == "," else ","
        if _GROUPED[mark].fullmatch(text):
            text = re.sub(f"[ '’{other}]", "", text)
        where = f"has `{shown(cell, 40)}` under {shown(column.title)}"
        if _THOUSANDS[other].fullmatch(text):
            raise InputError(
                f"{where}, but other numbers have `{mark}` as their decimal mark: "
                "use one mark, and no separator of thousands"
            )
        try:
            return float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            raise InputError(f"{where}: write a plain number, or leave it empty") from None

    def _find_decimal_mark(self, text: str) -> str:
        """The commoner last mark in the first numbers that have one."""
        marks, indices = [], [column.index for column in self._columns if not column.is_doubtful]
        for line in text[: 4 * MAX_LINE_LENGTH].split("\n")[:100]:
            cells = [] if _is_comment(line) else split(line, self._header.delimiter)
            used = (cells[index] for index in indices if index < len(cells))
            marks += [mark for cell in used for mark in re.findall("[.,]", cell)[-1:]]
        return max(".,", key=marks.count) if marks else ""


def _is_comment(line: str) -> bool:
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)
