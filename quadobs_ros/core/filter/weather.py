"""The noise of one window, from how the IMU shakes and how rough the drag is.

Both come from the readings alone. A misfit counts only as far as the force itself has swung, so
a filter that has gone astray cannot talk itself into more noise.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.regime import CARRIED, FLYING, PUSHED, RIDING, Progress, can_learn
from quadobs_ros.core.filter.state import CLIMB, GUST, GYRO_BIAS, LIGHTNESS, SCALE, SIZE, WIND, V
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.vectors import ZERO, Vector, length, lerp, minus
from quadobs_ros.core.vehicle import Vehicle

VIBRATION_MEMORY_S = 0.6
RECENT_S = 0.4
CALMED = 10.0  # a roughness this many times the recent one is past, and forgotten at once
OVER = 30.0  # likewise, against a single window
NEAR_GROUND_S = 1.0
STANDING_M_S_RTHZ = 0.05
LEVELLING_S = 3.0  # after which the tilt is known, and it matters more that the ground may move
CARRIED_M_S_RTHZ = 0.3
PUSHED_M_S_RTS = 10.0
PUSHED_RAD_RTS = 0.05
GAP_M_S_PER_RAD = 4.0  # the velocity that a gap hides, for the turn that it hides
MASS_RTS = 0.002  # as a share of it
MASS_STEP_M_S2 = 0.4  # a lasting error of thrust past this is a change of mass
THRUST_MEMORY_S = 0.5
SWING_S = 1.0
MISFIT_MEMORY_S = 3.0
QUICK_GUST_S, SLOW_GUST_S, GUSTS_MEMORY_S = 0.7, 4.0, 30.0
USUAL_GUST_M_S2, USUAL_FOR_S = 0.1, 1.0  # the gustiness until it is measured, and its weight
MISFIT_VARIANCES = 3.0  # how many times the expected one is still chance


@dataclass(slots=True)
class Gusts:
    """The wind's force, as an aid shows it."""

    watched_s: float
    quick_m_s2: Vector  # low-passed,
    slow_m_s2: Vector  # and what two high-passes take off that
    trend_m_s2: Vector
    gustiness_m2_s4: float  # the variance that is left


@dataclass(slots=True)
class Weather:
    accel_m2_s3: float  # the vibration's density, were it white
    gyro_rad2_s: float
    roughness_m2_s3: float  # the same for the drag, from window to window
    recent_m2_s3: float
    rough_s: float  # for how long that has been measured
    windows: int  # with drag, in a row
    force_m_s2: Vector  # of the window before
    change_m_s2: Vector
    usual_force_m_s2: Vector  # low-passed
    swing_m2_s4: float  # the in-plane force's variance about that
    misfit_m2_s4: float  # the innovation's variance past what was expected
    thrust_error_m_s2: float  # low-passed
    gusts: Gusts


class Variances(NamedTuple):
    turn_rad2: float
    poor_turn_rad2: float
    drag_m2_s4: float
    misfit_m2_s4: float  # the part of that which misfits have added
    thrust_m2_s4: float
    supported_m2_s2: float
    still_rad2_s2: float


@kernel
def watch(
    w: Weather, noise: Noise, p: Progress, window: Window, regime: int, felt_m_s2: Vector
) -> None:
    span_s, change_m_s2 = window.span_s, minus(felt_m_s2, w.force_m_s2)
    x, y, _ = minus(change_m_s2, w.change_m_s2)
    w.force_m_s2, w.change_m_s2 = felt_m_s2, change_m_s2
    w.windows = w.windows + 1 if regime == FLYING else 0
    if not p.aided:
        w.gusts.watched_s, w.gusts.gustiness_m2_s4 = 0.0, USUAL_GUST_M_S2**2
    if regime <= CARRIED:
        w.roughness_m2_s3 = w.rough_s = w.misfit_m2_s4 = w.thrust_error_m_s2 = 0.0
    if regime == PUSHED:  # what pushes is no weather
        return

    share = min(span_s / min(p.age_s, VIBRATION_MEMORY_S), 1.0)
    w.accel_m2_s3 = _averaged(w.accel_m2_s3, window.accel_noise_m2_s3, share)
    w.gyro_rad2_s = _averaged(w.gyro_rad2_s, window.gyro_noise_rad2_s, share)
    share = min(span_s / min(p.age_s, SWING_S), 1.0)
    w.usual_force_m_s2 = lerp(w.usual_force_m_s2, felt_m_s2, share)
    swing_x, swing_y, _ = minus(felt_m_s2, w.usual_force_m_s2)
    w.swing_m2_s4 += share * (0.5 * (swing_x * swing_x + swing_y * swing_y) - w.swing_m2_s4)
    if w.windows < 3:  # as many as a second difference takes
        return
    shown_m2_s3 = span_s * (x * x + y * y) / 12.0
    w.rough_s = min(w.rough_s, noise.roughness_memory_s) + span_s
    share = min(span_s / min(w.rough_s, RECENT_S), 1.0)
    w.recent_m2_s3 = _averaged(w.recent_m2_s3, shown_m2_s3, share)
    w.roughness_m2_s3 += span_s / w.rough_s * (shown_m2_s3 - w.roughness_m2_s3)
    w.roughness_m2_s3 = min(w.roughness_m2_s3, CALMED * w.recent_m2_s3)


