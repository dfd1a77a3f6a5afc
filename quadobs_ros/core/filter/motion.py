"""The model of the motion, and the prediction over a window. In the level frame,

    v′ = R·a - g·η + δ × v        η′ = δ × η        wind′ = δ × wind

R takes body axes to that frame, and δ is what its turning leaves of the gyro's error.
"""

import math
from typing import NamedTuple

import numpy as np

from quadobs_ros.core.filter import kalman
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.state import (
    ACCEL_BIAS_Z,
    CLIMB,
    ETA,
    GUST,
    GYRO_BIAS,
    GYRO_SCALE,
    MOVING,
    SIZE,
    WIND,
    Filter,
    V,
    vector,
)
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.vectors import (
    Matrix,
    Vector,
    add_scaled,
    levelling,
    minus,
    product,
    rotate,
    rotation,
    times,
)


class LevelDelta(NamedTuple):
    """An ImuDelta, as seen from the level frame."""

    span_s: float
    tilted: Matrix  # from the level frame of the window before to this one
    first: Matrix  # R at the window's start,
    mean: Matrix  # on average,
    last: Matrix  # and at its end
    delta_velocity_m_s: Vector
    gyro_error_rad_s: Vector  # as taken off
    rate_rad_s: Vector  # without it


@kernel
def level_delta(imu: ImuDelta, attitude: Matrix, x: Floats) -> LevelDelta:
    """Level the frame on this state's η, and turn the body by the gyro less this state's error."""
    (p, q, r), bias, scale = imu.rate_rad_s, vector(x, GYRO_BIAS), vector(x, GYRO_SCALE)
    error_rad_s = bias[0] + scale[0] * p, bias[1] + scale[1] * q, bias[2] + scale[2] * r
    back_x, back_y, back_z = times(error_rad_s, -0.25 * imu.span_s)
    half_back, tilted = rotation(back_x, back_y, back_z), levelling(vector(x, ETA))
    first = product(tilted, attitude)
    halfway = product(first, half_back)
    last = product(product(halfway, imu.delta_rotation), half_back)
    return LevelDelta(
        imu.span_s,
        tilted,
        first,
        _between(first, last),
        last,
        rotate(halfway, imu.delta_velocity_m_s),
        error_rad_s,
        minus(imu.rate_rad_s, error_rad_s),
    )


@kernel
def transition(delta: LevelDelta, noise: Noise, aided: bool) -> Floats:
    """The first rows of F, but for the columns of the gyro's errors, which depend on the state."""
    span_s, tilted = delta.span_s, np.array(delta.tilted).reshape(3, 3)
    F, gust_s = np.eye(MOVING, SIZE), noise.aided_gust_s if aided else noise.gust_s
    F[V : V + 3, V : V + 3] = F[ETA : ETA + 3, ETA : ETA + 3] = tilted
    F[V : V + 3, ETA : ETA + 3] = -GRAVITY_M_S2 * span_s * tilted
    F[V : V + 3, ACCEL_BIAS_Z] = rotate(delta.mean, (0.0, 0.0, -span_s))
    F[GUST, GUST] = F[GUST + 1, GUST + 1] = math.exp(-span_s / gust_s)
    F[CLIMB, CLIMB] = math.exp(-span_s / noise.climb_s)
    return F


@kernel
def predict(f: Filter, delta: LevelDelta, F: Floats, gyro_rad2: float, Q: Floats) -> None:
    """`gyro_rad2` is the variance of the window's turn, and `Q` the diagonal process noise."""
    x, F = f.x, F.copy()
    x[:MOVING] = F @ x
    u, v, w = add_scaled(vector(x, V), delta.delta_velocity_m_s, 0.5)  # at the window's middle
    (eta_x, eta_y, eta_z), (wind_x, wind_y, _) = vector(x, ETA), vector(x, WIND)
    x[V : V + 3] = add_scaled(vector(x, V), delta.delta_velocity_m_s, 1.0)

    # A turn δ of the frame moves each vector y by δ × y.
    by_turn = np.array((
        0.0, w, -v,  -w, 0.0, u,  v, -u, 0.0,
        0.0, eta_z, -eta_y,  -eta_z, 0.0, eta_x,  eta_y, -eta_x, 0.0,
        0.0, 0.0, -wind_y,  0.0, 0.0, wind_x,
        0.0, 0.0, 0.0,  0.0, 0.0, 0.0,  0.0, 0.0, 0.0,
    )).reshape(MOVING, 3)  # fmt: skip
    by_bias = by_turn @ (delta.span_s * np.array(delta.mean).reshape(3, 3))
    rate_rad_s = np.array(add_scaled(delta.rate_rad_s, delta.gyro_error_rad_s, 1.0))
    error_rad_s = x[GYRO_BIAS : GYRO_BIAS + 3] + x[GYRO_SCALE : GYRO_SCALE + 3] * rate_rad_s
    x[:MOVING] += by_bias @ (error_rad_s - np.array(delta.gyro_error_rad_s))

    F[:, GYRO_BIAS : GYRO_BIAS + 3] = by_bias
    F[:, GYRO_SCALE : GYRO_SCALE + 3] = by_bias * rate_rad_s
    kalman.predict(f, F, math.sqrt(gyro_rad2) * by_turn, Q)


@kernel
def _between(m: Matrix, n: Matrix) -> Matrix:
    a, b, c, d, e, f, g, h, i = m
    return (
        0.5 * (a + n[0]), 0.5 * (b + n[1]), 0.5 * (c + n[2]),
        0.5 * (d + n[3]), 0.5 * (e + n[4]), 0.5 * (f + n[5]),
        0.5 * (g + n[6]), 0.5 * (h + n[7]), 0.5 * (i + n[8]),
    )  # fmt: skip
