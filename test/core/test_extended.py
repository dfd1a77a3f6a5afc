"""The extended observer on simulated flights, from the ground and back to it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from steady import Feeder

from quadobs_ros import quaternions
from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimate import Phase
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Readings
from quadobs_ros.sim.experiment import PAPER_VEHICLE, TRUE_CONFIG, simulate
from quadobs_ros.sim.trajectories import Trajectory

CONFIG = EstimatorConfig(**TRUE_CONFIG)
GYRO_BIASED = replace(
    PAPER_VEHICLE,
    accel_bias_m_s2=(0.0, 0.0, 0.0),
    gyro_bias_rad_s=(0.01, -0.008, 0.005),
    gyro_noise_rad_s_rthz=3e-4,
)


def flown(flight, config=CONFIG, state=None):
    """The estimates, and their errors in degrees and m/s."""
    estimator = Estimator(config)
    if state:
        estimator.set_state(*state)
    estimates = estimator.run(flight.measurements, compiled=False)
    tilt_rad, speed_m_s = scoring.errors(flight.reference, estimates)
    return estimates, np.degrees(tilt_rad), speed_m_s


def without_rotors(flight):
    return replace(flight, measurements=replace(flight.measurements, rotors=Readings()))


@pytest.mark.parametrize("rate_hz", [25, 200, 2000])
def test_the_coriolis_terms_cost_nothing_at_any_rate(rate_hz):
    flight = simulate(rate_hz=rate_hz, duration_s=20, biases=False, noise=False, jitter=0.3)
    estimates, tilt_deg, speed_m_s = flown(flight)
    assert tilt_deg.max() < 2.5  # a start takes this flight's climb for an error
    assert tilt_deg[estimates.t_s > 15].max() < 0.5  # the paper's observer is 8° off
    assert speed_m_s[estimates.t_s > 15].max() < 0.15
    assert estimates.valid[estimates.t_s > 2].all()


@pytest.mark.parametrize("seed", range(8))
def test_it_converges_from_anywhere_with_the_drag_wrong(seed):
    generator = np.random.default_rng(seed)
    flight = simulate(
        "random", rate_hz=(25, 100)[seed // 4], duration_s=10, seed=seed, biases=False
    )
    config = replace(CONFIG, drag_coefficient=0.25 * 2.0 ** (-1) ** seed)
    state = (*generator.uniform(-5, 5, 2), generator.uniform(1.5, 3), generator.uniform(-1, 1))
    estimates, tilt_deg, _ = flown(flight, config, state)
    assert tilt_deg[0] > 60 and not estimates.valid[0]
    assert tilt_deg[estimates.t_s > 5].max() < 5
    assert estimates.column("drag_1_s")[-1] == pytest.approx(0.25, rel=0.2)


def test_every_term_of_the_drag_model_has_the_simulators_sign():
    vehicle = replace(
        PAPER_VEHICLE,
        drag_1_s=(0.3, 0.2),
        drag_intercept_m_s2=(0.2, -0.1),
        imu_mounting_rad=(0.1, -0.2, 1.0),
        imu_position_m=(0.05, -0.04, 0.1),
    )
    config = replace(
        CONFIG,
        drag_anisotropy=0.2,
        drag_intercept=vehicle.drag_intercept_m_s2,
        imu_mounting=vehicle.imu_mounting_rad,
        imu_position=vehicle.imu_position_m,
    )
    flight = simulate("paper", vehicle, duration_s=30, biases=False, noise=False)
    estimates, tilt_deg, speed_m_s = flown(flight, config)
    assert scoring.rms(tilt_deg[estimates.t_s > 20]) < 0.5
    assert scoring.rms(speed_m_s[estimates.t_s > 20]) < 0.06


def test_the_gyros_bias_is_learned_in_flight():
    estimates, tilt_deg, _ = flown(simulate("random", GYRO_BIASED, rate_hz=100, duration_s=60))
    assert scoring.rms(tilt_deg[estimates.t_s > 40]) < 0.4  # 2·bias/k1 would be 7°


def test_a_long_descent_with_dashes():
    def velocity_m_s(t_s):
        return np.tanh(t_s / 3)[:, None] * np.column_stack(
            [3 * np.cos(t_s), 0 * t_s + 2, 0 * t_s - 3]
        )

    flight = simulate(Trajectory(velocity_m_s), rate_hz=100, duration_s=40, biases=False)
    estimates, tilt_deg, _ = flown(flight)
    assert scoring.rms(tilt_deg[estimates.t_s > 20]) < 1.0  # 5° if it were taken as level


@pytest.mark.parametrize("rotors", [True, False])
def test_a_whole_flight_from_a_slope(rotors):
    flight = simulate("whole_flight", GYRO_BIASED, rate_hz=100, duration_s=40)
    config = CONFIG if rotors else replace(CONFIG, hover_rotor_speed=0, drag_follows_thrust=True)
    estimates, tilt_deg, speed_m_s = flown(flight if rotors else without_rotors(flight), config)
    phases = [estimates[row].phase for row in (250, 2000, -1)]
    assert phases == [Phase.GROUND, Phase.FLYING, Phase.GROUND]
    # Without rotor speeds, levelling on the slope is like being lifted by hand, until it flies.
    assert estimates.valid[scoring.airborne(flight) & (rotors | (estimates.t_s > 12))].all()
    assert tilt_deg[estimates.valid].max() < 1.5
    assert speed_m_s[estimates.valid].max() < 0.5


@pytest.mark.parametrize("trajectory", ["free_fall", "flip"])
def test_free_fall_and_a_flip_leave_no_jump(trajectory):
    estimates, tilt_deg, speed_m_s = flown(simulate(trajectory, duration_s=20, biases=False))
    assert tilt_deg[estimates.t_s > 3].max() < 2
    assert speed_m_s[estimates.t_s > 3].max() < 1.0
    assert estimates.valid[estimates.t_s > 3].mean() > 0.9


def test_a_take_off_into_wind_changes_the_airspeed_and_not_the_tilt():
    feeder, leaning = Feeder(), (-1.25, 0.0, 9.73)
    feeder.fly(3, leaning, rotors=(0.0,) * 4)
    feeder.estimates = []
    assert feeder.fly(6, leaning).u_m_s == pytest.approx(5.0, abs=0.1)
    assert np.degrees(np.ptp([estimate.pitch_rad for estimate in feeder.estimates])) < 0.3


def test_tilted_by_hand_it_follows_gravity_and_claims_no_velocity():
    feeder, noise = (
        Feeder(hover_rotor_speed=0),
        np.random.default_rng(0).normal(0, 0.002, (2400, 6)),
    )
    t_s = np.arange(2400) / 200
    roll_rad = 0.5 * np.sin(2 * np.clip(t_s - 3, 0, 2 * np.pi)) ** 3
    force = quaternions.to_body(quaternions.from_euler(roll_rad, 0.0, 0.0), 9.81 * quaternions.UP)
    rates = np.outer(np.gradient(roll_rad, t_s), [1, 0, 0])
    for values in (np.hstack([force, rates]) + noise).tolist():
        feeder.fly(0.005, values[:3], values[3:], rotors=None)
    errors_rad = [estimate.roll_rad for estimate in feeder.estimates] - roll_rad
    assert np.degrees(np.abs(errors_rad[400:]).max()) < 1.5
    assert max(abs(e.v_m_s) for e in feeder.estimates if e.valid) < 0.5
    assert feeder.estimates[-1].valid and feeder.estimates[-1].phase == Phase.GROUND
    assert list(feeder.findings) == ["carried"]


def test_the_orientation_carries_the_gyros_yaw():
    flight = simulate("random", duration_s=20, biases=False, noise=False)
    estimates, rows = flown(flight)[0], np.arange(1000, 4000, 100)
    ours = np.array([estimates[row].orientation_wxyz for row in rows])
    apart = quaternions.multiply(
        flight.reference.orientation_wxyz[rows], quaternions.conjugate(ours)
    )
    assert np.ptp([estimates[row].yaw_rad for row in rows]) > 0.5
    assert np.abs(apart @ apart[0]).min() > math.cos(math.radians(1.5) / 2)
