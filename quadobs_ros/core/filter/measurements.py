"""All that is known, as measurements. Each adds its rows, linearised about the prediction."""

import math

from quadobs_ros.core.filter.drag import at_rotors_m_s, slopes_1_s
from quadobs_ros.core.filter.kalman import Rows, add_row
from quadobs_ros.core.filter.motion import Stride
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.state import (
    AID_LAG,
    BODY_DRAG,
    CLIMB,
    CLIMB_DRAG,
    ETA,
    GUST,
    GYRO_BIAS,
    INTERCEPT,
    LIGHTNESS,
    SCALE,
    WIND,
    Filter,
    V,
    level_vector,
    vector,
)
from quadobs_ros.core.filter.trail import Told
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.vectors import (
    Vector,
    add_scaled,
    cross,
    dot,
    length,
    lerp,
    minus,
    rotate,
    rotate_inverse,
    times,
)
from quadobs_ros.core.vehicle import Vehicle

ETA_LENGTH = 0.01  # 1σ


@kernel
def mean_airspeed_m_s(f: Filter, vehicle: Vehicle, stride: Stride) -> Vector:
    """Of the rotors over the window, in body axes."""
    last = minus(vector(f.x, V), level_vector(f.x, WIND))
    first = add_scaled(minus(last, stride.kick_m_s), vector(f.x, ETA), GRAVITY_M_S2 * stride.span_s)
    at_imu = lerp(rotate_inverse(stride.first, first), rotate_inverse(stride.last, last), 0.5)
    at_centre = minus(at_imu, cross(stride.rate_rad_s, vehicle.imu_position_m))
    return at_rotors_m_s(vehicle, at_centre, stride.rate_rad_s)


@kernel
def drag(
    rows: Rows,
    f: Filter,
    vehicle: Vehicle,
    stride: Stride,
    air_m_s: Vector,
    felt_m_s2: Vector,
    c_1_s: float,
    variance: float,
) -> None:
    """a_xy = d + gust + the drag at an airspeed of v - wind, with c/s for c."""
    x, speed_m_s = f.x, length(air_m_s)
    s, gust_m_s2 = float(x[SCALE]), rotate_inverse(stride.mean, level_vector(x, GUST))
    body_1_s = (vehicle.body_drag_1_m + float(x[BODY_DRAG])) * speed_m_s
    # Linearising leaves out the error of s times that of v, which a wrong tilt gives in a second.
    variance += (c_1_s * GRAVITY_M_S2) ** 2 * float(
        f.P[SCALE, SCALE] * (f.P[ETA, ETA] + f.P[ETA + 1, ETA + 1])
    )
    for i, slope_1_s in enumerate(slopes_1_s(vehicle, c_1_s / s, body_1_s)):
        drag_m_s2 = dot(slope_1_s, air_m_s)
        expected_m_s2 = float(x[INTERCEPT + i]) + gust_m_s2[i] + drag_m_s2
        h = add_row(rows, felt_m_s2[i] - expected_m_s2, variance)
        _by_airspeed(h, stride, slope_1_s)
        h[GUST], h[GUST + 1], h[INTERCEPT + i] = stride.mean[i], stride.mean[3 + i], 1.0
        h[SCALE] = -(drag_m_s2 + body_1_s * air_m_s[i]) / s
        h[BODY_DRAG] = -speed_m_s * air_m_s[i]


@kernel
def thrust(
    rows: Rows,
    f: Filter,
    vehicle: Vehicle,
    stride: Stride,
    air_m_s: Vector,
    felt_m_s2: Vector,
    speed_ratio: float,
    variance: float,
) -> None:
    """a_z = μ·g·(ω/ω̄)² - c_z·(ω/ω̄)·w. A climb needs faster rotors, and so does a load."""
    lift_m_s2, c_1_s = GRAVITY_M_S2 * speed_ratio * speed_ratio, vehicle.drag_1_s * speed_ratio
    slope_1_s = -float(f.x[CLIMB_DRAG]) * c_1_s
    expected_m_s2 = float(f.x[LIGHTNESS]) * lift_m_s2 + slope_1_s * air_m_s[2]
    h = add_row(rows, felt_m_s2[2] - expected_m_s2, variance)
    _by_airspeed(h, stride, (0.0, 0.0, slope_1_s))
    h[LIGHTNESS], h[CLIMB_DRAG] = lift_m_s2, -c_1_s * air_m_s[2]