@kernel
def start_weather(w: Weather) -> None:
    w.accel_m2_s3 = w.gyro_rad2_s = w.roughness_m2_s3 = w.rough_s = w.thrust_error_m_s2 = 0.0
    w.force_m_s2 = w.change_m_s2 = w.usual_force_m_s2 = ZERO
    w.recent_m2_s3, w.swing_m2_s4, w.misfit_m2_s4, w.windows = 0.0, 0.0, 0.0, 0


@kernel
def watch_misfit(w: Weather, error_m2_s4: float, expected_m2_s4: float, span_s: float) -> None:
    excess = min(max(error_m2_s4 - MISFIT_VARIANCES * expected_m2_s4, 0.0), w.swing_m2_s4)
    w.misfit_m2_s4 += span_s / (MISFIT_MEMORY_S + span_s) * (excess - w.misfit_m2_s4)


@kernel
def watch_thrust(w: Weather, error_m_s2: float, span_s: float) -> None:
    w.thrust_error_m_s2 += span_s / (THRUST_MEMORY_S + span_s) * (error_m_s2 - w.thrust_error_m_s2)


@kernel
def watch_gusts(w: Weather, force_m_s2: Vector, span_s: float) -> None:
    """A steady rise is left out, or an aid that drifts off would excuse itself."""
    g = w.gusts
    if not g.watched_s:
        g.quick_m_s2, g.slow_m_s2, g.trend_m_s2 = force_m_s2, force_m_s2, ZERO
    g.watched_s = min(g.watched_s, GUSTS_MEMORY_S) + span_s
    share = span_s / (min(g.watched_s - span_s, SLOW_GUST_S) + span_s)
    g.quick_m_s2 = lerp(g.quick_m_s2, force_m_s2, max(span_s / (QUICK_GUST_S + span_s), share))
    g.slow_m_s2 = lerp(g.slow_m_s2, g.quick_m_s2, share)
    g.trend_m_s2 = lerp(g.trend_m_s2, minus(g.quick_m_s2, g.slow_m_s2), share)
    x, y, _ = minus(minus(g.quick_m_s2, g.slow_m_s2), g.trend_m_s2)
    share = span_s / (g.watched_s + USUAL_FOR_S)
    g.gustiness_m2_s4 += share * (0.5 * (x * x + y * y) - g.gustiness_m2_s4)


@kernel
def variances(w: Weather, noise: Noise, p: Progress, window: Window, regime: int) -> Variances:
    span_s, (roll, pitch, yaw), (x, y, _) = window.span_s, window.rate_rad_s, w.force_m_s2
    aliased = min(w.roughness_m2_s3 / (w.accel_m2_s3 + 1e-9), noise.most_aliasing**2)
    gyro = (
        noise.gyro_rad_s_rthz**2
        + noise.gyro_aliasing**2 * aliased * w.gyro_rad2_s
        + noise.gyro_per_roughness_s_m**2 * w.roughness_m2_s3
        + (noise.cross_axis_rts * max(length(window.rate_rad_s) - noise.fast_rad_s, 0.0)) ** 2
    )
    if p.aided:
        turning_rad2_s = noise.aided_gyro_per_rate_rts**2 * (roll**2 + pitch**2 + yaw**2)
        gyro = noise.aided_gyro_share**2 * gyro + turning_rad2_s
    if regime == PUSHED:
        gyro += PUSHED_RAD_RTS**2
    poorer = noise.poor_gyro_rad_s_rthz**2 + noise.poor_gyro_per_rate_rts**2 * (roll**2 + pitch**2)
    drag = (
        noise.drag_m_s2_rthz**2
        + noise.drag_per_drag_rts**2 * (x * x + y * y)
        + noise.drag_per_roughness**2 * w.roughness_m2_s3
        + noise.drag_per_vibration**2 * w.accel_m2_s3
        + noise.ground_effect_m_s2_rthz**2 * _near_ground(p)
    )
    if p.aided:
        drag *= noise.aided_drag_share**2
    misfit = noise.drag_per_misfit_rts**2 * w.misfit_m2_s4
    thrust = (
        noise.thrust_m_s2_rthz**2
        + noise.thrust_per_drag_rts**2 * (x * x + y * y)
        + noise.thrust_per_roughness**2 * w.roughness_m2_s3
    )
    standing_m_s_rthz = STANDING_M_S_RTHZ * min(max(p.stood_s / LEVELLING_S, 1.0), 4.0) ** 2
    supported_m_s_rthz = CARRIED_M_S_RTHZ if regime == CARRIED else standing_m_s_rthz
    return Variances(
        gyro * span_s + window.doubt_rad2,
        (gyro + poorer) * span_s + window.doubt_rad2,
        (drag + misfit) / span_s,
        misfit / span_s,
        thrust / span_s,
        supported_m_s_rthz**2 / span_s,
        (noise.still_rad_s_rthz**2 + w.gyro_rad2_s) / span_s,
    )


