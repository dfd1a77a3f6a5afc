"""What the IMU's motion says of the ground: whether it is calm, and how it takes a tilt."""

from dataclasses import dataclass

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.vectors import Vector, length, lerp, minus

QUICK_S = 0.1
SLOW_S = 0.6

# Calm is standing with the rotors idling, or the steadiest hover. Still is quieter than any flight.
CALM_GYRO_RAD_S = 0.03
CALM_ACCEL_M_S2 = 0.3
CALM_RATE_RAD_S = 0.1
CALM_GRAVITY_M_S2 = 1.0
CALM_S = 0.3
STILL_GYRO_RAD_S = 0.0045
STILL_ACCEL_M_S2 = 0.04

# A carried accelerometer follows its tilt; a flying one does not, as the vehicle gives way.
TILTING_MEMORY_S = 0.8
TILTING_M_S2 = 0.35  # the least RMS change of gravity that tells anything
CARRIED_SHARE = 0.7
FLYING_SHARE = 0.35


@dataclass(slots=True)
class Stillness:
    age_s: float
    calm_s: float
    still_s: float
    force_m_s2: Vector  # low-passed
    rate_rad_s: Vector
    slow_force_m_s2: Vector  # and further
    slow_rate_rad_s: Vector
    tilting_m2_s4: float  # mean square change of gravity in the plane
    followed_m2_s4: float  # its mean product with the accelerometer's change


@kernel
def start_stillness(s: Stillness) -> None:
    s.age_s = s.still_s = s.tilting_m2_s4 = s.followed_m2_s4 = 0.0
    s.calm_s = CALM_S


@kernel
def watch(s: Stillness, window: Window) -> None:
    span_s = window.span_s
    quick, slow = (
        span_s / (min(QUICK_S, s.age_s) + span_s),
        span_s / (min(SLOW_S, s.age_s) + span_s),
    )
    s.force_m_s2 = lerp(s.force_m_s2, window.force_m_s2, quick)
    s.rate_rad_s = lerp(s.rate_rad_s, window.rate_rad_s, quick)
    s.slow_force_m_s2 = lerp(s.slow_force_m_s2, s.force_m_s2, slow)
    s.slow_rate_rad_s = lerp(s.slow_rate_rad_s, s.rate_rad_s, slow)
    s.age_s += span_s
    if s.age_s >= 2 * SLOW_S:
        _watch_tilting(s, span_s)
    gyro_rad_s = length(minus(s.rate_rad_s, s.slow_rate_rad_s))
    accel_m_s2 = length(minus(s.force_m_s2, s.slow_force_m_s2))
    calm = (
        gyro_rad_s < CALM_GYRO_RAD_S
        and accel_m_s2 < CALM_ACCEL_M_S2
        and length(s.rate_rad_s) < CALM_RATE_RAD_S
        and abs(length(s.force_m_s2) - GRAVITY_M_S2) < CALM_GRAVITY_M_S2
    )
    still = calm and gyro_rad_s < STILL_GYRO_RAD_S and accel_m_s2 < STILL_ACCEL_M_S2
    s.calm_s = s.calm_s + span_s if calm else 0.0
    s.still_s = s.still_s + span_s if still else 0.0


@kernel
def _watch_tilting(s: Stillness, span_s: float) -> None:
    """A signal less its low-pass is SLOW_S times its low-passed rate."""
    (ax, ay, az), (p, q, r) = s.slow_force_m_s2, s.slow_rate_rad_s
    tilt_x, tilt_y = -SLOW_S * az * q, SLOW_S * az * p
    change_x = s.force_m_s2[0] - ax - SLOW_S * r * ay
    change_y = s.force_m_s2[1] - ay + SLOW_S * r * ax
    share = span_s / (TILTING_MEMORY_S + span_s)
    s.tilting_m2_s4 += share * (tilt_x * tilt_x + tilt_y * tilt_y - s.tilting_m2_s4)
    s.followed_m2_s4 += share * (change_x * tilt_x + change_y * tilt_y - s.followed_m2_s4)


@kernel
def is_calm(s: Stillness) -> bool:
    return s.calm_s >= CALM_S


@kernel
def shows_flight(s: Stillness) -> bool:
    gives_way = abs(s.followed_m2_s4) < FLYING_SHARE * s.tilting_m2_s4
    return s.tilting_m2_s4 > TILTING_M_S2**2 and gives_way and s.calm_s == 0.0


@kernel
def shows_carrying(s: Stillness) -> bool:
    return s.tilting_m2_s4 > TILTING_M_S2**2 and s.followed_m2_s4 > CARRIED_SHARE * s.tilting_m2_s4
