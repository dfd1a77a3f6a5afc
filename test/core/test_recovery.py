"""Flights in which something goes wrong. The estimate stays honest, and keeps what it learnt."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from outcome import Outcome, changed, stream, with_heading

from quadobs_ros import quaternions
from quadobs_ros.analysis.scoring import rms
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimate import AidState, Phase
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Measurements, Readings
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.aid import aided
from quadobs_ros.sim.experiment import PAPER_VEHICLE, TRUE_CONFIG, simulate
from quadobs_ros.sim.trajectories import Trajectory, ramp

RATE_HZ = 50
VEHICLE = replace(
    PAPER_VEHICLE, gyro_noise_rad_s_rthz=5e-4, accel_vibration_m_s2=0.2, gyro_vibration_rad_s=0.01
)
WINDS_M_S = [(5.0, -2.0), (-3.0, 3.0)]
OUTAGE_S, TROUBLE_S, END_S = 22, 28, 42


def flown(plan, duration_s=END_S, vehicle=VEHICLE, rate_hz=RATE_HZ, **options):
    return simulate(plan, vehicle, rate_hz=rate_hz, duration_s=duration_s, biases=False, **options)


def calming(seed):
    """Lively flight, which teaches the wind and the drag, and then gentle flight."""
    plan = trajectories.random(seed)
    return replace(
        plan, velocity_m_s=lambda t: (1 - 0.7 * ramp(t, 19, 4))[:, None] * plan.velocity_m_s(t)
    )


@cache
def outage(case, duration_s=END_S):
    flight = flown(calming(case), duration_s, wind_m_s=WINDS_M_S[case], seed=case)
    return aided(flight, (OUTAGE_S, duration_s), seed=case)


def within(flight, start_s, length_s):
    t_s = flight.measurements.t_s
    return (t_s >= start_s) & (t_s < start_s + length_s)


def with_aid_error(flight, error_m_s, sigma_m_s=None):
    """Both have a row for each IMU sample. The error is in body axes."""
    aid = flight.measurements.aid
    values = aid.values.copy()
    values[:, :3] += error_m_s[aid.before_sample]
    if sigma_m_s is not None:
        values[:, 3] = sigma_m_s[aid.before_sample]
    return changed(flight, aid=replace(aid, values=values))


def only(flight, kept):
    """The flight with only these IMU samples. The other streams go on."""
    m, truth, index = flight.measurements, flight.reference, np.flatnonzero(kept)
    streams = {
        name: replace(each, before_sample=index.searchsorted(each.before_sample))
        for name, each in vars(m).items()
        if isinstance(each, Readings)
    }
    truth = replace(
        truth,
        orientation_wxyz=truth.orientation_wxyz[kept],
        velocity_world_m_s=truth.velocity_world_m_s[kept],
    )
    m = Measurements(m.t_s[kept], m.accel_m_s2[kept], m.gyro_rad_s[kept], **streams)
    return replace(flight, measurements=m, reference=truth)


def assert_recovered(run, by_s, m_s=1.0):
    after = run.during(by_s)
    assert run.is_honest, f"wrong for {run.wrong_s} s"
    assert run.valid[after].all()
    assert rms(run.speed_m_s[after]) < m_s and np.degrees(rms(run.tilt_rad[after])) < 2.0


def assert_wind_kept(run, frozen=False):
    """A forgotten wind would leave an error of over 4 m/s."""
    assert_recovered(run, TROUBLE_S + 8)
    assert ("frozen" in run.findings) == frozen


both_winds = pytest.mark.parametrize("case", range(len(WINDS_M_S)))


@both_winds
@pytest.mark.parametrize("heading", [False, True])
@pytest.mark.parametrize("gap_s", [0.3, 1.0])
def test_a_gap_in_an_outage_keeps_the_wind(case, gap_s, heading):
    flight = with_heading(outage(case)) if heading else outage(case)
    run = Outcome(only(flight, ~within(flight, TROUBLE_S, gap_s)))
    assert_wind_kept(run)
    assert run.health.counts["gap"] == 1


@both_winds
def test_a_frozen_imu_in_an_outage_keeps_the_wind(case):
    flight = outage(case)
    accel, gyro = flight.measurements.accel_m_s2.copy(), flight.measurements.gyro_rad_s.copy()
    stuck = within(flight, TROUBLE_S, 0.5)
    accel[stuck], gyro[stuck] = accel[stuck][0], gyro[stuck][0]
    assert_wind_kept(Outcome(flight, accel_m_s2=accel, gyro_rad_s=gyro), frozen=True)


@pytest.mark.parametrize(("case", "bump_m_s2"), [(0, (25.0, -10.0, 15.0)), (1, (0.0, 15.0, 30.0))])
def test_a_hard_bump_in_an_outage_keeps_the_wind(case, bump_m_s2):
    flight = outage(case)
    accel = flight.measurements.accel_m_s2 + np.outer(within(flight, TROUBLE_S, 0.1), bump_m_s2)
    assert_wind_kept(Outcome(flight, accel_m_s2=accel))


@pytest.mark.parametrize(("case", "speed_m_s"), [(0, 12.0), (1, 8.0)])
def test_rotors_that_slow_while_braking_in_an_outage_keep_the_wind(case, speed_m_s):
    plan = calming(case)

    def velocity_m_s(t):
        dash = ramp(t, TROUBLE_S - 8, 7) - ramp(t, TROUBLE_S - 1, 6)
        return plan.velocity_m_s(t) + np.outer(dash, [speed_m_s, 0.0, 0.0])

    flight = flown(replace(plan, velocity_m_s=velocity_m_s), wind_m_s=WINDS_M_S[case])
    rotors = flight.measurements.rotors
    share = 1 - 0.4 * (ramp(rotors.t_s, TROUBLE_S, 0.5) - ramp(rotors.t_s, TROUBLE_S + 2, 0.5))
    rotors = replace(rotors, values=share[:, None] * rotors.values)
    assert_wind_kept(Outcome(aided(flight, (OUTAGE_S, END_S)), rotors=rotors))


@both_winds
def test_a_false_landed_flag_in_an_outage_keeps_the_wind(case):
    flight = outage(case)
    assert_wind_kept(Outcome(flight, landed=stream(flight, within(flight, TROUBLE_S, 1.0))))


@pytest.mark.parametrize(("case", "over_s"), [(0, 30), (1, 10)])
def test_a_heading_that_slides_in_an_outage_is_honest(case, over_s):
    flight = outage(case, TROUBLE_S + over_s + 8)
    slide_rad = np.radians(30) * ramp(flight.measurements.t_s, TROUBLE_S, over_s)
    run = Outcome(with_heading(flight, slide_rad))
    assert run.wrong_s <= 0.5 and run.valid[run.during(5)].all()


@pytest.mark.parametrize(("seed", "wind_m_s"), [(0, (12.0, 0.0, 0.0)), (1, (-5.0, 7.0, 0.0))])
def test_a_wind_that_dies_is_blamed_on_neither_the_aid_nor_the_gyro(seed, wind_m_s):
    plan = replace(calming(seed), wind_m_s=lambda t: np.outer(1 - ramp(t, TROUBLE_S, 2), wind_m_s))
    run = Outcome(aided(flown(plan)))
    assert_recovered(run, TROUBLE_S + 4, m_s=0.2)
    assert (run.aid[run.during(8)] == AidState.IN_USE).all()
    assert not {"aid_rejected", "gyro_axes"} & set(run.findings)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_multipath_whose_stated_sigma_comes_late_is_honest(seed):
    """For 15 s the aid is 1.2 m/s RMS off along each axis, by an error that lasts 2 s."""
    flight = aided(flown(calming(seed), 55, wind_m_s=(3.0, -1.5), seed=seed), seed=seed)
    t_s, memory = flight.measurements.t_s, np.exp(-np.arange(10 * RATE_HZ) / (2 * RATE_HZ))
    white = np.random.default_rng(seed).normal(0.0, 1.2 / np.linalg.norm(memory), (2, len(t_s)))
    error_m_s = np.column_stack([*(np.convolve(x, memory)[: len(t_s)] for x in white), 0 * t_s])
    error_m_s *= (ramp(t_s, 25, 1) - ramp(t_s, 39, 1))[:, None]
    error_m_s = quaternions.to_body(flight.reference.orientation_wxyz, error_m_s)
    sigma_m_s = np.where(within(flight, 28, 15), 1.2, 0.1)
    assert_recovered(Outcome(with_aid_error(flight, error_m_s, sigma_m_s)), 50)


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize(("arm_m", "yaw_rad"), [((-0.8, 0.0, 0.3), 2.0), ((0.3, 0.5, 0.1), 2.5)])
def test_an_antenna_far_from_the_imu_is_accurate_if_told_and_honest_if_not(arm_m, yaw_rad, told):
    plan = replace(calming(0), yaw_rad=lambda t: yaw_rad * ramp(t, 15, 4) * np.sin(0.8 * t))
    flight, exact = (flown(plan, 35, wind_m_s=(3.0, -1.5), noise=noise) for noise in (True, False))
    flight, swing_m_s = aided(flight), np.cross(exact.measurements.gyro_rad_s, arm_m)
    run = Outcome(with_aid_error(flight, swing_m_s), {"aid_position": arm_m} if told else {})
    assert run.wrong_s <= 0.5 and run.valid[run.during(5)].mean() > 0.9
    if told:
        assert rms(run.speed_m_s[run.during(8)]) < 0.1 and not run.findings


@pytest.mark.parametrize(("case", "step_m_s"), [(0, 3.0), (1, -3.0)])
def test_an_aid_whose_z_alone_steps_is_rejected(case, step_m_s):
    flight = aided(flown(calming(case), 32, wind_m_s=WINDS_M_S[case]))
    run = Outcome(with_aid_error(flight, np.outer(within(flight, 25, 10), [0.0, 0.0, step_m_s])))
    assert (run.aid[run.during(8, 25)] == AidState.IN_USE).all()
    assert (run.aid[run.during(27)] == AidState.REJECTED).all()
    assert run.wrong_s <= 0.5 and "aid_rejected" in run.findings


@pytest.mark.parametrize(("seed", "vibration_m_s2"), [(0, 1.0), (1, 3.0)])
def test_every_second_sample_of_a_vibrating_imu_does_not_reject_the_aid(seed, vibration_m_s2):
    """The vibration then no longer integrates to nothing."""
    vehicle = replace(VEHICLE, accel_vibration_m_s2=vibration_m_s2, gyro_vibration_rad_s=0.05)
    flight = aided(flown(calming(seed), 30, vehicle, 200, wind_m_s=WINDS_M_S[seed], seed=seed))
    run = Outcome(only(flight, np.arange(len(flight.measurements)) % 2 == 0))
    assert (run.aid[run.during(8)] == AidState.IN_USE).all()
    assert run.wrong_s <= 0.5 and "aid_rejected" not in run.findings


@pytest.mark.parametrize("rotors", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_gentle_flight_in_gusts_keeps_the_drag_and_is_honest_through_the_air(seed, rotors):
    wind = {"wind_m_s": (3, 3), "gust_m_s": 0.4, "seed": seed}
    flight = simulate("random", rate_hz=RATE_HZ, duration_s=60, aggressiveness=0.1, **wind)
    m, air = flight.measurements, trajectories.windy(Trajectory(), (3, 3), 0.4, seed)
    run = Outcome(flight, wind_m_s=air.wind_m_s(m.t_s), rotors=m.rotors if rotors else Readings())
    assert run.wrong_s <= 0.5 and run.valid[run.during(5)].all()
    assert run.estimates.column("drag_1_s")[run.during(5)] == pytest.approx(0.25, rel=0.25)


@pytest.mark.parametrize(("seed", "axis"), [(0, (1, 0, 0)), (1, (0, -1, 0)), (2, (0, 0, 1))])
def test_a_gyro_bias_that_steps_is_honest(seed, axis):
    flight = flown(calming(seed), 50, seed=seed)
    gyro = flight.measurements.gyro_rad_s + 0.03 * np.outer(within(flight, 25, 25), axis)
    assert_recovered(Outcome(flight, gyro_rad_s=gyro), 45)


@pytest.mark.parametrize(
    ("seed", "accel_m_s2", "gyro_rad_s"),
    [(0, 2.0, 0.05), (0, 3.0, 0.1), (1, 3.0, 0.1)],
)
@pytest.mark.parametrize("sign", ["flag", "idling rotors"])
def test_strong_vibration_on_the_ground_keeps_the_tilt(seed, accel_m_s2, gyro_rad_s, sign):
    idle = trajectories.IDLE_THROTTLE
    plan = Trajectory(throttle=lambda t: idle + 0 * t, grounded=np.ones_like)
    shaking = {"accel_vibration_m_s2": accel_m_s2 / idle, "gyro_vibration_rad_s": gyro_rad_s / idle}
    flight = simulate(plan, replace(VEHICLE, **shaking), rate_hz=100, duration_s=30, seed=seed)
    if sign == "flag":
        flight = changed(flight, rotors=Readings(), landed=stream(flight, within(flight, 0, 30)))
    run = Outcome(flight)
    assert np.degrees(run.tilt_rad[run.during(5)].max()) < 1.5
    assert (run.estimates.column("phase")[run.during(5)] == Phase.GROUND).all()


@pytest.mark.parametrize("told_1_s", [0.17, 0.36])
def test_a_learnt_drag_survives_a_landing(told_1_s):
    estimator = Estimator(EstimatorConfig(**TRUE_CONFIG | {"drag_coefficient": told_1_s}))
    m = flown("whole_flight", 40).measurements
    assert estimator.run(m, compiled=False)[-1].phase == Phase.GROUND
    hover = flown("hover", 3).measurements
    rotors = replace(hover.rotors, t_s=hover.t_s + 40)
    e = estimator.run(replace(hover, t_s=hover.t_s + 40, rotors=rotors), compiled=False)
    assert e[-1].phase == Phase.FLYING and e[-1].drag_1_s == pytest.approx(0.25, rel=0.1)


@pytest.mark.parametrize(("told_1_s", "false_rad_s"), [(0.17, (4, 0, 0)), (0.36, (0, -5, 0))])
def test_a_reset_of_the_kinematics_is_counted_and_keeps_a_learnt_drag(told_1_s, false_rad_s):
    """For half a second the gyro reports a turn that turns the estimate over."""
    flight = flown(calming(0))
    gyro = flight.measurements.gyro_rad_s + np.outer(within(flight, TROUBLE_S, 0.5), false_rad_s)
    run = Outcome(flight, {"drag_coefficient": told_1_s}, gyro_rad_s=gyro)
    after = run.during(TROUBLE_S + 10)
    assert run.health.resets == 1 and "lost_track" in run.findings
    assert run.valid[after].all() and run.speed_m_s[after].max() < 0.5
    assert run.estimates.column("drag_1_s")[after].mean() == pytest.approx(0.25, rel=0.1)


@pytest.mark.parametrize("start_s", [5.0, 5.02, 5.04, 5.06])
def test_a_time_jump_anywhere_in_a_window_is_a_gap_and_nothing_else(start_s):
    flight = flown(calming(0), 8, rate_hz=200)
    assert set(Outcome(only(flight, ~within(flight, start_s, 0.6))).findings) == {"gap"}


@pytest.mark.parametrize(("seed", "angle_rad"), [(1, np.pi / 2), (1, -np.pi / 2), (2, np.pi)])
def test_an_aid_in_other_axes_from_the_start_is_rejected_and_leaves_no_false_wind(seed, angle_rad):
    """With seed 2 it never qualifies, and that must be said too."""
    flight = aided(flown(trajectories.random(seed), 25, wind_m_s=WINDS_M_S[0]))
    aid = flight.measurements.aid
    turned = np.exp(1j * angle_rad) * (aid.values[:, 0] + 1j * aid.values[:, 1])
    values = np.c_[turned.real, turned.imag, aid.values[:, 2:]]
    run = Outcome(flight, aid=replace(aid, values=values))
    assert (run.aid[run.during(10)] == AidState.REJECTED).all() and run.wrong_s < 2


def test_the_ground_velocity_has_a_variance_when_it_is_asked_for_after_the_filter_has_moved():
    m, estimator = outage(0).measurements.between(0, 10 * RATE_HZ), Estimator()
    estimates = (estimator.add(sample) for sample in m.samples())
    assert min(estimator.ground(each).variance_m2_s2 for each in estimates if each) > 0


@pytest.mark.parametrize("steady_s", [0.5, 0.8])
def test_a_vtol_that_is_steady_for_a_moment_as_its_rotors_slow_has_not_landed(steady_s):
    def velocity_m_s(t):
        speed_m_s = 8 * ramp(t, 4, 3) + np.sin(2 * t) * ramp(t, 10 + steady_s, 0.5)
        return np.outer(speed_m_s, (1, 0, 0))

    flight = flown(Trajectory(velocity_m_s=velocity_m_s), 20)
    m = flight.measurements
    lift = np.c_[1 - 0.6 * ramp(m.t_s, 9.8, 0.3)]
    run = Outcome(flight, rotors=replace(m.rotors, values=m.rotors.values * lift))
    assert not run.valid[run.during(11.5)].any() and "unlifted" in run.findings


@pytest.mark.parametrize("seed", range(2))
def test_a_second_without_thrust_leaves_the_tilt_alone(seed):
    flight = flown(calming(seed), 16)
    scale = np.c_[1 - 0.9 * within(flight, 10, 1)]
    run = Outcome(flight, accel_m_s2=flight.measurements.accel_m_s2 * scale)
    assert np.degrees(run.tilt_rad[run.during(10)].max()) < 2


def test_a_gyro_that_freezes_soon_after_the_start_is_noticed():
    flight = flown(calming(0), 4, rate_hz=200)
    gyro = flight.measurements.gyro_rad_s.copy()
    gyro[520:720] = gyro[520]
    run = Outcome(flight, gyro_rad_s=gyro)
    assert "frozen" in run.findings and not run.valid[570:720].any()
