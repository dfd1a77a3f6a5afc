"""All that is known, as measurements. Each adds its rows, linearised about the prediction."""

import math

from quadobs_ros.core.filter.drag import at_rotors_m_s, slopes_1_s
from quadobs_ros.core.filter.kalman import MeasurementStack, add_row
from quadobs_ros.core.filter.motion import LevelDelta
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.state import (
    BODY_DRAG,
    CLIMB,
    CLIMB_DRAG,
    DRAG_OFFSET,
    DRAG_SCALE,
    ETA,
    GUST,
    GYRO_BIAS,
    MASS_RATIO,
    WIND,
    Filter,
    V,
    horizontal_vector,
    vector,
)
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
def mean_airspeed_m_s(f: Filter, vehicle: Vehicle, delta: LevelDelta) -> Vector:
    """Of the rotors over the window, in body axes."""
    last = minus(vector(f.x, V), horizontal_vector(f.x, WIND))
    first = add_scaled(
        minus(last, delta.delta_velocity_m_s), vector(f.x, ETA), GRAVITY_M_S2 * delta.span_s
    )
    at_imu = lerp(rotate_inverse(delta.first, first), rotate_inverse(delta.last, last), 0.5)
    at_centre = minus(at_imu, cross(delta.rate_rad_s, vehicle.imu_position_m))
    return at_rotors_m_s(vehicle, at_centre, delta.rate_rad_s)


@kernel
def drag(
    rows: MeasurementStack,
    f: Filter,
    vehicle: Vehicle,
    delta: LevelDelta,
    air_m_s: Vector,
    force_m_s2: Vector,
    c_1_s: float,
    variance: float,
) -> None:
    """a_xy = d + gust + the drag at an airspeed of v - wind, with c/s for c."""
    x, speed_m_s = f.x, length(air_m_s)
    s, gust_m_s2 = float(x[DRAG_SCALE]), rotate_inverse(delta.mean, horizontal_vector(x, GUST))
    body_1_s = (vehicle.body_drag_1_m + float(x[BODY_DRAG])) * speed_m_s
    # Linearising leaves out the error of s times that of v, which a wrong tilt gives in a second.
    variance += (c_1_s * GRAVITY_M_S2) ** 2 * float(
        f.P[DRAG_SCALE, DRAG_SCALE] * (f.P[ETA, ETA] + f.P[ETA + 1, ETA + 1])
    )
    for i, slope_1_s in enumerate(slopes_1_s(vehicle, c_1_s / s, body_1_s)):
        drag_m_s2 = dot(slope_1_s, air_m_s)
        expected_m_s2 = float(x[DRAG_OFFSET + i]) + gust_m_s2[i] + drag_m_s2
        h = add_row(rows, force_m_s2[i] - expected_m_s2, variance)
        _by_airspeed(h, delta, slope_1_s)
        h[GUST], h[GUST + 1], h[DRAG_OFFSET + i] = delta.mean[i], delta.mean[3 + i], 1.0
        h[DRAG_SCALE] = -(drag_m_s2 + body_1_s * air_m_s[i]) / s
        h[BODY_DRAG] = -speed_m_s * air_m_s[i]


@kernel
def thrust(
    rows: MeasurementStack,
    f: Filter,
    vehicle: Vehicle,
    delta: LevelDelta,
    air_m_s: Vector,
    force_m_s2: Vector,
    speed_ratio: float,
    variance: float,
) -> None:
    """a_z = μ·g·(ω/ω̄)² - c_z·(ω/ω̄)·w. A climb needs faster rotors, and so does a load."""
    lift_m_s2, c_1_s = GRAVITY_M_S2 * speed_ratio * speed_ratio, vehicle.drag_1_s * speed_ratio
    slope_1_s = -float(f.x[CLIMB_DRAG]) * c_1_s
    expected_m_s2 = float(f.x[MASS_RATIO]) * lift_m_s2 + slope_1_s * air_m_s[2]
    h = add_row(rows, force_m_s2[2] - expected_m_s2, variance)
    _by_airspeed(h, delta, (0.0, 0.0, slope_1_s))
    h[MASS_RATIO], h[CLIMB_DRAG] = lift_m_s2, -c_1_s * air_m_s[2]


@kernel
def _by_airspeed(h: Floats, delta: LevelDelta, slope_1_s: Vector) -> None:
    """The row of a force that is this slope times the window's mean airspeed."""
    x, y, z = rotate(delta.mean, slope_1_s)
    fall_m_s = 0.5 * GRAVITY_M_S2 * delta.span_s
    h[V:GUST] = (x, y, z, fall_m_s * x, fall_m_s * y, fall_m_s * z, -x, -y)


@kernel
def zero_velocity(rows: MeasurementStack, f: Filter, variance: float) -> None:
    for i in range(3):
        add_row(rows, -f.x[V + i], variance)[V + i] = 1.0


@kernel
def zero_rate(rows: MeasurementStack, f: Filter, rate_rad_s: Vector, variance: float) -> None:
    """The gyro reads its bias, unless this is the first stir of a take-off."""
    errors_rad_s = minus(rate_rad_s, vector(f.x, GYRO_BIAS))
    for i, error in enumerate(errors_rad_s):
        add_row(rows, error, variance + dot(errors_rad_s, errors_rad_s))[GYRO_BIAS + i] = 1.0


@kernel
def constraints(rows: MeasurementStack, f: Filter, noise: Noise, span_s: float) -> None:
    """|η| = 1, and nothing climbs for ever: η·v is the lasting climb rate, which fades.

    While η is uncertain, a tangent to its sphere is a poor guide and would lock a start in.
    """
    eta, v = vector(f.x, ETA), vector(f.x, V)
    size = max(length(eta), ETA_LENGTH)
    eta_variance = float(f.P[ETA, ETA] + f.P[ETA + 1, ETA + 1] + f.P[ETA + 2, ETA + 2])
    h = add_row(rows, 1.0 - size, math.hypot(ETA_LENGTH, noise.second_order * eta_variance) ** 2)
    h[ETA : ETA + 3] = times(eta, 1.0 / size)

    h = add_row(rows, float(f.x[CLIMB]) - dot(eta, v), noise.bobbing_m_s_rthz**2 / span_s)
    h[V : ETA + 3], h[CLIMB] = eta + v, -1.0
