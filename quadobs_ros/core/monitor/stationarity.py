"""What the IMU's motion says by itself: whether it is at rest, and how it takes a tilt."""

from dataclasses import dataclass

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.vectors import ZERO, Vector, length, lerp, minus

QUICK_TAU_S, SLOW_TAU_S = 0.1, 0.6  # of the band-pass
TILTING_TAU_S = 0.8
GRAVITY_ERROR_M_S2 = 1.0


@dataclass(slots=True)
class Stationarity:
    age_s: float
    quasi_static_s: float
    stationary_s: float
    force_m_s2: Vector  # low-passed
    rate_rad_s: Vector
    slow_force_m_s2: Vector  # low-passed further
    slow_rate_rad_s: Vector
    resting_rate_rad_s: Vector  # the gyro's bias, as it was last read at rest
    # Mean squares of band-passed changes in the rotor plane.
    tilting_m2_s4: float  # of gravity, by the gyro
    followed_m2_s4: float  # of that times the accelerometer's


@kernel
def start_stationarity(s: Stationarity, limits: Limits) -> None:
    s.age_s = s.stationary_s = s.tilting_m2_s4 = s.followed_m2_s4 = 0.0
    s.quasi_static_s, s.resting_rate_rad_s = limits.quasi_static_s, ZERO


@kernel
def update_stationarity(s: Stationarity, limits: Limits, imu: ImuDelta) -> None:
    span_s = imu.span_s
    quick = span_s / (min(QUICK_TAU_S, s.age_s) + span_s)
    slow = span_s / (min(SLOW_TAU_S, s.age_s) + span_s)
    s.force_m_s2 = lerp(s.force_m_s2, imu.force_m_s2, quick)
    s.rate_rad_s = lerp(s.rate_rad_s, imu.rate_rad_s, quick)
    s.slow_force_m_s2 = lerp(s.slow_force_m_s2, s.force_m_s2, slow)
    s.slow_rate_rad_s = lerp(s.slow_rate_rad_s, s.rate_rad_s, slow)
    s.age_s += span_s
    if s.age_s >= 2 * SLOW_TAU_S:
        _follow_tilting(s, span_s)

    motion = max(
        length(minus(s.rate_rad_s, s.slow_rate_rad_s)) / limits.quasi_static_rad_s,
        length(minus(s.force_m_s2, s.slow_force_m_s2)) / limits.quasi_static_m_s2,
    )
    p, q, r = s.rate_rad_s
    may_rest = (
        max(abs(p), abs(q), abs(r)) < limits.largest_bias_rad_s
        and abs(length(s.force_m_s2) - GRAVITY_M_S2) < GRAVITY_ERROR_M_S2
    )
    s.quasi_static_s = s.quasi_static_s + span_s if may_rest and motion < 1.0 else 0.0
    is_still = may_rest and motion < limits.stationary_share
    s.stationary_s = s.stationary_s + span_s if is_still else 0.0
    if s.stationary_s > limits.stationary_s:
        s.resting_rate_rad_s = s.slow_rate_rad_s


@kernel
def _follow_tilting(s: Stationarity, span_s: float) -> None:
    """A signal less its low-pass is SLOW_TAU_S times its low-passed rate."""
    (ax, ay, az), (p, q, r) = s.slow_force_m_s2, minus(s.slow_rate_rad_s, s.resting_rate_rad_s)
    tilt_x, tilt_y = -SLOW_TAU_S * az * q, SLOW_TAU_S * az * p
    change_x = s.force_m_s2[0] - ax - SLOW_TAU_S * r * ay
    change_y = s.force_m_s2[1] - ay + SLOW_TAU_S * r * ax
    alpha = span_s / (TILTING_TAU_S + span_s)
    s.tilting_m2_s4 += alpha * (tilt_x * tilt_x + tilt_y * tilt_y - s.tilting_m2_s4)
    s.followed_m2_s4 += alpha * (change_x * tilt_x + change_y * tilt_y - s.followed_m2_s4)


@kernel
def is_quasi_static(s: Stationarity, limits: Limits) -> bool:
    return s.quasi_static_s >= limits.quasi_static_s


@kernel
def shows_flight(s: Stationarity, limits: Limits) -> bool:
    """Whether the vehicle tilts and the accelerometer does not follow, as only in flight."""
    gives_way = abs(s.followed_m2_s4) < limits.flight_share * s.tilting_m2_s4
    return s.tilting_m2_s4 > limits.flight_tilting_m_s2**2 and gives_way and not s.quasi_static_s


@kernel
def follows_tilting(s: Stationarity, limits: Limits, least_m_s2: float) -> bool:
    """Whether the vehicle tilts this much and the accelerometer follows, as it does in a hand."""
    follows = s.followed_m2_s4 > limits.handled_share * s.tilting_m2_s4
    return s.tilting_m2_s4 > least_m_s2**2 and follows
