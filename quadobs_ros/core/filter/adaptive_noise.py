"""The process and measurement noise of one window, from the noise that the readings show.

Vibration is measured from sample to sample, and low-frequency noise from window to window. Both
come from second differences of the readings, so a wrong estimate cannot change them. Gusts that are
too smooth for either are measured by an aid, or else by the innovations.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quadobs_ros.core.filter.mode import Mode
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.state import CLIMB, GUST, GYRO_BIAS, MASS_RATIO, SIZE, WIND, V
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.vectors import ZERO, Vector, length, lerp, minus

VIBRATION_TAU_S = 0.6
RECENT_TAU_S = 0.4
FORCE_TAU_S = 1.0
# A mean that is this many times the recent noise, or a single window's, is that of a past burst.
PAST_RECENT, PAST_WINDOW = 10.0, 30.0
MASS_PER_SQRT_S = 0.002  # as a share of it
QUICK_GUST_S, SLOW_GUST_S, GUSTS_TAU_S = 0.7, 4.0, 30.0
USUAL_GUST_M_S2, USUAL_FOR_S = 0.1, 1.0  # the gusts until they are measured, and the guess's weight


@dataclass(slots=True)
class Gusts:
    """The force of the wind, as an aid shows it."""

    measured_s: float
    quick_m_s2: Vector  # low-passed
    slow_m_s2: Vector  # this and the next are what two high-passes take off that
    trend_m_s2: Vector
    variance_m2_s4: float  # of what is left


@dataclass(slots=True)
class NoiseEstimator:
    age_s: float
    accel_m2_s3: float  # the vibration's density, were it white
    gyro_rad2_s: float
    low_frequency_m2_s3: float  # the same for the drag, from window to window
    recent_m2_s3: float  # the same over a shorter time
    measured_s: float  # for how long those have been measured
    windows: int  # with drag, in a row
    force_m_s2: Vector  # of the latest window
    change_m_s2: Vector
    mean_force_m_s2: Vector
    force_variance_m2_s4: float  # of the in-plane force about that mean
    gusts: Gusts
    mean_innovation_m_s2: Vector  # of the nominal filter's drag
    smooth_gust_m2_s4: float  # the variance of the gusts that it has shown


class Variances(NamedTuple):
    rotation_rad2: float
    degraded_rotation_rad2: float
    drag_m2_s4: float
    gate_m2_s4: float  # the same with the last few windows' noise, and without the excess
    thrust_m2_s4: float
    zero_velocity_m2_s2: float
    zero_rate_rad2_s2: float


@kernel
def start_noise_estimator(n: NoiseEstimator) -> None:
    n.age_s = n.accel_m2_s3 = n.gyro_rad2_s = n.force_variance_m2_s4 = n.recent_m2_s3 = 0.0
    n.force_m_s2 = n.change_m_s2 = n.mean_force_m_s2 = ZERO
    n.windows, n.gusts.measured_s, n.gusts.variance_m2_s4 = 0, 0.0, USUAL_GUST_M_S2**2
    n.low_frequency_m2_s3 = n.measured_s = n.smooth_gust_m2_s4 = 0.0
    n.mean_innovation_m_s2 = ZERO


@kernel
def measure(n: NoiseEstimator, noise: Noise, imu: ImuDelta, mode: Mode, force_m_s2: Vector) -> None:
    """Take in one window, whose specific force at the centre of mass is `force_m_s2`."""
    span_s, change_m_s2 = imu.span_s, minus(force_m_s2, n.force_m_s2)
    x, y, _ = minus(change_m_s2, n.change_m_s2)
    n.force_m_s2, n.change_m_s2 = force_m_s2, change_m_s2
    n.age_s += span_s
    n.windows = n.windows + 1 if mode.drag and not mode.disturbed else 0
    if mode.disturbed:
        return

    alpha = min(span_s / min(n.age_s, VIBRATION_TAU_S), 1.0)
    n.accel_m2_s3 = _averaged(n.accel_m2_s3, imu.accel_noise_m2_s3, alpha)
    n.gyro_rad2_s = _averaged(n.gyro_rad2_s, imu.gyro_noise_rad2_s, alpha)
    alpha = min(span_s / min(n.age_s, FORCE_TAU_S), 1.0)
    n.mean_force_m_s2 = lerp(n.mean_force_m_s2, force_m_s2, alpha)
    off_x, off_y, _ = minus(force_m_s2, n.mean_force_m_s2)
    n.force_variance_m2_s4 = _averaged(n.force_variance_m2_s4, 0.5 * (off_x**2 + off_y**2), alpha)
    if n.windows < 3:  # as many as a second difference takes
        return
    shown_m2_s3 = span_s * (x * x + y * y) / 12.0
    n.measured_s = min(n.measured_s, noise.roughness_memory_s) + span_s
    alpha = min(span_s / min(n.measured_s, RECENT_TAU_S), 1.0)
    n.recent_m2_s3 = _averaged(n.recent_m2_s3, shown_m2_s3, alpha)
    n.low_frequency_m2_s3 += span_s / n.measured_s * (shown_m2_s3 - n.low_frequency_m2_s3)
    n.low_frequency_m2_s3 = min(n.low_frequency_m2_s3, PAST_RECENT * n.recent_m2_s3)


@kernel
def measure_gusts(g: Gusts, force_m_s2: Vector, span_s: float) -> None:
    """A steady rise is left out, or an aid that drifts off would excuse itself."""
    if not g.measured_s:
        g.quick_m_s2, g.slow_m_s2, g.trend_m_s2 = force_m_s2, force_m_s2, ZERO
    g.measured_s = min(g.measured_s, GUSTS_TAU_S) + span_s
    alpha = span_s / (min(g.measured_s - span_s, SLOW_GUST_S) + span_s)
    g.quick_m_s2 = lerp(g.quick_m_s2, force_m_s2, max(span_s / (QUICK_GUST_S + span_s), alpha))
    g.slow_m_s2 = lerp(g.slow_m_s2, g.quick_m_s2, alpha)
    g.trend_m_s2 = lerp(g.trend_m_s2, minus(g.quick_m_s2, g.slow_m_s2), alpha)
    x, y, _ = minus(minus(g.quick_m_s2, g.slow_m_s2), g.trend_m_s2)
    alpha = span_s / (g.measured_s + USUAL_FOR_S)
    g.variance_m2_s4 += alpha * (0.5 * (x * x + y * y) - g.variance_m2_s4)


@kernel
def match_gusts(
    n: NoiseEstimator,
    noise: Noise,
    innovation_m_s2: Vector,
    variance_m2_s4: float,
    c_1_s: float,
    span_s: float,
) -> None:
    """Raise the variance of the smooth gusts while the drag's mean innovation is too large."""
    alpha = span_s / (RECENT_TAU_S + span_s)
    n.mean_innovation_m_s2 = x, y, _ = lerp(n.mean_innovation_m_s2, innovation_m_s2, alpha)
    excess_m2_s4 = max(0.5 * (x * x + y * y) - noise.gust_onset * variance_m2_s4, 0.0)
    rate_m2_s5 = noise.gust_growth_1_s * excess_m2_s4 - n.smooth_gust_m2_s4 / noise.smooth_gust_s
    most_m2_s4 = (c_1_s * noise.most_gust_m_s) ** 2
    n.smooth_gust_m2_s4 = min(n.smooth_gust_m2_s4 + span_s * rate_m2_s5, most_m2_s4)


