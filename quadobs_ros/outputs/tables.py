"""Flights and estimates as CSV. Numbers have the fewest digits that read back exactly."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from quadobs_ros.core.estimate import Estimate, Estimates
from quadobs_ros.core.measurements import Floats, Measurements, Readings
from quadobs_ros.inputs.csv_header import AID, FLAGS, HEADING
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.optional import available
from quadobs_ros.outputs.files import whole_file

BLOCK_ROWS = 50_000
ARROW_FROM_ROWS = 10_000  # fewer are written before pyarrow has loaded

Columns = Mapping[str, Floats]  # a masked cell is written empty


def write_flight_csv(path: Path, flight: Flight, inputs: Iterable[Path | None] = ()) -> None:
    """A row for each IMU sample. Only truth is written: a CSV cannot say "reference"."""
    with whole_file(path, inputs) as draft, draft.open("wb") as file:
        for start in range(0, max(len(flight.measurements), 1), BLOCK_ROWS):
            columns = _flight_columns(flight, slice(start, start + BLOCK_ROWS))
            if not start:
                _write_header(file, columns)
            _write_rows(file, columns)


def write_estimate_csv(
    path: Path, estimates: Estimates, inputs: Iterable[Path | None] = ()
) -> None:
    with estimate_csv(path, inputs, estimates.ground is not None) as write:
        write(estimates)


@contextmanager
def estimate_csv(
    path: Path, inputs: Iterable[Path | None] = (), ground: bool = False
) -> Iterator[Callable[[Estimates], None]]:
    """Gives a function to call with one stretch of estimates after another.

    `ground` adds the columns of an aid, which the estimates must then have.
    """

    def write(estimates: Estimates) -> None:
        for start in range(0, len(estimates), BLOCK_ROWS):
            _write_rows(
                file, _estimate_columns(estimates.part(slice(start, start + BLOCK_ROWS)), ground)
            )

    nothing = Estimates(np.empty((0, len(Estimate._fields))), np.empty(0, np.int64))
    with whole_file(path, inputs) as draft, draft.open("wb") as file:
        _write_header(file, _estimate_columns(nothing, ground))
        yield write


def _estimate_columns(estimates: Estimates, ground: bool) -> Columns:
    columns = {
        "t": estimates.t_s,
        "roll": estimates.roll_rad,
        "pitch": estimates.pitch_rad,
        **_named(("u", "v"), estimates.uv_m_s),
        **_named(("eta_x", "eta_y", "eta_z"), estimates.eta),
        "valid": estimates.column("valid"),
        "phase": estimates.column("phase"),
        "tilt_sigma": np.sqrt(estimates.column("tilt_variance_rad2")),
        "velocity_sigma": np.sqrt(estimates.column("velocity_variance_m2_s2")),
        "drag": estimates.column("drag_1_s"),
    }
    if ground:
        columns |= _named(("ground_u", "ground_v"), estimates.ground_column("u_m_s", 2))
        columns["ground_sigma"] = np.sqrt(estimates.ground_column("variance_m2_s2"))
        columns |= _named(("wind_u", "wind_v"), estimates.ground_column("wind_u_m_s", 2))
        columns["aid"] = estimates.ground_column("aid")
    return columns


def _flight_columns(flight: Flight, rows: slice) -> Columns:
    whole, truth = flight.measurements, flight.reference
    block = whole.between(rows.start, rows.stop)
    columns = {"t": block.t_s}
    columns |= _named(("ax", "ay", "az"), block.accel_m_s2)
    columns |= _named(("gx", "gy", "gz"), block.gyro_rad_s)
    if len(whole.rotors):
        columns |= _numbered("w", _by_sample(block.rotors, len(block)))
    if flight.motor_commands is not None:
        columns |= _numbered("cmd", flight.motor_commands[rows])
    for flag in FLAGS:
        if len(getattr(whole, flag)):
            columns |= _named((flag,), _by_sample(getattr(block, flag), len(block)))
    if len(whole.aid):
        columns |= _aid_columns(whole, block)
    if len(whole.heading):
        columns |= _named(HEADING, _by_sample(_with_stamps(block.heading), len(block)))
    if truth is not None and truth.is_truth:
        columns |= _named(("qw", "qx", "qy", "qz"), truth.orientation_wxyz[rows])
        columns |= _named(("vx", "vy", "vz"), truth.velocity_world_m_s[rows])
    return columns


def _aid_columns(whole: Measurements, block: Measurements) -> dict[str, Floats]:
    """Those past the velocity are written only if they tell something."""
    table, values = _by_sample(_with_stamps(block.aid), len(block)), whole.aid.values
    is_late = (whole.aid.t_s != whole.t_s[whole.aid.before_sample]).any()
    telling = [True, True, True, *np.any(values[:, 3:] > 0, axis=0).tolist(), is_late]
    return {
        name: column for name, column, tells in zip(AID, table.T, telling, strict=True) if tells
    }


def _with_stamps(readings: Readings) -> Readings:
    return replace(readings, values=np.column_stack([readings.values, readings.t_s]))


def _by_sample(readings: Readings, samples: int) -> Floats:
    """The last reading that came before each sample, masked where no new one came."""
    table = np.ma.masked_all((samples, readings.values.shape[1]))
    last = np.diff(readings.before_sample, append=samples) > 0
    table[readings.before_sample[last]] = readings.values[last]
    return table


def _named(names: Iterable[str], table: Floats) -> dict[str, Floats]:
    return dict(zip(names, table.T, strict=True))


def _numbered(prefix: str, table: Floats) -> dict[str, Floats]:
    return {f"{prefix}{number}": column for number, column in enumerate(table.T, 1)}


def _write_header(file: IO[bytes], columns: Columns) -> None:
    file.write(",".join(columns).encode() + b"\n")


def _write_rows(file: IO[bytes], columns: Columns) -> None:
    arrow = available("pyarrow") if len(columns["t"]) >= ARROW_FROM_ROWS else None
    csv = arrow and available("pyarrow.csv")
    if arrow and csv:
        table = arrow.table({name: arrow.array(column) for name, column in columns.items()})
        csv.write_csv(table, file, csv.WriteOptions(include_header=False))
        return
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    file.write("".join(",".join(map(_cell, row)) + "\n" for row in rows).encode())


def _cell(number: Any) -> str:
    return "" if number is None else repr(number).removesuffix(".0")
