"""What a filter takes for granted at a start, a landing and a take-off, and what each frees."""

import numpy as np

from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.regime import Changes
from quadobs_ros.core.filter.state import (
    ACCEL_BIAS_Z,
    AID_LAG,
    BODY_DRAG,
    CLIMB,
    CLIMB_DRAG,
    ETA,
    GUST,
    GYRO_BIAS,
    GYRO_SCALE,
    INTERCEPT,
    LIGHTNESS,
    SCALE,
    SIZE,
    WIND,
    Filter,
    V,
    assume,
    level_vector,
    loosen,
)
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.vectors import Matrix, Vector, dot, minus, rotate, times
from quadobs_ros.core.vehicle import Vehicle

SPEED_M_S = 4.0
CLIMB_M_S = 2.0
TILT_RAD = 0.3
ETA_LENGTH = 0.15
TOUCHDOWN_RAD = 0.02
WIND_M_S = 5.0
MIN_SCALE, MAX_SCALE = 0.25, 5.0
LAG_S, MIN_LAG_S, MAX_LAG_S = 0.1, -0.2, 0.6
MASS_SHARE = 0.2
USUAL_CLIMB_DRAG, CLIMB_DRAG_SPREAD = 0.7, 0.3


@kernel
def start(
    f: Filter, vehicle: Vehicle, noise: Noise, v_m_s: Vector, bias_rad_s: Vector, bias_sigma: float
) -> None:
    """Level with the frame, but barely sure of it."""
    assume(f, 0, SIZE, 0.0, 0.0)
    f.x[V : V + 3], f.x[ETA + 2], f.x[GYRO_BIAS : GYRO_BIAS + 3] = v_m_s, 1.0, bias_rad_s
    loosen(f, V, 2, SPEED_M_S**2)
    loosen(f, V + 2, 1, CLIMB_M_S**2)
    loosen(f, ETA, 2, TILT_RAD**2)
    loosen(f, ETA + 2, 1, ETA_LENGTH**2)
    loosen(f, GYRO_BIAS, 3, bias_sigma**2)
    loosen(f, GYRO_SCALE, 3, noise.gyro_scale**2)
    loosen(f, ACCEL_BIAS_Z, 1, noise.accel_bias_z_m_s2**2)
    loosen(f, AID_LAG, 1, LAG_S**2)
    _forget_flight(f, vehicle, noise)


@kernel
def adjust(
    f: Filter, vehicle: Vehicle, noise: Noise, window: Window, changes: Changes, knows_ground: bool
) -> None:
    if changes.lands:  # what is left of v was the wind, and must not be taken for a tilt
        assume(f, V, 3, 0.0, CLIMB_M_S)
        loosen(f, ETA, 2, TOUCHDOWN_RAD**2)
        _forget_flight(f, vehicle, noise)
    if changes.stills:  # an untrimmed gyro may have any bias, and now it shows
        loosen(f, GYRO_BIAS, 3, 0.25 * dot(window.rate_rad_s, window.rate_rad_s))
    if changes.lifts:
        loosen(f, GYRO_BIAS, 3, noise.gyro_bias_at_take_off_rad_s**2)
    for i, rate_rad_s in enumerate(window.rate_rad_s):
        seen = _fast_scale(noise, changes.fastest_before_rad_s[i])
        loosen(f, GYRO_SCALE + i, 1, max(_fast_scale(noise, abs(rate_rad_s)) ** 2 - seen**2, 0.0))
    if changes.learns:
        _vary_drag(f, vehicle, noise.scale_share, noise.body_drag_1_m, knows_ground)


@kernel
def _fast_scale(noise: Noise, rate_rad_s: float) -> float:
    """A gyro's scale is held tightly while misfits would pull it, and freed in a spin or a flip."""
    return noise.fast_gyro_scale * min(max(3.0 * (rate_rad_s / noise.fast_rad_s - 1.0), 0.0), 1.0)


@kernel
def weigh(f: Filter, lightness: float, airspeed_factor: float, knows_ground: bool) -> None:
    """The rotors' first word on the mass changes c, and so the airspeed that the drag has told."""
    assume(f, LIGHTNESS, 1, lightness, MASS_SHARE)
    f.x = f.x + (airspeed_factor - 1.0) * _along_airspeed(f, knows_ground)


@kernel
def free_wind(f: Filter, noise: Noise, variance_m2_s2: float, is_first: bool) -> None:
    """For an aid. The drag has told only the airspeed, so v and the wind vary together."""
    if is_first:
        variance_m2_s2 += WIND_M_S**2
        loosen(f, WIND, 2, noise.aided_wind_m_s**2)
    for i in range(2):
        for row in (V + i, WIND + i):
            for column in (V + i, WIND + i):
                f.P[row, column] += variance_m2_s2