@kernel
def variances(
    n: NoiseEstimator, noise: Noise, imu: ImuDelta, mode: Mode, aided: bool, unknown_ratio: float
) -> Variances:
    """The variances of the window's rotation and of its measurements."""
    span_s, (p, q, r), (x, y, _) = imu.span_s, imu.rate_rad_s, n.force_m_s2
    aliased = min(n.low_frequency_m2_s3 / (n.accel_m2_s3 + 1e-9), noise.most_aliasing**2)
    gyro = (
        noise.gyro_rad_s_rthz**2
        + noise.gyro_aliasing**2 * aliased * n.gyro_rad2_s
        + noise.gyro_per_roughness_s_m**2 * n.low_frequency_m2_s3
        + (noise.cross_axis_rts * max(length(imu.rate_rad_s) - noise.fast_rad_s, 0.0)) ** 2
    )
    drag = (
        noise.drag_m_s2_rthz**2
        + (noise.drag_per_drag_rts**2 + (noise.drag_per_thrust_change_rts * unknown_ratio) ** 2)
        * (x * x + y * y)
        + noise.drag_per_roughness**2 * n.low_frequency_m2_s3
        + noise.drag_per_vibration**2 * n.accel_m2_s3
        + noise.ground_effect_m_s2_rthz**2 * mode.near_ground
    )
    if aided:
        gyro *= noise.aided_gyro_share**2
        gyro += noise.aided_gyro_per_rate_rts**2 * (p * p + q * q + r * r)
        drag *= noise.aided_drag_share**2
    gyro += mode.gyro_rad2_s
    degraded = noise.poor_gyro_rad_s_rthz**2 + noise.poor_gyro_per_rate_rts**2 * (p * p + q * q)
    excess = noise.drag_per_misfit_rts**2 * min(mode.drag_excess_m2_s4, n.force_variance_m2_s4)
    thrust = (
        noise.thrust_m_s2_rthz**2
        + noise.thrust_per_drag_rts**2 * (x * x + y * y)
        + noise.thrust_per_roughness**2 * n.low_frequency_m2_s3
    )
    return Variances(
        gyro * span_s,
        (gyro + degraded) * span_s,
        (drag + excess) / span_s,
        (drag + noise.drag_per_roughness**2 * n.recent_m2_s3) / span_s,
        thrust / span_s,
        mode.zero_velocity_m_s_rthz**2 / span_s,
        (noise.still_rad_s_rthz**2 + n.gyro_rad2_s) / span_s,
    )


