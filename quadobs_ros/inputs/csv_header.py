"""Finding a flight CSV's header, and what its columns mean."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import MAX_ROTORS
from quadobs_ros.inputs.exports import ROS2_TITLES, Export, is_ros2_row, recognised
from quadobs_ros.inputs.text import listed, shown

MAX_COLUMNS = 1024
MAX_TITLE_LINES = 200
DELIMITERS = ",;\t| "

ACCEL, GYRO = ("ax", "ay", "az"), ("gx", "gy", "gz")
ORIENTATION, VELOCITY = ("qw", "qx", "qy", "qz"), ("vx", "vy", "vz")
AID = ("aid_u", "aid_v", "aid_w", "aid_sigma", "aid_z_sigma", "aid_level", "aid_t")
HEADING = ("heading", "heading_t")
FLAGS = ("landed", "winged")  # each is named as its field of Measurements
REQUIRED = ("t", *ACCEL, *GYRO)

_OURS = re.compile(r"t|[agv][xyz]|q[wxyz]|(w|cmd)\d{1,4}|" + "|".join(FLAGS + AID + HEADING))
_SYNONYMS = {"time": "t", "timestamp": "t"} | {
    word + axis: letter + axis
    for letter, words in (("a", ("acc", "accel")), ("g", ("gyr", "gyro")))
    for word in words
    for axis in "xyz"
}
_SYNONYMS |= {name.replace("_", ""): name for name in AID}
_NUMBERS = re.compile(r'[\s"]*-?\d+["\s]*[.,;| \t]["\s]*-?\d')  # how a row of samples begins
_NAME_AND_UNIT = re.compile(r"([^\[(]*)[\[(]([^\d\])][^\])]*)[\])]")
_UNIT_SPELLINGS = {
    "m/s2": "m/s^2", "m/s/s": "m/s^2", "ms-2": "m/s^2", "ms^-2": "m/s^2", "ms^-1": "m/s",
    "rads-1": "rad/s", "rads^-1": "rad/s", "rad/sec": "rad/s",
    "°/s": "deg/s", "dps": "deg/s", "deg/sec": "deg/s", "sec": "s", "seconds": "s", "μs": "us",
}  # fmt: skip


@dataclass(frozen=True)
class Column:
    index: int
    title: str  # as the file has it
    unit: str  # from the title, in our spelling if we know it; may be empty
    is_doubtful: bool = False  # it may hold something else, so nothing in it is an error


@dataclass(frozen=True)
class Header:
    lines: int  # up to the first row of numbers
    delimiter: str
    width: int
    columns: dict[str, Column]  # by our names
    export: Export | None = None  # where a known tool has written it
    other_times: tuple[str, ...] = ()  # titles that could have been the time


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip()
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def find_header(lines: Sequence[str], mapping: Sequence[str], imu_topic: str = "") -> Header:
    """The first line that is a known export's or names every required column, by any delimiter."""
    mapped = _parse_mapping(mapping)
    nearest: tuple[tuple[int, int], list[str], list[str]] = (0, 1), [], []
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        for delimiter in DELIMITERS:
            titles = [title.strip() for title in split(line.lstrip("#%/ "), delimiter)]
            if len(titles) > MAX_COLUMNS:
                raise InputError(
                    f"line {number} has over {MAX_COLUMNS} columns: keep those of the flight"
                )
            if not nearest[1] and is_ros2_row(titles):
                return replace(find_header([delimiter.join(ROS2_TITLES)], ()), lines=number - 1)
            if not mapped and (match := recognised([_folded(t) for t in titles], imu_topic)):
                columns = {n: Column(i, titles[i], unit) for n, (i, unit) in match.columns.items()}
                width = max(i for i, title in enumerate(titles, 1) if title)
                return Header(number, delimiter, width, columns, match.export)
            found = _match(titles, mapped)
            missing = [name for name in dict.fromkeys([*REQUIRED, *mapped]) if name not in found]
            if not missing:
                below = split(lines[number], delimiter) if number < len(lines) else []
                return _doubting(_header(number, delimiter, titles, found, below), mapped)
            words = sum(title[:1].isalpha() for title in titles)
            closeness = len(found), words if delimiter != " " else 0
            if len(found) > 2 or any(map(_NUMBERS.match, lines[number : number + 3])):
                nearest = max(nearest, (closeness, titles, missing), key=lambda item: item[0])
        if nearest[1] and _NUMBERS.match(line):
            break
    _, titles, missing = nearest
    if not titles:
        raise InputError(
            "it is no bag, ULog, DataFlash log or tlog, and has no CSV header in its first "
            f"{MAX_TITLE_LINES} lines: give a log, or begin the CSV with {','.join(REQUIRED)}"
        )
    wanted = [f"`{mapped[name]}`" if name in mapped else name for name in missing]
    raise InputError(
        f"it has no column {listed(wanted)}, only {listed(titles, 40)}: rename them, or map them "
        f"with --set 'csv_columns=[{', '.join(f'{name}=NAME' for name in missing[:7])}]'"
    )


