"""The IMU's latest windows, along which a late aid is propagated to the present."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from quadobs_ros.core.filter.motion import LevelDelta
from quadobs_ros.core.filter.state import AID_ARM, AID_LAG, ETA, SIZE, V, vector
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
MIN_LEVEL_SQUARED = 0.1  # an x axis that is nearer to the vertical has hardly any heading
SPAN, RATE, FORCE = 0, 1, 4  # where each begins in a row


@dataclass(slots=True)
class ImuHistory:
    count: int
    rows: Annotated[Floats, (WINDOWS, 7)]  # the latest first, in body axes


class VelocityMeasurement(NamedTuple):
    """An aid as a linear measurement of the present state: z = H·x + noise, in the level frame."""

    z_m_s: Floats
    H: Floats


@kernel
def remember(history: ImuHistory, delta: LevelDelta, force_m_s2: Vector) -> None:
    history.rows[1:] = history.rows[:-1].copy()
    history.rows[0] = (delta.span_s,) + delta.rate_rad_s + force_m_s2  # noqa: RUF005
    history.count = min(history.count + 1, WINDOWS)


@kernel
def propagate_to_now(
    history: ImuHistory, vehicle: Vehicle, attitude: Matrix, x: Floats, aid: AidReading
) -> VelocityMeasurement:
    """Go back by the gyro to when the aid was measured, and add what the IMU has felt since."""
    eta, lag_s = vector(x, ETA), float(x[AID_LAG])
    since_m_s, accel_m_s2, rate_rad_s = ZERO, ZERO, ZERO
    age_s = left_s = aid.age_s + lag_s
    for i in range(history.count):
        row = history.rows[i]
        step_s = left_s if i == history.count - 1 else min(left_s, float(row[SPAN]))
        rate_rad_s = vector(row, RATE)
        p, q, r = times(rate_rad_s, -0.25 * step_s)
        half_back = rotation(p, q, r)
        halfway = product(attitude, half_back)
        accel_m_s2 = add_scaled(rotate(halfway, vector(row, FORCE)), eta, -GRAVITY_M_S2)
        attitude, since_m_s = product(halfway, half_back), add_scaled(since_m_s, accel_m_s2, step_s)
        left_s -= step_s
        if left_s <= 0.0:
            break

    (u, v, w), axes, turning_rad_s = aid.velocity_m_s, attitude, rotate(attitude, rate_rad_s)
    if aid.is_level:
        axes = rotation(0.0, 0.0, math.tan(0.5 * math.atan2(attitude[3], attitude[0])))
        turning_rad_s = 0.0, 0.0, _heading_rate_rad_s(attitude, turning_rad_s)
    if aid.z_variance_m2_s2 == math.inf:
        w = rotate_inverse(axes, minus(vector(x, V), since_m_s))[2]
    then_m_s = rotate(axes, (u, v, w))
    arm_m = minus(vehicle.imu_position_m, vehicle.aid_position_m)
    at_imu_m_s = add_scaled(then_m_s, rotate(attitude, cross(rate_rad_s, arm_m)), 1.0)

    H, (p, q, r) = np.zeros((3, SIZE)), rate_rad_s
    swing_m_s = cross(rate_rad_s, minus(arm_m, vector(x, AID_ARM)))
    accel_m_s2 = minus(accel_m_s2, rotate(attitude, cross(rate_rad_s, swing_m_s)))
    H[:, AID_LAG] = minus(cross(turning_rad_s, then_m_s), accel_m_s2)
    by_arm = product(attitude, (0.0, -r, q, r, 0.0, -p, -q, p, 0.0))  # R·[ω]×
    H[:, AID_ARM : AID_ARM + 3] = np.array(by_arm).reshape(3, 3)
    for i in range(3):
        H[i, V + i], H[i, ETA + i] = 1.0, GRAVITY_M_S2 * age_s
    # The propagation has used this η and this lag, so z holds what they add.
    now_m_s = add_scaled(add_scaled(at_imu_m_s, since_m_s, 1.0), eta, GRAVITY_M_S2 * age_s)
    return VelocityMeasurement(np.array(now_m_s) + lag_s * H[:, AID_LAG], H)


@kernel
def _heading_rate_rad_s(attitude: Matrix, rate_rad_s: Vector) -> float:
    """How fast the body's x axis turns about the vertical. The rate is in the level frame."""
    (x, y, z), (p, q, r) = rotate(attitude, (1.0, 0.0, 0.0)), rate_rad_s
    return r - z * (x * p + y * q) / max(x * x + y * y, MIN_LEVEL_SQUARED)