@kernel
def _by_airspeed(h: Floats, stride: Stride, slope_1_s: Vector) -> None:
    """The row of a force that is this slope times the window's mean airspeed."""
    x, y, z = rotate(stride.mean, slope_1_s)
    fall_m_s = 0.5 * GRAVITY_M_S2 * stride.span_s
    h[V:GUST] = (x, y, z, fall_m_s * x, fall_m_s * y, fall_m_s * z, -x, -y)


@kernel
def aid(rows: Rows, f: Filter, noise: Noise, told: Told) -> None:
    """v is the outside velocity, and what the IMU and gravity have added since."""
    variance = aid_variance_m2_s2(noise, told)
    for i, error_m_s in enumerate(aid_error_m_s(f, told)):
        if i < 2 or told.z_variance_m2_s2 < math.inf:
            h = add_row(rows, error_m_s, variance + (told.z_variance_m2_s2 if i == 2 else 0.0))
            h[V + i], h[ETA + i], h[AID_LAG] = 1.0, GRAVITY_M_S2 * told.age_s, -told.change_m_s2[i]


@kernel
def aid_error_m_s(f: Filter, told: Told) -> Vector:
    error_m_s = minus(told.velocity_m_s, vector(f.x, V))
    error_m_s = add_scaled(error_m_s, minus(vector(f.x, ETA), told.eta), -GRAVITY_M_S2 * told.age_s)
    return add_scaled(error_m_s, told.change_m_s2, float(f.x[AID_LAG]) - told.lag_s)


@kernel
def aid_variance_m2_s2(noise: Noise, told: Told) -> float:
    """Its axes rest on a compass or a mounting, so its error grows with the speed."""
    askew_m2_s2 = noise.aid_askew_rad**2 * dot(told.velocity_m_s, told.velocity_m_s)
    return told.variance_m2_s2 + askew_m2_s2


@kernel
def no_velocity(rows: Rows, f: Filter, variance: float) -> None:
    for i in range(3):
        add_row(rows, -f.x[V + i], variance)[V + i] = 1.0


@kernel
def no_rate(rows: Rows, f: Filter, rate_rad_s: Vector, variance: float) -> None:
    """The gyro reads its bias, unless this is the first stir of a take-off."""
    errors_rad_s = minus(rate_rad_s, vector(f.x, GYRO_BIAS))
    for i, error in enumerate(errors_rad_s):
        add_row(rows, error, variance + dot(errors_rad_s, errors_rad_s))[GYRO_BIAS + i] = 1.0


@kernel
def constraints(rows: Rows, f: Filter, noise: Noise, span_s: float) -> None:
    """|η| = 1, and nothing climbs for ever: η·v is the lasting climb rate, which fades.

    While η is uncertain, a tangent to its sphere is a poor guide and would lock a start in.
    """
    eta, v = vector(f.x, ETA), vector(f.x, V)
    size = max(length(eta), ETA_LENGTH)
    doubt = float(f.P[ETA, ETA] + f.P[ETA + 1, ETA + 1] + f.P[ETA + 2, ETA + 2])
    h = add_row(rows, 1.0 - size, math.hypot(ETA_LENGTH, noise.second_order * doubt) ** 2)
    h[ETA : ETA + 3] = times(eta, 1.0 / size)

    h = add_row(rows, float(f.x[CLIMB]) - dot(eta, v), noise.bobbing_m_s_rthz**2 / span_s)
    h[V : ETA + 3], h[CLIMB] = eta + v, -1.0