def _parse_mapping(mapping: Sequence[str]) -> dict[str, str]:
    mapped: dict[str, str] = {}
    for entry in mapping:
        ours, _, theirs = (part.strip() for part in entry.partition("="))
        if not theirs or not _OURS.fullmatch(ours.lower()) or ours.lower() in mapped:
            raise InputError(
                f"csv_columns cannot hold `{shown(entry)}`: write OURS=THEIRS once for each of "
                "ours, such as ax=Accel X; ours are t, ax..az, gx..gz, w1.., qw..qz, vx..vz, "
                "aid_u..aid_w, heading, landed, winged"
            )
        mapped[ours.lower()] = theirs
    return mapped


def _match(titles: Sequence[str], mapped: dict[str, str]) -> dict[str, list[int]]:
    """The columns that could be each of ours: the mapped one, else our name, else a synonym."""
    names = [_folded(_name_and_unit(title)[0]) for title in titles]
    chosen = {}
    for ours, theirs in mapped.items():
        whole = [i for i, title in enumerate(titles) if _folded(title) == _folded(theirs)]
        if indices := whole or [i for i, name in enumerate(names) if name == _folded(theirs)]:
            chosen[ours] = indices
    taken = {index for indices in chosen.values() for index in indices}
    exact: dict[str, list[int]] = {}
    similar: dict[str, list[int]] = {}
    for index, spelling in enumerate(names):
        # Only this spelling is the stamp, because `Heading T` is a compass's true heading.
        name = spelling if spelling == "heading_t" else re.sub(r"[ _.-]", "", spelling)
        if index in taken or _SYNONYMS.get(name, name) in mapped:
            continue
        if _OURS.fullmatch(name):
            exact.setdefault(name, []).append(index)
        elif name in _SYNONYMS:
            similar.setdefault(_SYNONYMS[name], []).append(index)
    if len(exact.get("heading", ())) > 1:  # another program's, as nothing says which is meant
        del exact["heading"]
    if "heading" not in exact | chosen:
        exact.pop("heading_t", None)
    return similar | exact | chosen


def _doubting(header: Header, mapped: dict[str, str]) -> Header:
    """Many programs write a `heading`. It is surely ours if it is mapped, or has `heading_t`."""
    columns = header.columns
    if "heading" in columns and "heading" not in mapped and "heading_t" not in columns:
        columns = columns | {"heading": replace(columns["heading"], is_doubtful=True)}
    return replace(header, columns=columns)


def _header(
    line: int, delimiter: str, titles: list[str], found: dict[str, list[int]], below: list[str]
) -> Header:
    has_units = len(below) == len(titles) and _is_unit_row([below[found[n][0]] for n in REQUIRED])
    columns = {}
    for name, (index, *others) in found.items():
        if others:
            raise InputError(
                f"columns {index + 1} ({shown(titles[index])}) and {others[0] + 1} "
                f"({shown(titles[others[0]])}) could both be {name}: rename or remove one"
            )
        unit = below[index].strip(" []()-") if has_units else ""
        unit = unit or _name_and_unit(titles[index])[1]
        unit = _folded(unit).replace(" ", "").replace("−", "-")
        columns[name] = Column(index, titles[index], _UNIT_SPELLINGS.get(unit, unit))
    if len({column.index for column in columns.values()}) < len(columns):
        raise InputError("csv_columns maps one column to two of ours: give each its own")
    for prefix in ("w", "cmd"):
        if len(numbered(columns, prefix)) > MAX_ROTORS:
            raise InputError(f"it has over {MAX_ROTORS} rotor columns: keep the lifting rotors")
    while not titles[-1]:
        titles.pop()
    used = {column.index for column in columns.values()}
    times = (x for i, x in enumerate(titles) if i not in used and re.search("(?i)time|stamp", x))
    return Header(line + has_units, delimiter, len(titles), columns, None, tuple(times))


def numbered(columns: dict[str, Column], prefix: str) -> list[str]:
    """Names such as w1, w2, ..., in the order of their numbers."""
    names = [name for name in columns if name.rstrip("0123456789") == prefix]
    return sorted(names, key=lambda name: int(name[len(prefix) :]))


def _is_unit_row(cells: Sequence[str]) -> bool:
    """Units or dashes, as some programs put below the names."""
    has_number = any(re.match(r"\s*[-+.]?\d", cell) for cell in cells)
    return not has_number and any("/s" in cell or set(cell.strip()) == {"-"} for cell in cells)


def _name_and_unit(title: str) -> tuple[str, str]:
    match = _NAME_AND_UNIT.fullmatch(title)
    return (match[1], match[2]) if match else (title, "")


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().strip("'\ufeff\u200b").split())
