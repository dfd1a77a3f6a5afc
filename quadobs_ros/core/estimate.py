"""What the Estimator gives: one Estimate a sample, or a table of them."""

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadobs_ros.core.measurements import Floats

UNOBSERVED_VARIANCE = 1e3  # for yaw (rad²) and vertical velocity (m²/s²)
# What an estimate adds to its variances when it is not valid.
INVALID_TILT_RAD2 = 0.1
INVALID_VELOCITY_M2_S2 = 10.0
UNKNOWN_WIND_M2_S2 = 25.0


class Phase(enum.IntEnum):
    WAITING = 0
    GROUND = 1
    CONVERGING = 2
    FLYING = 3
    FAULT = 4


class AidState(enum.IntEnum):
    NONE = 0  # so far
    IN_USE = 1
    ABSENT = 2
    REJECTED = 3


class Estimate(NamedTuple):
    """The state at one IMU sample, in FLU body axes. Every field is finite."""

    t_s: float
    eta_x: float  # the world's z axis, not normalised
    eta_y: float
    eta_z: float
    u_m_s: float  # velocity relative to the air
    v_m_s: float
    w_m_s: float
    heading_x: float  # the world's x axis, carried along by the gyro alone
    heading_y: float
    heading_z: float
    tilt_variance_rad2: float  # of roll, and of pitch
    velocity_variance_m2_s2: float  # of u, and of v
    innovation_x_m_s2: float  # measured less predicted specific force, low-passed
    innovation_y_m_s2: float
    drag_1_s: float  # c(t) as used
    phase: int  # a Phase
    valid: bool

    @property
    def roll_rad(self) -> float:
        return math.atan2(self.eta_y, self.eta_z)

    @property
    def pitch_rad(self) -> float:
        """-asin(η₁/|η|), in a form that needs no guard. Positive is nose down."""
        return math.atan2(-self.eta_x, math.hypot(self.eta_y, self.eta_z))

    @property
    def yaw_rad(self) -> float:
        """Zero at the start, and drifting: nothing observes it."""
        roll, pitch = self.roll_rad, self.pitch_rad
        sin_roll, cos_roll = math.sin(roll), math.cos(roll)
        along = self.heading_y * sin_roll + self.heading_z * cos_roll
        return math.atan2(
            self.heading_z * sin_roll - self.heading_y * cos_roll,
            self.heading_x * math.cos(pitch) + along * math.sin(pitch),
        )

    @property
    def orientation_wxyz(self) -> tuple[float, float, float, float]:
        """The body-to-world rotation."""
        roll, pitch, yaw = self.roll_rad / 2, self.pitch_rad / 2, self.yaw_rad / 2
        sr, sp, sy = math.sin(roll), math.sin(pitch), math.sin(yaw)
        cr, cp, cy = math.cos(roll), math.cos(pitch), math.cos(yaw)
        return (
            cr * cp * cy + sr * sp * sy,
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
        )


class Ground(NamedTuple):
    """What an aid adds at one IMU sample, in FLU body axes. Every field is finite.

    Until an aid has told the wind it is zero here, and both variances say that it is unknown.
    """

    u_m_s: float  # velocity over the ground
    v_m_s: float
    w_m_s: float
    variance_m2_s2: float  # of u, and of v
    wind_u_m_s: float  # where the air goes
    wind_v_m_s: float
    wind_w_m_s: float
    wind_variance_m2_s2: float
    away_s: float  # since the aid was last used
    aid: int  # an AidState


@dataclass(frozen=True)
class Estimates:
    """A row for each IMU sample that was answered, with the fields of Estimate as columns."""

    table: Floats
    sample: NDArray[np.int64]  # which IMU sample each row answers
    ground: Floats | None = None  # the fields of Ground, where they were asked for

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, row: int) -> Estimate:
        *numbers, phase, valid = self.table[row].tolist()
        return Estimate._make([*numbers, int(phase), bool(valid)])

    def part(self, rows: slice | NDArray[np.int64]) -> "Estimates":
        ground = None if self.ground is None else self.ground[rows].copy()
        return Estimates(self.table[rows].copy(), self.sample[rows].copy(), ground)

    def ground_column(self, name: str, count: int = 1) -> Floats:
        """Like `column`, for a field of Ground. NaN if those were not asked for."""
        first, shape = Ground._fields.index(name), (len(self), len(Ground._fields))
        table = np.broadcast_to(np.nan, shape) if self.ground is None else self.ground
        return table[:, first] if count == 1 else table[:, first : first + count]

    def column(self, name: str, count: int = 1) -> Floats:
        """One field of Estimate, or `count` neighbours from it on."""
        first = Estimate._fields.index(name)
        return self.table[:, first] if count == 1 else self.table[:, first : first + count]

    @property
    def t_s(self) -> Floats:
        return self.column("t_s")

    @property
    def eta(self) -> Floats:
        return self.column("eta_x", 3)

    @property
    def uv_m_s(self) -> Floats:
        return self.column("u_m_s", 2)

    @property
    def valid(self) -> NDArray[np.bool_]:
        return self.column("valid") > 0

    @property
    def roll_rad(self) -> Floats:
        return roll_pitch_rad(self.eta)[0]

    @property
    def pitch_rad(self) -> Floats:
        return roll_pitch_rad(self.eta)[1]


def roll_pitch_rad(eta: Floats) -> tuple[Floats, Floats]:
    """Roll and pitch for each row of η, whatever its length."""
    x, y, z = eta.T
    return np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z))