@kernel
def walk(
    w: Weather,
    noise: Noise,
    p: Progress,
    window: Window,
    regime: int,
    vehicle: Vehicle,
    weighed: bool,
    scale: float,
) -> Floats:
    """The variance of each state's own step in this window."""
    span_s, (x, y, _), q = window.span_s, w.force_m_s2, np.zeros(SIZE)
    accel = noise.accel_m_s2_rthz**2 + (PUSHED_M_S_RTS**2 if regime in (PUSHED, RIDING) else 0.0)
    unseen_m2_s2 = span_s * accel + GAP_M_S_PER_RAD**2 * window.doubt_rad2
    q[V] = q[V + 1] = unseen_m2_s2 + span_s * noise.accel_per_vibration**2 * w.accel_m2_s3
    q[V + 2] = unseen_m2_s2 + span_s * noise.accel_z_per_vibration**2 * w.accel_m2_s3

    # A take-off rises into the wind, which is about as strong as the drag then suggests.
    rising = noise.wind_m_s**2 + (noise.wind_per_airspeed / vehicle.drag_1_s) ** 2 * (x * x + y * y)
    share = _near_ground(p) * span_s / NEAR_GROUND_S
    q[WIND] = q[WIND + 1] = span_s * noise.wind_m_s_rts**2 + share * rising
    gust_m2_s4 = (
        noise.gust_per_drag**2 * (x * x + y * y)
        + noise.gust_per_roughness_rthz**2 * w.roughness_m2_s3
    )
    q[GUST] = q[GUST + 1] = _renewed(span_s, noise.gust_s) * gust_m2_s4
    climb_m_s = noise.measured_climb_m_s if weighed else noise.climb_m_s
    q[CLIMB] = _renewed(span_s, noise.climb_s) * climb_m_s**2
    q[GYRO_BIAS] = q[GYRO_BIAS + 1] = q[GYRO_BIAS + 2] = span_s * noise.gyro_bias_rad_s_rts**2
    mass_step = max(w.thrust_error_m_s2**2 - MASS_STEP_M_S2**2, 0.0) / GRAVITY_M_S2**2
    q[LIGHTNESS] = span_s * (MASS_RTS**2 + mass_step / THRUST_MEMORY_S)
    if can_learn(p) and vehicle.drag_uncertainty and not (weighed or p.aided):
        q[SCALE] = span_s * noise.scale_rts**2
    if p.aided:
        _walk_aided(q, w.gusts, noise, gust_m2_s4, vehicle.drag_1_s / scale, span_s)
    return q


@kernel
def _walk_aided(
    q: Floats, g: Gusts, noise: Noise, gust_m2_s4: float, c_1_s: float, span_s: float
) -> None:
    """An aid tells a gust from a tilt, so the gusts can be as long and strong as they show."""
    wander_m2_s3 = (noise.aided_wind_per_gustiness_rts / c_1_s) ** 2 * g.gustiness_m2_s4
    q[WIND : WIND + 2] += span_s * (noise.aided_wind_m_s_rts**2 + wander_m2_s3)
    q[GUST : GUST + 2] = _renewed(span_s, noise.aided_gust_s) * (
        noise.aided_gust_share**2 * gust_m2_s4
        + noise.aided_gust_per_gustiness**2 * g.gustiness_m2_s4
    )
    q[GYRO_BIAS : GYRO_BIAS + 3] += span_s * noise.aided_bias_rad_s_rts**2


@kernel
def _averaged(mean: float, value: float, share: float) -> float:
    """A running mean that does not linger after a burst."""
    return mean + (max(share, 0.5) if OVER * value < mean else share) * (value - mean)


@kernel
def _near_ground(p: Progress) -> float:
    """1 at a take-off, and fading."""
    return math.exp(-p.risen_s / NEAR_GROUND_S) if p.has_stood and p.flown_s else 0.0


@kernel
def _renewed(span_s: float, memory_s: float) -> float:
    """The share of its variance that a fading state takes on anew."""
    return 1.0 - math.exp(-2.0 * span_s / memory_s)
