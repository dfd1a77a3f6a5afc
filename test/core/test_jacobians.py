"""The filter's Jacobians against central differences, on a tilted vehicle that turns."""

from dataclasses import replace

import numpy as np
import pytest

from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.filter import history, measurements, motion
from quadobs_ros.core.filter.kalman import MeasurementStack
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.state import (
    ACCEL_BIAS_Z,
    AID_ARM,
    AID_LAG,
    BODY_DRAG,
    CLIMB_DRAG,
    DRAG_SCALE,
    ETA,
    GUST,
    GYRO_BIAS,
    MASS_RATIO,
    MOVING,
    SIZE,
    WIND,
    Filter,
    V,
)
from quadobs_ros.core.kernel import blank
from quadobs_ros.core.sensors.aid import AidReading
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.vehicle import mounting_matrix, vehicle_of

VEHICLE = vehicle_of(
    EstimatorConfig(
        drag_coefficient=0.35,
        drag_anisotropy=0.2,
        drag_intercept=(0.2, -0.1),
        drag_climb_coupling=(0.1, -0.15),
        body_drag=0.02,
        rotor_height=0.08,
        imu_position=(0.05, -0.03, 0.02),
        aid_position=(-0.3, 0.1, 0.2),
    )
)
STEP = 1e-5
ROUNDING = 1e-7
SPANS_S = [0.08, 0.008]


def turn(vector_rad):
    """Rodrigues' rotation matrix."""
    angle, skew = np.linalg.norm(vector_rad), np.cross(np.eye(3), vector_rad)
    half = np.sinc(angle / (2 * np.pi))
    return np.eye(3) + np.sinc(angle / np.pi) * skew + 0.5 * half**2 * skew @ skew


def differences(function, x):
    steps = STEP * np.eye(SIZE)
    return np.column_stack([(function(x + h) - function(x - h)) / (2 * STEP) for h in steps])


class Point:
    """A random state, attitude and IMU reading. The body turns at 1.5 rad/s."""

    def __init__(self, seed):
        generator = np.random.default_rng(seed)
        x = self.x = generator.normal(0.0, 0.02, SIZE)
        x[V : V + 3], x[WIND:GUST] = generator.uniform(-4, 4, 3), generator.uniform(-3, 3, 2)
        x[GUST:MOVING] = generator.normal(0.0, 0.3, 3)
        x[[ETA + 2, DRAG_SCALE, MASS_RATIO, CLIMB_DRAG]] += 1.0, 1.2, 0.9, 0.6
        x[BODY_DRAG] = abs(x[BODY_DRAG])
        self.attitude = mounting_matrix((*generator.uniform(0.2, 0.6, 2), generator.uniform(-3, 3)))
        direction = generator.normal(size=3)
        self.rate_rad_s = 1.5 * direction / np.linalg.norm(direction)
        self.force_m_s2 = (*generator.normal(size=2), 10.5)

    def delta(self, x, span_s):
        """The window as the filter at this state sees it."""
        force_m_s2 = np.subtract(self.force_m_s2, (0.0, 0.0, x[ACCEL_BIAS_Z]))
        imu = ImuDelta._make([0.0] * len(ImuDelta._fields))._replace(
            span_s=span_s,
            delta_rotation=tuple(turn(span_s * self.rate_rad_s).ravel()),
            delta_velocity_m_s=tuple(span_s * turn(0.5 * span_s * self.rate_rad_s) @ force_m_s2),
            rate_rad_s=tuple(self.rate_rad_s),
        )
        return motion.level_delta(imu, self.attitude, x)


@pytest.fixture(params=range(4))
def point(request):
    return Point(request.param)


def predicted(x, delta, aided=False):
    """The next state, and F. From P = I, the covariance with the parameters is their part of F."""
    F = motion.transition(delta, Noise(), aided)
    f = Filter(x.copy(), np.eye(SIZE))
    motion.predict(f, delta, F, 0.0, np.zeros(SIZE))
    columns = np.hstack([F[:, :MOVING], f.P[:MOVING, MOVING:]])
    np.testing.assert_allclose(f.P[:MOVING, :MOVING], columns @ columns.T, atol=1e-12)
    return f.x[:MOVING], columns


@pytest.mark.parametrize("aided", [False, True])
def test_the_covariance_moves_as_the_prediction_does(point, aided):
    delta = point.delta(point.x, 0.08)
    expected = differences(lambda x: predicted(x, delta, aided)[0], point.x)
    np.testing.assert_allclose(predicted(point.x, delta, aided)[1], expected, atol=ROUNDING)


@pytest.mark.parametrize("span_s", SPANS_S)
def test_the_gyros_errors_move_the_state_as_they_turn_the_body(point, span_s):
    """Seen from the body, a wrong bias in F and a wrong bias in the window's turn are the same.

    F is of first order in the window's length, so what it leaves out goes with the square.
    """

    def in_body(x, delta):
        x, to_body = predicted(x, delta)[0], np.reshape(delta.last, (3, 3)).T
        return np.concatenate([to_body @ x[V : V + 3], to_body @ x[ETA : ETA + 3]])

    delta, gyro = point.delta(point.x, span_s), slice(GYRO_BIAS, ACCEL_BIAS_Z)
    expected = differences(lambda x: in_body(x, point.delta(x, span_s)), point.x)[:, gyro]
    F = np.kron(np.eye(2), np.reshape(delta.last, (3, 3)).T) @ predicted(point.x, delta)[1][:6]
    np.testing.assert_allclose(F[:, gyro], expected, atol=3 * span_s**2)


