"""Readings that are impossible, in the wrong unit or axes, or altered on the way."""

import math
from dataclasses import replace

import numpy as np
import pytest
from steady import CRUISE, HOVER, STILL, Feeder, angles_deg, assert_cruise

from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimate import Phase
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.sim.experiment import TRUE_CONFIG, simulate

NAN, INF = math.nan, math.inf


@pytest.mark.parametrize(
    ("accel", "gyro", "code"),
    [
        ((0.0, 0.0, 0.0), STILL, "spike"),
        (CRUISE, (NAN, 0.0, 0.0), "not_finite"),
        ((INF, 0.0, 9.81), STILL, "not_finite"),
        ((1e300, 0.0, 9.81), STILL, "not_finite"),
        ((5000.0, 0.0, 9.81), STILL, "accel_range"),
        ((150.0, 0.0, 9.81), STILL, "spike"),
        (CRUISE, (0.0, 30.0, 0.0), "spike"),
    ],
)
def test_one_bad_sample_is_counted_and_changes_nothing(feeder, accel, gyro, code):
    feeder.fly(20)
    feeder.fly(0.005, accel, gyro)
    assert_cruise(feeder.fly(0.1))
    assert feeder.health.counts[code] == 1
    assert list(feeder.findings) == [code]


def test_a_start_on_a_zero_reading(feeder):
    feeder.fly(0.005, (0.0, 0.0, 0.0))
    assert_cruise(feeder.fly(20))


@pytest.mark.parametrize(
    ("accel", "gyro", "remedy"),
    [
        ((-0.051, -0.0255, 0.998), STILL, "set accel_unit to g"),
        ((-0.051, 0.0255, -0.998), STILL, "set accel_unit to g, and imu_axes to frd"),
        ((-51.0, -25.5, 998.0), STILL, "accel_unit"),
        ((-0.25, -0.125, 4.897), STILL, "has read 0.50 g"),
        ((-1.64, -0.82, 32.13), STILL, "has read 3.28 g"),
        ((-0.5, 0.25, -9.794), STILL, "set imu_axes to frd"),
        ((9.794, 0.25, 0.5), STILL, "set imu_mounting"),
        ((0.01, 0.02, 0.0), STILL, "removes gravity"),
        (CRUISE, (200.0, 0.0, 0.0), "set gyro_unit to deg/s"),
        (CRUISE, (20.0, 0.0, 0.0), "set gyro_unit to deg/s"),
    ],
)
def test_a_wrong_unit_or_axis_is_never_valid_and_gets_its_remedy(feeder, accel, gyro, remedy):
    feeder.fly(5, accel, gyro)
    assert not any(estimate.valid for estimate in feeder.estimates)
    assert not feeder.health.valid
    assert any(remedy in text for text in feeder.findings.values())
    assert not {"rotor_scale", "jolt"} & set(feeder.findings)


def test_overturning_after_a_flight_is_not_blamed_on_the_axes(feeder):
    feeder.fly(10)
    assert not feeder.fly(5, (0.0, 0.0, -9.81)).valid
    assert "overturned" in feeder.findings["no_thrust"]


@pytest.mark.parametrize(
    ("mounting", "accel"),
    [((0, 0, math.pi / 2), (-0.25, 0.5, 9.794)), ((math.pi, 0, 0), (-0.5, 0.25, -9.794))],
)
def test_a_turned_imu_starts_upright(observer, mounting, accel):
    feeder = Feeder(observer=observer, imu_mounting=mounting)
    assert_cruise(feeder.fly(25, accel))
    assert max(math.hypot(*angles_deg(estimate)) for estimate in feeder.estimates) < 10


def test_a_state_that_is_not_finite_is_refused(feeder):
    feeder.fly(20, HOVER)
    with pytest.raises(InputError, match="impossible"):
        feeder.estimator.set_state(NAN, 0.0, 0.0, 0.0)
    assert feeder.fly(0.1, HOVER).valid


FLIGHT = simulate("random", duration_s=24, seed=3, aggressiveness=1.5, biases=False)
FAULTY = slice(2000, 3000)  # from 10 s to 15 s


def freeze(values):
    values[FAULTY] = values[FAULTY.start]


def clip(values):
    values[FAULTY] = np.clip(values[FAULTY], -0.3, 0.3)


def in_degrees(values):
    values[FAULTY] *= 180 / math.pi


def reverse(values):
    values[FAULTY] *= -1


@pytest.mark.parametrize(
    ("sensor", "axes", "spoil"),
    [
        ("gyro_rad_s", slice(None), freeze),
        ("gyro_rad_s", 1, freeze),
        ("accel_m_s2", slice(None), freeze),
        ("gyro_rad_s", slice(None), clip),
        ("gyro_rad_s", slice(None), in_degrees),
        ("gyro_rad_s", slice(None), reverse),
    ],
)
def test_a_lasting_fault_in_flight_is_flagged_and_recovered_from(sensor, axes, spoil):
    values = getattr(FLIGHT.measurements, sensor).copy()
    spoil(values[:, axes])
    estimator = Estimator(EstimatorConfig(**TRUE_CONFIG))
    estimates = estimator.run(replace(FLIGHT.measurements, **{sensor: values}), compiled=False)
    tilt_deg = np.degrees(scoring.errors(FLIGHT.reference, estimates)[0])[estimates.sample]
    t_s = estimates.t_s
    assert any(finding.severity == 2 for finding in estimator.health().findings)
    assert tilt_deg[estimates.valid & (t_s > 12.0)].max(initial=0) < 10
    assert estimates.valid[t_s > 20].all()
    assert tilt_deg[t_s > 20].max() < 3


def test_a_clipping_accelerometer_is_reported(feeder):
    shaking = np.random.default_rng(0).normal(0, 12, (2000, 3))
    for accel in np.clip(CRUISE + shaking, -19.6, 19.6).tolist():
        feeder.fly(0.005, accel)
    assert "clipping at 19.6" in feeder.findings["accel_clipped"]


def test_a_frozen_imu_stays_frozen_across_a_gap(feeder):
    for accel in np.random.default_rng(0).normal(CRUISE, 0.3, (1000, 3)).tolist():
        feeder.fly(0.005, accel)
    assert not feeder.fly(1).valid
    feeder.t_s += 1.0
    assert not feeder.fly(5).valid


@pytest.mark.parametrize(
    ("seconds", "accel", "gyro"),
    [
        (0.3, (20.0, -15.0, 11.0), STILL),
        (0.5, CRUISE, (4.0, 0.0, 0.0)),
        (0.5, (NAN, 0.0, 9.81), STILL),
    ],
    ids=["jolt", "false turn", "not finite"],
)
def test_a_fault_has_a_finding_from_its_first_sample(feeder, seconds, accel, gyro):
    feeder.fly(10)
    faults = 0
    for i in range(1000):
        feeder.fly(0.005, *((accel, gyro) if i < 200 * seconds else ()))
        health = feeder.health
        if health.phase == Phase.FAULT:
            faults += 1
            assert any(finding.active for finding in health.findings), f"at sample {i}"
    assert faults
