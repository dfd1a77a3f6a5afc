"""A flight in memory, whatever it was read from."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.measurements import Floats, Measurements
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

    def mounted(self, config: C) -> C:
        if self.imu_mounting is None or any(config.imu_mounting):
            return config
        return config.updated({"imu_mounting": self.imu_mounting})


def ardupilot_mounting(parameters: Mapping[str, float]) -> Vector | None:
    """ArduPilot gives its IMU in the board's axes and its attitude in the vehicle's."""
    roll_rad, pitch_rad = (parameters.get(name, 0.0) for name in TRIMS)
    return (roll_rad, -pitch_rad, 0.0) if 0 < math.hypot(roll_rad, pitch_rad) < 0.5 else None
