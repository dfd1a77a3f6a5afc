"""One filter's measurement update over one window."""

from typing import NamedTuple

from quadobs_ros.core.filter import kalman, measurements
from quadobs_ros.core.filter.adaptive_noise import Variances
from quadobs_ros.core.filter.kalman import MeasurementStack
from quadobs_ros.core.filter.mode import Mode
from quadobs_ros.core.filter.motion import LevelDelta
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.state import (
    AID_LAG,
    BODY_DRAG,
    DRAG_SCALE,
    MASS_RATIO,
    WIND,
    Filter,
    V,
    horizontal_vector,
    vector,
)
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.vectors import ZERO, Vector, minus, times
from quadobs_ros.core.vehicle import Vehicle

MIN_SCALE, MAX_SCALE = 0.25, 5.0
MIN_LAG_S, MAX_LAG_S = -0.2, 0.6


class UpdateInputs(NamedTuple):
    """All that the vehicle's own sensors have to tell a filter in one window."""

    mode: Mode
    wind_known: bool
    delta: LevelDelta
    F: Floats
    Q: Floats  # the diagonal
    gyro_rad_s: Vector  # as read
    force_m_s2: Vector  # at the centre of mass, less the drag's offset
    force_variance_m2_s4: float  # how much that has varied of late
    c_1_s: float  # the drag coefficient, before it is divided by s
    speed_ratio: float  # of the rotors, or 0 where the thrust is not to be measured
    variances: Variances


class Innovations(NamedTuple):
    """Measured less predicted, with the variance expected of each. Zero where not measured."""

    drag_m_s2: Vector  # along x and y
    drag_variance_m2_s4: float
    thrust_m_s2: float
    thrust_variance_m2_s4: float


@kernel
def update(
    f: Filter, rows: MeasurementStack, vehicle: Vehicle, noise: Noise, u: UpdateInputs
) -> Innovations:
    """Fuse the measurements that hold in this window's mode."""
    delta, force, r = u.delta, u.force_m_s2, u.variances
    if u.mode.drag:
        air_m_s = measurements.mean_airspeed_m_s(f, vehicle, delta)
        measurements.drag(rows, f, vehicle, delta, air_m_s, force, u.c_1_s, r.drag_m2_s4)
        if u.speed_ratio:
            measurements.thrust(
                rows, f, vehicle, delta, air_m_s, force, u.speed_ratio, r.thrust_m2_s4
            )
    if r.zero_velocity_m2_s2:
        measurements.zero_velocity(rows, f, r.zero_velocity_m2_s2)
    if u.mode.zero_rate:
        measurements.zero_rate(rows, f, u.gyro_rad_s, r.zero_rate_rad2_s2)
    measurements.constraints(rows, f, noise, delta.span_s)

    expected = fuse(f, rows, vehicle, u.mode.learning, u.wind_known)
    if not u.mode.drag:
        return Innovations(ZERO, 0.0, 0.0, 0.0)
    (x, y, thrust), (x_variance, y_variance, thrust_variance) = (
        vector(rows.innovation, 0),
        vector(expected, 0),
    )
    if not u.speed_ratio:
        thrust = thrust_variance = 0.0
    return Innovations((x, y, 0.0), 0.5 * (x_variance + y_variance), thrust, thrust_variance)


@kernel
def fuse(
    f: Filter, rows: MeasurementStack, vehicle: Vehicle, learning: int, wind_known: bool
) -> Floats:
    """Like kalman.correct, within the constraints of the model."""
    prior_airflow_m_s = _airflow_m_s(f)
    expected = kalman.correct(f, rows, learning)
    _project_to_bounds(f, vehicle)
    if wind_known:
        _apply_observability_constraint(f, prior_airflow_m_s)
    return expected


@kernel
def _airflow_m_s(f: Filter) -> Vector:
    """(wind - v)/s, which is all that the drag shows of the three."""
    airflow_m_s = minus(horizontal_vector(f.x, WIND), horizontal_vector(f.x, V))
    return times(airflow_m_s, 1.0 / float(f.x[DRAG_SCALE]))


@kernel
def _apply_observability_constraint(f: Filter, prior_airflow_m_s: Vector) -> None:
    """In a hover, a stronger wind and a higher drag give the same reading.

    P's unobservable direction is moved along with the point of linearisation, as in an
    observability-constrained EKF. Otherwise each gust would seem to tell s.
    """
    x, y, _ = minus(_airflow_m_s(f), prior_airflow_m_s)
    f.P[WIND] += x * f.P[DRAG_SCALE]
    f.P[WIND + 1] += y * f.P[DRAG_SCALE]
    f.P[:, WIND] += x * f.P[:, DRAG_SCALE]
    f.P[:, WIND + 1] += y * f.P[:, DRAG_SCALE]


@kernel
def _project_to_bounds(f: Filter, vehicle: Vehicle) -> None:
    """With no drag left, or less than none, nothing would hold the velocity."""
    lacking_1_m = -vehicle.body_drag_1_m - f.x[BODY_DRAG]
    if lacking_1_m > 0.0:  # what was corrected along with it goes back too, or it would run away
        f.x = f.x + lacking_1_m / max(f.P[BODY_DRAG, BODY_DRAG], 1e-18) * f.P[BODY_DRAG]
        f.x[BODY_DRAG] = -vehicle.body_drag_1_m
    f.x[DRAG_SCALE] = min(max(f.x[DRAG_SCALE], MIN_SCALE), MAX_SCALE)
    f.x[MASS_RATIO] = min(max(f.x[MASS_RATIO], MIN_SCALE), MAX_SCALE)
    f.x[AID_LAG] = min(max(f.x[AID_LAG], MIN_LAG_S), MAX_LAG_S)
