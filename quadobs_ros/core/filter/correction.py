"""Which measurements a window gives, and one filter's correction by them."""

from typing import NamedTuple

from quadobs_ros.core.filter import kalman, measurements, priors
from quadobs_ros.core.filter.kalman import Rows
from quadobs_ros.core.filter.motion import Stride
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.regime import CARRIED, COASTING, STILL
from quadobs_ros.core.filter.state import Filter, vector
from quadobs_ros.core.filter.weather import Variances
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.vectors import ZERO, Vector
from quadobs_ros.core.vehicle import Vehicle


class Evidence(NamedTuple):
    """All that the vehicle's own sensors have to tell in a window."""

    regime: int
    aided: bool  # in this flight
    frees: bool  # a state that was held until now
    stride: Stride
    F: Floats
    walk: Floats  # the variance of each state's own step
    gyro_rad_s: Vector  # as read
    felt_m_s2: Vector
    c_1_s: float  # the drag coefficient, before s
    speed_ratio: float  # of the rotors, or 0 where the thrust is not to be measured
    variances: Variances


class Fit(NamedTuple):
    """How a window agreed with a filter's prediction. Zero for what was not measured."""

    c_1_s: float
    drag_error_m_s2: Vector  # along x and y: measured less predicted
    drag_variance_m2_s4: float  # as expected of each
    excused_m2_s4: float  # the part of that which earlier misfits have added
    thrust_error_m_s2: float


@kernel
def apply(f: Filter, rows: Rows, vehicle: Vehicle, aided: bool) -> Floats:
    before_m_s = priors.airflow_m_s(f)
    expected = kalman.correct(f, rows)
    priors.keep_possible(f, vehicle)
    if aided:
        priors.keep_scale_unseen(f, before_m_s)
    return expected


@kernel
def correct(f: Filter, rows: Rows, vehicle: Vehicle, noise: Noise, e: Evidence) -> Fit:
    stride, felt, r, in_flight = e.stride, e.felt_m_s2, e.variances, CARRIED < e.regime < COASTING
    if in_flight:
        air_m_s = measurements.mean_airspeed_m_s(f, vehicle, stride)
        measurements.drag(rows, f, vehicle, stride, air_m_s, felt, e.c_1_s, r.drag_m2_s4)
        if e.speed_ratio:
            measurements.thrust(
                rows, f, vehicle, stride, air_m_s, felt, e.speed_ratio, r.thrust_m2_s4
            )
    if e.regime <= CARRIED:
        measurements.no_velocity(rows, f, r.supported_m2_s2)
    if e.regime == STILL:
        measurements.no_rate(rows, f, e.gyro_rad_s, r.still_rad2_s2)
    measurements.constraints(rows, f, noise, stride.span_s)

    expected = apply(f, rows, vehicle, e.aided)
    if not in_flight:
        return Fit(e.c_1_s, ZERO, 0.0, 0.0, 0.0)
    x, y, thrust = vector(rows.error, 0)
    variance = 0.5 * float(expected[0] + expected[1])
    return Fit(e.c_1_s, (x, y, 0.0), variance, r.misfit_m2_s4, thrust if e.speed_ratio else 0.0)
