"""A flight in memory, whatever it was read from, or a part of one."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.measurements import Floats, Measurements, Readings
from quadobs_ros.core.vectors import Vector

TRIMS = ("AHRS_TRIM_X", "AHRS_TRIM_Y")

C = TypeVar("C", bound=EstimatorConfig)


@dataclass(frozen=True)
class Reference:
    """What estimates are compared with, a row for each IMU sample; NaN where it is unknown."""

    source: str  # for people: "truth", "PX4's estimate", "the topic /odom"
    is_truth: bool  # False for another estimator's output, which is only ever called a reference
    orientation_wxyz: Floats  # (N, 4) FLU body to a world with z up
    velocity_world_m_s: Floats  # (N, 3)


@dataclass(frozen=True)
class Flight:
    name: str
    measurements: Measurements
    reference: Reference | None = None
    motor_commands: Floats | None = None  # (N, K) from 0 to 1: for scoring, never for estimating
    warnings: tuple[str, ...] = ()  # one line each, on what reading it left out or assumed
    imu_mounting: Vector | None = None  # as the autopilot has it, for a config that has none
    accel_bias_m_s2: Vector | None = None  # as the autopilot estimates it, and still in the IMU
    air_density_kg_m3: float | None = None
    settled: tuple[str, ...] = ()  # parameters that did nothing, as the log states its own

    def between(self, start: int, stop: int) -> "Flight":
        """IMU samples start to stop - 1, as views."""
        rows, whole, commands = slice(start, stop), self.reference, self.motor_commands
        reference = whole and replace(
            whole,
            orientation_wxyz=whole.orientation_wxyz[rows],
            velocity_world_m_s=whole.velocity_world_m_s[rows],
        )
        return replace(
            self,
            measurements=self.measurements.between(start, stop),
            reference=reference,
            motor_commands=None if commands is None else commands[rows],
        )

    def mounted(self, config: C) -> C:
        if self.imu_mounting is None or any(config.imu_mounting):
            return config
        return config.updated({"imu_mounting": self.imu_mounting})


def whole_flight(parts: Iterable[Flight]) -> Flight:
    """Each part follows the one before, and the last has the warnings of all."""
    every = list(parts)
    if len(every) == 1:
        return every[0]
    starts = np.cumsum([0] + [len(part.measurements) for part in every[:-1]]).tolist()
    columns = zip(*(vars(part.measurements).values() for part in every), strict=True)
    streams = [
        joined_readings(x, starts) if isinstance(x[0], Readings) else np.concatenate(x)
        for x in columns
    ]
    reference = next((part.reference for part in every if part.reference), None)
    if reference:
        rows = map(np.concatenate, zip(*map(reference_rows, every), strict=True))
        reference = Reference(reference.source, reference.is_truth, *rows)
    commands = [part.motor_commands for part in every if part.motor_commands is not None]
    return replace(
        every[-1],
        measurements=Measurements(*streams),  # type: ignore[arg-type]
        reference=reference,
        motor_commands=np.concatenate(commands) if commands else None,
    )


def joined_readings(parts: Sequence[Readings], starts: Sequence[int]) -> Readings:
    """`starts` has each part's first IMU sample. Shorter rows are padded with zeros."""
    width = max(part.values.shape[1] for part in parts)
    return Readings(
        np.concatenate([x.before_sample + start for x, start in zip(parts, starts, strict=True)]),
        np.concatenate([x.t_s for x in parts]),
        np.concatenate([np.pad(x.values, ((0, 0), (0, width - x.values.shape[1]))) for x in parts]),
    )


def reference_rows(flight: Flight) -> tuple[Floats, Floats]:
    """The reference's orientation and velocity, or NaN."""
    if flight.reference:
        return flight.reference.orientation_wxyz, flight.reference.velocity_world_m_s
    count = len(flight.measurements)
    return np.full((count, 4), np.nan), np.full((count, 3), np.nan)


def ardupilot_mounting(parameters: Mapping[str, float]) -> Vector | None:
    """ArduPilot gives its IMU in the board's axes and its attitude in the vehicle's."""
    roll_rad, pitch_rad = (parameters.get(name, 0.0) for name in TRIMS)
    return (roll_rad, -pitch_rad, 0.0) if 0 < math.hypot(roll_rad, pitch_rad) < 0.5 else None