@kernel
def free_drag_further(f: Filter, vehicle: Vehicle, noise: Noise) -> None:
    """Without an aid its terms are held tighter than they are known, as misfits would pull them."""
    _vary_drag(f, vehicle, noise.aided_scale_share, noise.aided_body_drag_1_m, True)
    loosen(f, INTERCEPT, 2, (noise.aided_intercept_share * vehicle.intercept_uncertainty_m_s2) ** 2)


@kernel
def hold_intercept(f: Filter, attitude: Matrix, c_1_s: float, knows_ground: bool) -> None:
    """Until the vehicle has tilted, what would be intercept is left to the airspeed."""
    x, y, _ = rotate(attitude, times(level_vector(f.x, INTERCEPT), 1.0 / c_1_s))
    part, sign = (WIND, 1.0) if knows_ground else (V, -1.0)
    f.x[part], f.x[part + 1] = f.x[part] + sign * x, f.x[part + 1] + sign * y
    f.x[INTERCEPT] = f.x[INTERCEPT + 1] = 0.0


@kernel
def airflow_m_s(f: Filter) -> Vector:
    """(wind - v)/s, which is all that the drag shows of the three."""
    return times(minus(level_vector(f.x, WIND), level_vector(f.x, V)), 1.0 / float(f.x[SCALE]))


@kernel
def keep_scale_unseen(f: Filter, before_m_s: Vector) -> None:
    """A correction of the airflow turns the line along which s and the wind are both unknown.

    If P were not turned with it, each gust in a hover would seem to tell s.
    """
    x, y, _ = minus(airflow_m_s(f), before_m_s)
    f.P[WIND], f.P[WIND + 1] = f.P[WIND] + x * f.P[SCALE], f.P[WIND + 1] + y * f.P[SCALE]
    f.P[:, WIND] += x * f.P[:, SCALE]
    f.P[:, WIND + 1] += y * f.P[:, SCALE]


@kernel
def keep_possible(f: Filter, vehicle: Vehicle) -> None:
    """With no drag left, or less than none, nothing would hold the velocity."""
    lacking_1_m = -vehicle.body_drag_1_m - f.x[BODY_DRAG]
    if lacking_1_m > 0.0:  # what was corrected along with it goes back too, or it would run away
        f.x = f.x + lacking_1_m / max(f.P[BODY_DRAG, BODY_DRAG], 1e-18) * f.P[BODY_DRAG]
    f.x[SCALE] = min(max(f.x[SCALE], MIN_SCALE), MAX_SCALE)
    f.x[LIGHTNESS] = min(max(f.x[LIGHTNESS], MIN_SCALE), MAX_SCALE)
    f.x[BODY_DRAG] = max(f.x[BODY_DRAG], -vehicle.body_drag_1_m)
    f.x[AID_LAG] = min(max(f.x[AID_LAG], MIN_LAG_S), MAX_LAG_S)


@kernel
def _forget_flight(f: Filter, vehicle: Vehicle, noise: Noise) -> None:
    """Back to the calibration. The drag is held at it until `_vary_drag`."""
    assume(f, WIND, GUST + 2 - WIND, 0.0, 0.0)
    assume(f, CLIMB, 1, 0.0, noise.climb_m_s)
    assume(f, SCALE, 1, 1.0, 0.0)
    assume(f, BODY_DRAG, 1, 0.0, 0.0)
    assume(f, INTERCEPT, 2, 0.0, noise.intercept_share * vehicle.intercept_uncertainty_m_s2)
    assume(f, LIGHTNESS, 1, 1.0, 0.0)
    assume(f, CLIMB_DRAG, 1, USUAL_CLIMB_DRAG, CLIMB_DRAG_SPREAD)


@kernel
def _vary_drag(
    f: Filter, vehicle: Vehicle, scale_share: float, body_drag_1_m: float, knows_ground: bool
) -> None:
    """Let s vary. The airspeed was told by the drag so far, so it varies along with s."""
    along = _along_airspeed(f, knows_ground)
    along[SCALE] = 1.0
    f.P = f.P + (scale_share * vehicle.drag_uncertainty) ** 2 * np.outer(along, along)
    loosen(f, BODY_DRAG, 1, (body_drag_1_m * vehicle.drag_uncertainty) ** 2)


@kernel
def _along_airspeed(f: Filter, knows_ground: bool) -> Floats:
    """What doubling the airspeed adds to x."""
    along = np.zeros(SIZE)
    for i in range(2):
        air_m_s = f.x[V + i] - f.x[WIND + i]
        along[WIND + i if knows_ground else V + i] = -air_m_s if knows_ground else air_m_s
    return along
