"""The motion of the latest windows, along which a late aid is brought up to the present."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from quadobs_ros.core.filter.motion import Stride
from quadobs_ros.core.filter.state import AID_LAG, ETA, V, vector
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.sensors.aid import AidReading
from quadobs_ros.core.vectors import (
    ZERO,
    Matrix,
    Vector,
    add_scaled,
    cross,
    minus,
    product,
    rotate,
    rotate_inverse,
    rotation,
    times,
)
from quadobs_ros.core.vehicle import Vehicle

WINDOWS = 24
SPAN, RATE, FORCE = 0, 1, 4  # where each begins in a row


@dataclass(slots=True)
class Trail:
    count: int
    rows: Annotated[Floats, (WINDOWS, 7)]  # the latest first, in body axes


class Told(NamedTuple):
    """An aid, as the IMU's velocity in the level frame at the window's end."""

    variance_m2_s2: float  # 0 where there is none
    z_variance_m2_s2: float
    velocity_m_s: Vector  # at the η and the lag that follow
    eta: Vector
    lag_s: float
    age_s: float  # with that lag
    change_m_s2: Vector  # how fast the aid was changing, in its own axes


@kernel
def remember(trail: Trail, stride: Stride, force_m_s2: Vector) -> None:
    trail.rows[1:] = trail.rows[:-1].copy()
    trail.rows[0] = (stride.span_s,) + stride.rate_rad_s + force_m_s2  # noqa: RUF005
    trail.count = min(trail.count + 1, WINDOWS)


@kernel
def brought_up(trail: Trail, vehicle: Vehicle, last: Matrix, x: Floats, aid: AidReading) -> Told:
    """Go back by the gyro to when the aid was measured, and add what the IMU has felt since."""
    eta, lag_s = vector(x, ETA), float(x[AID_LAG])
    attitude, since_m_s, accel_m_s2, rate_rad_s = last, ZERO, ZERO, ZERO
    left_s, i = aid.age_s + lag_s, 0
    while aid.variance_m2_s2 and (i == 0 or left_s > 0.0):
        row, i = trail.rows[i], i + 1
        step_s = left_s if i == trail.count else min(left_s, float(row[SPAN]))
        rate_rad_s = vector(row, RATE)
        p, q, r = times(rate_rad_s, -0.25 * step_s)
        half_back = rotation(p, q, r)
        halfway = product(attitude, half_back)
        accel_m_s2 = add_scaled(rotate(halfway, vector(row, FORCE)), eta, -GRAVITY_M_S2)
        attitude, since_m_s = product(halfway, half_back), add_scaled(since_m_s, accel_m_s2, step_s)
        left_s -= step_s

    (u, v, w), axes, turning_rad_s = aid.velocity_m_s, attitude, rotate(attitude, rate_rad_s)
    if aid.is_level:
        yaw_rad = math.atan2(attitude[3], attitude[0])
        axes = rotation(0.0, 0.0, math.tan(0.5 * yaw_rad))
        turning_rad_s = 0.0, 0.0, turning_rad_s[2]
    if aid.z_variance_m2_s2 == math.inf:
        w = rotate_inverse(axes, minus(vector(x, V), since_m_s))[2]
    then_m_s = rotate(axes, (u, v, w))
    swing_m_s = rotate(attitude, cross(rate_rad_s, vehicle.imu_position_m))
    return Told(
        aid.variance_m2_s2,
        aid.z_variance_m2_s2,
        add_scaled(add_scaled(then_m_s, swing_m_s, 1.0), since_m_s, 1.0),
        eta,
        lag_s,
        aid.age_s + lag_s,
        minus(accel_m_s2, cross(turning_rad_s, then_m_s)),
    )