@kernel
def process_noise(
    n: NoiseEstimator, noise: Noise, mode: Mode, span_s: float, c_1_s: float, knows_climb: bool
) -> Floats:
    """The diagonal of Q for one window, without an aid. `c_1_s` is the drag at hover."""
    (x, y, _), Q = n.force_m_s2, np.zeros(SIZE)
    accel_m2_s3 = noise.accel_m_s2_rthz**2 + mode.velocity_m2_s3
    shaking_m2_s3 = max(n.accel_m2_s3, noise.accel_per_roughness**2 * n.low_frequency_m2_s3)
    Q[V] = Q[V + 1] = span_s * (accel_m2_s3 + noise.accel_per_vibration**2 * shaking_m2_s3)
    Q[V + 2] = span_s * (accel_m2_s3 + noise.accel_z_per_vibration**2 * shaking_m2_s3)

    # A take-off rises into the wind, which is about as strong as the drag then suggests.
    rising_m2_s3 = noise.wind_m_s**2 + (noise.wind_per_airspeed / c_1_s) ** 2 * (x * x + y * y)
    Q[WIND] = Q[WIND + 1] = span_s * (noise.wind_m_s_rts**2 + mode.near_ground * rising_m2_s3)
    Q[GUST] = Q[GUST + 1] = renewed(span_s, noise.gust_s) * _expected_gusts_m2_s4(n, noise)
    climb_m_s = noise.measured_climb_m_s if knows_climb else noise.climb_m_s
    Q[CLIMB] = renewed(span_s, noise.climb_s) * climb_m_s**2
    Q[GYRO_BIAS] = Q[GYRO_BIAS + 1] = Q[GYRO_BIAS + 2] = span_s * noise.gyro_bias_rad_s_rts**2
    Q[MASS_RATIO] = span_s * (MASS_PER_SQRT_S**2 + mode.thrust_excess_m2_s5 / GRAVITY_M_S2**2)
    return Q


@kernel
def add_aided_noise(
    Q: Floats, n: NoiseEstimator, noise: Noise, span_s: float, c_1_s: float
) -> None:
    """An aid tells a gust from a tilt, so the gusts can be as long and strong as it has shown."""
    measured_m2_s4 = n.gusts.variance_m2_s4
    wander_m2_s3 = (noise.aided_wind_per_gustiness_rts / c_1_s) ** 2 * measured_m2_s4
    Q[WIND : WIND + 2] += span_s * (noise.aided_wind_m_s_rts**2 + wander_m2_s3)
    Q[GUST : GUST + 2] = renewed(span_s, noise.aided_gust_s) * (
        noise.aided_gust_share**2 * _expected_gusts_m2_s4(n, noise)
        + noise.aided_gust_per_gustiness**2 * measured_m2_s4
    )
    Q[GYRO_BIAS : GYRO_BIAS + 3] += span_s * noise.aided_bias_rad_s_rts**2


@kernel
def _expected_gusts_m2_s4(n: NoiseEstimator, noise: Noise) -> float:
    x, y, _ = n.force_m_s2
    by_drag_m2_s4 = noise.gust_per_drag**2 * (x * x + y * y)
    return by_drag_m2_s4 + noise.gust_per_roughness_rthz**2 * n.low_frequency_m2_s3


@kernel
def _averaged(mean: float, value: float, alpha: float) -> float:
    """A step of a running mean that does not linger after a burst."""
    return mean + (max(alpha, 0.5) if PAST_WINDOW * value < mean else alpha) * (value - mean)


@kernel
def renewed(span_s: float, tau_s: float) -> float:
    """The share of its variance that a Gauss-Markov state takes on anew."""
    return 1.0 - math.exp(-2.0 * span_s / tau_s)
