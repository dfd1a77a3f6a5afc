"""Situations that pilots report. In each the estimate is right, or says that it may not be."""

from dataclasses import replace

import numpy as np
import pytest
from outcome import Outcome

from quadobs_ros import quaternions
from quadobs_ros.core.measurements import Readings
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.experiment import PAPER_VEHICLE, simulate
from quadobs_ros.sim.trajectories import Trajectory, ramp

RATE_HZ = 100
SHAKING = replace(PAPER_VEHICLE, accel_vibration_m_s2=0.3, gyro_vibration_rad_s=0.01)
GENTLE = trajectories.random(1, 0.5)
SPIN = Trajectory(
    lambda t: np.outer(ramp(t, 1, 4), [3.0, 0, 0]),
    lambda t: 6.0 * np.log(np.cosh(np.clip(t - 6, 0, None))),
)
ASKEW = quaternions.to_world(quaternions.from_euler(0.03, -0.02, 0.0), np.eye(3))


def flown(plan, duration_s=30):
    return simulate(plan, SHAKING, rate_hz=RATE_HZ, duration_s=duration_s, biases=False)


def with_landed(flight, landed):
    first = np.zeros(1, np.int64)
    return Readings(first, flight.measurements.t_s[first], np.full((1, 1), float(landed)))


@pytest.mark.parametrize(
    "errors", [0.98 * np.eye(3), 1.04 * np.eye(3), ASKEW], ids=["low", "high", "askew"]
)
def test_a_long_spin_on_a_gyro_that_is_a_little_off_keeps_the_speed(errors):
    flight = flown(SPIN)
    run = Outcome(flight, gyro_rad_s=flight.measurements.gyro_rad_s @ errors)
    assert run.is_honest and run.valid[300:].all() and run.speed_m_s[-500:].max() < 1.0


def test_a_flip_on_such_a_gyro_widens_the_variance():
    flight = flown(trajectories.flip(), 15)
    run = Outcome(flight, gyro_rad_s=0.975 * flight.measurements.gyro_rad_s)
    assert run.is_honest and run.valid[-1] and run.tilt_rad[-1] < 0.03


@pytest.mark.parametrize("driver", ["turns", "filters"])
def test_clipping_behind_a_driver_widens_the_variance(driver):
    flight = flown(SPIN, 15)
    gyro = np.clip(flight.measurements.gyro_rad_s @ ASKEW, -4.36, 4.36)
    if driver == "turns":
        gyro = gyro @ ASKEW.T
    else:  # and overshoots, so that the flat part is no peak
        gyro = gyro @ ASKEW.T + 0.5 * np.diff(gyro, axis=0, prepend=gyro[:1])
    assert Outcome(flight, gyro_rad_s=gyro).is_honest


@pytest.mark.parametrize("lasting_s", [0.3, 10.0])
@pytest.mark.parametrize("mass", [0.6, 1.4])
def test_a_change_of_mass_leaves_the_speed_right(mass, lasting_s):
    plan = Trajectory(
        lambda t: GENTLE.velocity_m_s(t) + np.outer(ramp(t, 20, 5), [8.0, 0, 0]),
        mass_ratio=lambda t: 1 + (mass - 1) * ramp(t, 10, lasting_s),
    )
    run = Outcome(flown(plan, 35))
    assert run.valid[300:].all() and run.speed_m_s[-500:].max() < 0.5
    assert 10 <= run.findings["weight_changed"].times_s[0] < 10 + lasting_s + 1


def swinging(t):
    angle = 0.26 * np.sin(2 * t) * ramp(t, 8, 5)
    return -3.0 * np.cos(angle)[:, None] * np.column_stack([np.sin(angle), 0 * t, np.cos(angle)])


PULLS = {
    "slung load": swinging,
    "tether": lambda t: np.outer(ramp(t, 12, 2), [-1.5, 0, -1.5]),
    "wall": lambda t: np.outer(ramp(t, 12, 0.3), [-1.2, 0, 0]),
}


@pytest.mark.parametrize("name", PULLS)
def test_an_outside_force_is_doubted_and_named(name):
    run = Outcome(flown(replace(GENTLE, pull_m_s2=PULLS[name])))
    assert run.is_honest and any("outside force" in str(each) for each in run.findings.values())


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("onset_s", [0.5, 6.0])
def test_on_a_truck_that_speeds_up_the_gyro_keeps_the_tilt(onset_s, told):
    flight = flown(Trajectory(throttle=np.zeros_like, grounded=np.ones_like), 35)
    t_s, accel = flight.measurements.t_s, flight.measurements.accel_m_s2.copy()
    accel[:, 0] += 1.5 * (ramp(t_s, 10, onset_s) - ramp(t_s, 20, onset_s))
    run = Outcome(
        flight, accel_m_s2=accel, landed=with_landed(flight, True) if told else Readings()
    )
    assert run.tilt_rad[100:].max() < 0.03 and not run.valid[1600:2000].any() and run.valid[-1]
    assert list(run.findings) == ["riding"]


@pytest.mark.parametrize("rotors_rad_s", [None, 0.0, 150.0])
def test_a_vehicle_that_is_down_on_a_slope_does_not_fly_on_as_its_autopilot_says(rotors_rad_s):
    flight = flown(GENTLE, 25)
    m, down = flight.measurements, flight.measurements.t_s > 12
    noise = np.random.default_rng(0).normal(0, 0.01, (len(m), 3))
    accel = np.where(down[:, None], noise + np.array([-2.0, 0, 9.6]), m.accel_m_s2)
    accel[1200:1210] += [8.0, 0, 30.0]
    rotors = Readings()
    if rotors_rad_s is not None:
        rotors = replace(m.rotors, values=np.where(down[:, None], rotors_rad_s, m.rotors.values))
    gyro = np.where(down[:, None], 0.1 * noise, m.gyro_rad_s)
    run = Outcome(
        flight, accel_m_s2=accel, gyro_rad_s=gyro, rotors=rotors, landed=with_landed(flight, False)
    )
    assert run.valid[1100] and not run.valid[1600:].any()
    assert ("down" if rotors_rad_s is None else "unlifted") in run.findings


def test_a_vtol_is_not_valid_while_its_rotors_leave_it_to_the_wing():
    flight = flown(GENTLE, 35)
    m = flight.measurements
    wing = ramp(m.t_s, 8, 6) - ramp(m.t_s, 22, 4)
    run = Outcome(flight, rotors=replace(m.rotors, values=m.rotors.values * np.c_[1 - wing]))
    assert run.valid[700] and not run.valid[1200:2300].any() and run.valid[-1]
    assert "wing" in str(run.findings["unlifted"])


def test_nor_while_its_autopilot_says_that_it_is_on_the_wing():
    told = Readings(np.array([800, 1500]), np.array([8.0, 15.0]), np.array([[1.0], [0.0]]))
    run = Outcome(flown(GENTLE, 20), winged=told)
    assert run.valid[790] and not run.valid[820:1500].any() and run.valid[-1] and run.is_honest
    assert run.findings["winged"].times_s == pytest.approx((8, 15), abs=0.1)


def test_a_program_can_say_so_too(feeder):
    assert feeder.fly(5).valid
    feeder.estimator.hold_winged(True)
    assert not feeder.fly(1).valid and "winged" in feeder.findings
