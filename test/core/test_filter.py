"""What the filter learns beside tilt and airspeed: the mass, the climb, a poor gyro."""

from dataclasses import replace

import numpy as np
import pytest
from steady import CRUISE, Feeder, assert_cruise

from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Readings
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.experiment import PAPER_VEHICLE, TRUE_CONFIG, simulate

CONFIG = EstimatorConfig(**TRUE_CONFIG, drag_follows_thrust=True, drag_uncertainty=0.1)


def errors_after(start_s, flight, config=CONFIG, **changes):
    """RMS, in degrees and m/s."""
    estimates = Estimator(config).run(replace(flight.measurements, **changes), compiled=False)
    score = scoring.score(flight, estimates, flight.measurements.t_s > start_s)
    return score.tilt_deg, score.velocity_m_s


@pytest.mark.parametrize("mass", [0.7, 1.4])
def test_rotor_speeds_carry_the_drag_over_a_change_of_mass(mass):
    drag_1_s = 0.25 / mass**0.5
    loaded = replace(
        PAPER_VEHICLE, drag_1_s=(drag_1_s, drag_1_s), hover_rotor_speed_rad_s=600 * mass**0.5
    )
    flight = simulate("random", loaded, rate_hz=100, duration_s=20, biases=False)
    held = replace(CONFIG, drag_uncertainty=0.0)
    assert errors_after(5, flight, held)[1] < 0.15
    assert errors_after(5, flight, held, rotors=Readings())[1] > 0.3


def test_a_load_that_is_picked_up_in_flight_is_weighed_within_seconds():
    feeder, noise = Feeder(), np.random.default_rng(0)
    for speed_rad_s, seconds in ((500.0, 10), (500.0 * 1.3**0.5, 4)):
        for _ in range(200 * seconds):
            rocking = (0.1 * np.cos(20 * feeder.t_s), 0.0, 0.0)
            accel = noise.normal(CRUISE, 0.05).tolist()
            estimate = feeder.fly(0.005, accel, rocking, (speed_rad_s,) * 4)
    assert estimate.drag_1_s == pytest.approx(0.25 / 1.3**0.5, rel=0.05)


def test_rotor_speeds_tell_a_lasting_climb():
    level = trajectories.random(203)
    path = replace(
        level,
        velocity_m_s=lambda t: level.velocity_m_s(t) + np.outer(2 + 2 * np.tanh(t - 10), [0, 0, 1]),
    )
    body = replace(PAPER_VEHICLE, climb_drag_1_s=0.18)
    flight = simulate(path, body, rate_hz=100, duration_s=40, biases=False)
    assert errors_after(10, flight)[1] < 0.9 * errors_after(10, flight, rotors=Readings())[1]


def test_a_gyro_whose_stamps_wander_is_outvoted_by_the_drag():
    flight = simulate("random", rate_hz=100, duration_s=30, biases=False)
    m = flight.measurements
    late_s = m.t_s + 0.08 * np.sin(5 * m.t_s) + 0.1 * np.sin(2.1 * m.t_s)
    gyro = np.column_stack([np.interp(late_s, m.t_s, axis) for axis in m.gyro_rad_s.T])
    estimates = Estimator(CONFIG).run(replace(m, gyro_rad_s=gyro), compiled=False)
    tilt_rad, speed_m_s = (each[500:] for each in scoring.errors(flight.reference, estimates))
    assert scoring.rms(speed_m_s) < 0.5
    assert np.mean(tilt_rad**2 < 9 * estimates.column("tilt_variance_rad2")[500:]) > 0.95


@pytest.mark.parametrize("bias_rad_s", [0.002, 0.05])
def test_any_bias_is_measured_at_rest(bias_rad_s):
    feeder = Feeder()
    feeder.fly(6, (0.0, 0.0, 9.81), (bias_rad_s, -bias_rad_s, bias_rad_s), rotors=(0.0,) * 4)
    first, last = feeder.estimates[-200], feeder.estimates[-1]
    assert abs(last.roll_rad) + abs(last.pitch_rad) + abs(last.yaw_rad - first.yaw_rad) < 0.003


def test_the_variance_does_not_creep_in_a_long_cruise():
    feeder = Feeder()
    assert_cruise(feeder.fly(600, hz=25))
    assert feeder.estimates[-1].tilt_variance_rad2 < 1.1 * feeder.estimates[5000].tilt_variance_rad2
