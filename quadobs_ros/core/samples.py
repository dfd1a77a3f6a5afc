"""Every kind of sample that the Estimator takes, in SI units and FLU axes.

Messages and logs are turned into these, and `Estimator.add` is their one way in.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from quadobs_ros.core.vectors import Vector


class ImuSample(NamedTuple):
    t_s: float
    accel_m_s2: Vector  # the specific force, which is +9.81 on z at rest
    gyro_rad_s: Vector


class RotorSpeeds(NamedTuple):
    """One speed for each ESC slot. Signs, empty slots and bad readings are allowed."""

    t_s: float
    speeds_rad_s: Sequence[float]


class Landed(NamedTuple):
    """Whether the autopilot says that the vehicle stands on the ground."""

    landed: bool


class Winged(NamedTuple):
    """Whether the autopilot says that the vehicle is no multirotor, or is a VTOL on its wing."""

    winged: bool


class Aid(NamedTuple):
    """A velocity over the ground from GNSS or VIO, stamped on the IMU's clock.

    Its axes are the body's. With `level` they have the body's heading, and no tilt.
    """

    t_s: float
    velocity_m_s: Vector
    sigma_m_s: float = math.nan
    z_sigma_m_s: float = math.nan
    level: bool = False


class Heading(NamedTuple):
    """A compass's yaw, counterclockwise from any fixed direction."""

    t_s: float
    yaw_rad: float


Sample = ImuSample | RotorSpeeds | Landed | Winged | Aid | Heading
