"""The flight CSV: a row for each IMU sample."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import KINDS, Floats, Indices, Measurements, Readings
from quadobs_ros.inputs import units
from quadobs_ros.inputs.aids import aid_from, aid_table
from quadobs_ros.inputs.config import AUTO, OFF, InputConfig, is_on
from quadobs_ros.inputs.csv_header import (
    ACCEL,
    AID,
    FLAGS,
    GYRO,
    HEADING,
    MAX_TITLE_LINES,
    ORIENTATION,
    VELOCITY,
    Header,
    find_header,
    numbered,
)
from quadobs_ros.inputs.csv_rows import RowParser, text_blocks
from quadobs_ros.inputs.flight import Flight, Reference, whole_flight
from quadobs_ros.inputs.instances import ImuChoice
from quadobs_ros.inputs.progress import progress
from quadobs_ros.inputs.references import to_our_axes
from quadobs_ros.inputs.remedies import IMU_UNITS
from quadobs_ros.inputs.text import encoding_of, listed, shown

SLOWEST_STEP_S = 1.0  # a time column without a unit that usually steps by this is not in seconds
RISING = 0.45  # the least share of a time column's steps; two IMUs may share each stamp
LARGEST_YAW_RAD = 6.3  # a full turn, rounded up
_YAW = "a counterclockwise yaw in rad"
_READINGS = {kind.field for kind in KINDS.values()}


def read_flight_csv(path: Path, config: InputConfig) -> Flight:
    return whole_flight(csv_parts(path, config))


def csv_parts(path: Path, config: InputConfig) -> Iterator[Flight]:
    with path.open("rb") as start:
        encoding = encoding_of(start.read(65_536))
    warnings: list[str] = []
    with (
        path.open(encoding=encoding, errors="replace") as file,
        progress(f"reading {path.name}", path.stat().st_size) as advance,
    ):
        blocks = text_blocks(file, warnings)
        lines = next(blocks, (1, ""))[1].split("\n", MAX_TITLE_LINES + 1)
        header = find_header(lines, config.csv_columns, config.imu_topic)
        parser, table = RowParser(header, warnings), _Table(header, config, warnings)
        part = None
        for line, text in chain([(header.lines + 1, "\n".join(lines[header.lines :]))], blocks):
            if following := table.flight(path.name, *parser.parse(text, line)):
                yield from [part] if part else []
                part = following
            advance(len(text))
        parser.finish(table.rows)
    if part is None:
        raise InputError("it has a header and no rows: give a flight with samples")
    yield replace(part, warnings=tuple(warnings))


class _Table:
    """Makes a flight of each block of rows, group of columns by group."""

    def __init__(self, header: Header, config: InputConfig, warnings: list[str]) -> None:
        self.rows = 0
        self._values: dict[str, Floats] = {}  # of the block at hand
        self._samples: dict[str, Indices] = {}
        self._columns, self._config, self._warnings = header.columns, config, warnings
        self._groups: dict[str, Sequence[str]] = {"t": ["t"], "accel": ACCEL, "gyro": GYRO}
        self._export = header.export
        self._other_times = header.other_times
        self._add("instance", ["instance"])
        self._add("t_ns", ["t_ns"])
        self._add("commands", numbered(header.columns, "cmd"))
        if config.rotor_topic != OFF:
            self._add("rotors", self._chosen_rotors())
        if config.landed_topic != OFF:
            self._add("landed", ["landed"])
        self._add("winged", ["winged"])
        if config.aid_topic != OFF:
            self._add_aid()
        if "heading" in self._columns and OFF not in (config.aid_topic, config.aid_attitude_topic):
            self._add_heading()
        if config.reference_topic != OFF or config.aid_topic == AUTO or config.aid_axes == "world":
            self._add("orientation", ORIENTATION)
            self._add("velocity", VELOCITY)
        self._imus, self._last_s = ImuChoice(warnings), np.nan

    def _add(self, group: str, names: Sequence[str]) -> None:
        missing = [name for name in names if name not in self._columns]
        if names and not missing:
            self._groups[group] = names
        elif len(missing) < len(names):
            self._warnings.append(f"the true {group} is left out: it lacks {listed(missing)}")

    def _add_aid(self) -> None:
        names = [name for name in AID if name in self._columns]
        if tuple(names[:2]) == AID[:2]:
            self._groups["aid"] = names
        elif names:
            self._warnings.append("the aid is left out: it needs both aid_u and aid_v")

    def _add_heading(self) -> None:
        """A column that may be another program's is used only on request, and never silently."""
        column, aid_topic = self._columns["heading"], self._config.aid_topic
        title = f"the column {shown(column.title)}"
        if column.is_doubtful and "aid" not in self._groups and aid_topic != AUTO:
            return  # without an aid, a heading changes nothing
        if column.is_doubtful and not is_on(aid_topic):
            self._warnings.append(f"{title} is left out: if it is {_YAW}, add --aid")
        elif column.unit not in ("", "rad"):
            self._warnings.append(f"{title} is left out: give {_YAW}")
        else:
            self._groups["heading"] = [name for name in HEADING if name in self._columns]

    def _chosen_rotors(self) -> list[str]:
        names, slots = numbered(self._columns, "w"), self._config.rotor_slots
        if names and slots and max(slots) >= len(names):
            raise InputError(
                f"rotor_slots has {max(slots)}, but the rotor columns are {listed(names)}: "
                "count them from 0"
            )
        return [names[slot] for slot in slots] if names and slots else names

    def _take(self, values: Floats, empty: np.ndarray) -> None:
        order = list(self._columns)
        if self._export:  # its other rows are other topics'
            is_imu = ~empty[:, [order.index(name) for name in ACCEL + GYRO]].all(axis=1)
            values, empty = values[is_imu], empty[is_imu]
        if "instance" in self._groups and len(values):
            t_s = values[:, order.index("t")] / self._factor("t", units.TICKS_PER_S, AUTO)
            kept = self._imus.kept(t_s, values[:, order.index("instance")])
            values, empty = values[kept], empty[kept]
        self._values, self._samples = {}, {}
        for group, names in self._groups.items():
            indices = [order.index(name) for name in names]
            self._values[group] = np.ascontiguousarray(values[:, indices])
            if group in _READINGS:  # with all cells empty it has no new reading
                self._samples[group] = np.flatnonzero(~empty[:, indices].all(axis=1))
                self._values[group] = self._values[group][self._samples[group]]

    def flight(self, name: str, values: Floats, empty: np.ndarray) -> Flight | None:
        self._take(values, empty)
        if not len(self._values["t"]):
            return None
        config, t_s = self._config, self._time_s()
        signs = units.AXIS_SIGNS[(self._export and self._export.axes) or config.imu_axes]
        accel = self._in_si("accel", units.ACCEL_M_S2, config.accel_unit)
        gyro = self._in_si("gyro", units.RATE_RAD_S, config.gyro_unit)
        accel *= signs
        gyro *= signs
        readings = {x: self._readings(x, self._values[x], t_s) for x in FLAGS if x in self._groups}
        if "rotors" in self._groups:
            speeds = self._in_si("rotors", units.RATE_RAD_S, config.rotor_unit)
            speeds *= config.rotor_scale
            readings["rotors"] = self._readings("rotors", speeds, t_s)
        if "heading" in self._groups:
            readings["heading"] = self._heading(t_s)
        commands = self._values["commands"] if "commands" in self._groups else None
        truth = self._truth()
        if "aid" in self._groups:
            readings["aid"] = self._aid(t_s, truth)
        elif config.aid_topic == AUTO:
            readings["aid"] = aid_from(truth, t_s, after_s=self._last_s)
        self.rows, self._last_s = self.rows + len(t_s), t_s[-1]
        measurements = Measurements(t_s, accel, gyro, **readings)
        reference = truth if config.reference_topic != OFF else None
        stated = self._export and self._export.axes, *(self._columns[x].unit for x in ("az", "gz"))
        known = *units.AXIS_SIGNS, *units.ACCEL_M_S2, *units.RATE_RAD_S
        settled = tuple(name for name, x in zip(IMU_UNITS, stated, strict=True) if x in known)
        return Flight(
            name, measurements, reference, commands, tuple(self._warnings), settled=settled
        )

    def _aid(self, t_s: Floats, truth: Reference | None) -> Readings:
        samples, axes = self._samples["aid"], self._config.aid_axes
        table, stamps_s = aid_table(np.full((len(samples), 3), np.nan)), t_s[samples]
        for name, column in zip(self._groups["aid"], self._values["aid"].T, strict=True):
            if name == "aid_t":
                stamps_s = self._in_seconds(column)
            else:
                table[:, AID.index(name)] = column * self._factor(name, units.SPEED_M_S, AUTO)
        if axes == "world":
            if truth is None:
                raise InputError("an aid in the world's axes needs qw, qx, qy, qz: add them")
            world_m_s = table[:, :3] * units.AXIS_SIGNS[self._config.reference_axes]
            world_m_s[:, 2] = np.nan_to_num(world_m_s[:, 2])
            table[:, :3] = quaternions.to_body(truth.orientation_wxyz[samples], world_m_s)
        elif axes == "frd":
            table[:, :3] *= units.AXIS_SIGNS[axes]
        return Readings(samples, stamps_s, table)

    def _heading(self, t_s: Floats) -> Readings:
        column, values = self._columns["heading"], self._values["heading"]
        title = f"the column {shown(column.title)}"
        if column.is_doubtful:
            if not column.unit and (np.abs(values) > LARGEST_YAW_RAD).any():
                del self._groups["heading"]
                since = f" from {t_s[0]:.1f} s on" if self.rows else ""
                self._warnings.append(
                    f"{title} is left out{since}, as it holds text or more than a full turn: "
                    f"if it is {_YAW}, name it `heading [rad]`"
                )
                return Readings()
            warning = f"{title} is taken for {_YAW}: if it is not, --set aid_attitude_topic=none"
            if len(values) and warning not in self._warnings:
                self._warnings.append(warning)
        readings = self._readings("heading", values[:, :1], t_s)
        if "heading_t" in self._columns:
            return replace(readings, t_s=self._in_seconds(values[:, 1]))
        return readings

    def _in_seconds(self, stamps: Floats) -> Floats:
        """A reading's own stamp has the unit of the time column."""
        return stamps / self._factor("t", units.TICKS_PER_S, self._config.csv_time_unit)

    def _readings(self, group: str, values: Floats, t_s: Floats) -> Readings:
        samples = self._samples[group]
        return Readings(samples, t_s if len(samples) == len(t_s) else t_s[samples], values)

    def _time_s(self) -> Floats:
        t, column, setting = self._values["t"][:, 0], self._columns["t"], self._config.csv_time_unit
        t /= self._factor("t", units.TICKS_PER_S, setting)
        if "t_ns" in self._groups:
            t += self._values["t_ns"][:, 0] / 1e9
        steps = np.diff(t[: 0 if self.rows else 10_000])
        steps = steps[np.isfinite(steps)]
        is_mapped = any(
            entry.lower().replace(" ", "")[:2] == "t=" for entry in self._config.csv_columns
        )
        if self._other_times and not is_mapped and len(steps) > 10 and np.mean(steps > 0) < RISING:
            raise InputError(
                f"{shown(column.title)} does not rise from row to row, and the time could be "
                f"{listed(self._other_times)}: --set 'csv_columns=[t=NAME]'"
            )
        is_assumed = setting == "auto" and not column.unit
        if is_assumed and len(steps) > 10 and np.median(steps) >= SLOWEST_STEP_S:
            raise InputError(
                f"{shown(column.title)} steps by {np.median(steps):g} a row, which does not look "
                "like seconds: --set csv_time_unit=ms, us, ns or s"
            )
        return t

    def _in_si(self, group: str, factors: Mapping[str, float], setting: str) -> Floats:
        values = self._values[group]
        values *= [self._factor(name, factors, setting) for name in self._groups[group]]
        return values

    def _factor(self, name: str, factors: Mapping[str, float], setting: str) -> float:
        """By the header's unit, else by the configured one, else SI."""
        column = self._columns[name]
        if column.unit in factors:
            warning = f"the header's unit {column.unit} is used, not the configured {setting}"
            if setting not in ("auto", column.unit) and warning not in self._warnings:
                self._warnings.append(warning)
            return factors[column.unit]
        if column.unit and setting == "auto":
            raise InputError(
                f"column {shown(column.title)} is in the unknown unit `{shown(column.unit)}`: "
                f"write one of {listed(factors)} in the header"
            )
        return factors.get(setting, 1.0)

    def _truth(self) -> Reference | None:
        if "orientation" not in self._groups:
            if "velocity" in self._groups and not self.rows:
                self._warnings.append("the true velocity is left out: it needs qw, qx, qy, qz")
            return None
        orientation = self._values["orientation"]
        if "velocity" in self._groups:
            velocity = self._in_si("velocity", units.SPEED_M_S, "auto")
        else:
            velocity = np.full((len(orientation), 3), np.nan)
        to_our_axes(self._config.reference_axes, orientation, velocity)
        return Reference("truth", True, orientation, velocity)