def rows_of(add, x):
    rows = blank(MeasurementStack)
    add(rows, Filter(x, np.zeros((SIZE, SIZE))))
    return rows.H[: rows.count], rows.innovation[: rows.count]


def assert_rows_fit(add, x, count, tolerance=ROUNDING):
    """An innovation falls by H for each unit that the state rises. The tolerance is by column."""
    H, expected = rows_of(add, x)[0], -differences(lambda x: rows_of(add, x)[1], x)
    assert len(H) == count and np.abs(H).max(axis=1).min() > 0.5
    np.testing.assert_array_less(np.abs(H - expected), np.broadcast_to(tolerance, H.shape))


def of_force(kind, point, vehicle, delta):
    def add(rows, f):
        air_m_s = measurements.mean_airspeed_m_s(f, vehicle, delta)
        size = {measurements.drag: 0.4, measurements.thrust: 1.1}[kind]
        kind(rows, f, vehicle, delta, air_m_s, point.force_m_s2, size, 1.0)

    return add


def tolerance_of_force(span_s):
    """η acts through the attitude at the window's start, for which the rows take the mean one."""
    tolerance = np.full(SIZE, ROUNDING)
    tolerance[ETA : ETA + 3] = 2.5 * span_s**2
    return tolerance


@pytest.mark.parametrize("span_s", SPANS_S)
def test_the_rows_of_the_rotor_drag_fit(point, span_s):
    vehicle = replace(VEHICLE, body_drag_1_m=-point.x[BODY_DRAG])
    add = of_force(measurements.drag, point, vehicle, point.delta(point.x, span_s))
    assert_rows_fit(add, point.x, 2, tolerance_of_force(span_s))


@pytest.mark.parametrize("span_s", SPANS_S)
def test_the_rows_of_the_body_drag_leave_out_only_the_change_of_the_speed(point, span_s):
    """The drag is β·|v|·v, and the rows hold |v| still. That is put back here, and nothing else."""
    delta, x = point.delta(point.x, span_s), point.x
    add = of_force(measurements.drag, point, VEHICLE, delta)

    def air_m_s(x):
        return np.array(measurements.mean_airspeed_m_s(Filter(x, None), VEHICLE, delta))

    by_speed = -(VEHICLE.body_drag_1_m + x[BODY_DRAG]) * air_m_s(x)[:2]
    left_out = np.outer(by_speed, differences(lambda x: np.linalg.norm(air_m_s(x)), x))
    miss = rows_of(add, x)[0] + left_out + differences(lambda x: rows_of(add, x)[1], x)
    np.testing.assert_array_less(np.abs(miss).max(axis=0), tolerance_of_force(span_s))


@pytest.mark.parametrize("span_s", SPANS_S)
def test_the_row_of_the_thrust_fits(point, span_s):
    add = of_force(measurements.thrust, point, VEHICLE, point.delta(point.x, span_s))
    assert_rows_fit(add, point.x, 1, tolerance_of_force(span_s))


def test_the_rows_of_a_vehicle_at_rest_fit(point):
    assert_rows_fit(lambda rows, f: measurements.zero_velocity(rows, f, 1.0), point.x, 3)
    rate_rad_s = (0.01, -0.02, 0.03)
    assert_rows_fit(lambda rows, f: measurements.zero_rate(rows, f, rate_rad_s, 1.0), point.x, 3)


def test_the_rows_of_the_constraints_fit(point):
    assert_rows_fit(lambda rows, f: measurements.constraints(rows, f, Noise(), 0.08), point.x, 2)


def aid_model(point, vehicle, is_level, span_s=0.08):
    """H and the innovation as functions of the state, for an aid that is about 0.2 s old."""
    past, delta = blank(history.ImuHistory), point.delta(point.x, span_s)
    for _ in range(history.WINDOWS):
        history.remember(past, delta, point.force_m_s2)
    aid = AidReading(0.01, 0.01, (3.0, -2.0, 0.5), is_level, 0.2, False, 0.0, 0.0)

    def measured(x):
        return history.propagate_to_now(past, vehicle, point.attitude, x, aid)

    return measured(point.x).H, lambda x: measured(x).z_m_s - measured(x).H @ x


@pytest.mark.parametrize("is_level", [False, True])
def test_the_rows_of_a_late_aid_fit_in_every_state_but_its_lag(point, is_level):
    H, innovation = aid_model(point, VEHICLE, is_level)
    others = np.arange(SIZE) != AID_LAG
    expected = -differences(innovation, point.x)
    np.testing.assert_allclose(H[:, others], expected[:, others], atol=ROUNDING)


def test_the_learnt_arm_of_an_aid_acts_as_its_stated_position_does(point):
    H, innovation = aid_model(point, VEHICLE, False)
    shift_m = np.array([0.2, -0.1, 0.3])
    moved = replace(VEHICLE, aid_position_m=tuple(VEHICLE.aid_position_m + shift_m))
    change_m_s = aid_model(point, moved, False)[1](point.x) - innovation(point.x)
    np.testing.assert_allclose(H[:, AID_ARM:] @ shift_m, -change_m_s, atol=ROUNDING)


@pytest.mark.parametrize("span_s", [0.08, 0.012])
@pytest.mark.parametrize("is_level", [False, True])
def test_the_lag_of_an_aid_fits_to_first_order(point, is_level, span_s):
    """H takes the acceleration from the middle of a step."""
    H, innovation = aid_model(point, VEHICLE, is_level, span_s)
    expected = -differences(innovation, point.x)[:, AID_LAG]
    half_step_m_s2 = 0.5 * span_s * 1.5 * np.linalg.norm(point.force_m_s2)
    np.testing.assert_allclose(H[:, AID_LAG], expected, atol=half_step_m_s2)
