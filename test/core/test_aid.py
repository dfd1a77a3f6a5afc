"""An outside velocity: what it teaches, what outlasts it, and how it is caught when it lies."""

import math
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from steady import Feeder, assert_cruise

from quadobs_ros import quaternions
from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimate import AidState, Ground
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Readings
from quadobs_ros.core.odometer import Odometer
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.aid import aided
from quadobs_ros.sim.experiment import PAPER_VEHICLE, TRUE_CONFIG, simulate

CONFIG = EstimatorConfig(**TRUE_CONFIG, drag_follows_thrust=True, drag_uncertainty=0.1)
VEHICLE = replace(PAPER_VEHICLE, gyro_noise_rad_s_rthz=5e-4)  # the paper's is six times noisier
WIND_M_S = (3.0, -2.0, 0.0)
NONE, IN_USE, ABSENT, REJECTED = AidState


@cache
def windy(trajectory="random", duration_s=70, gust_m_s=0.0):
    if trajectory == "facing y":
        trajectory = replace(trajectories.random(0), yaw_rad=lambda t: 0 * t + math.pi / 2)
    options = {"rate_hz": 50, "biases": False, "wind_m_s": WIND_M_S[:2], "gust_m_s": gust_m_s}
    return simulate(trajectory, VEHICLE, duration_s=duration_s, **options)


def flown(flight, **changes):
    """The errors and states, each as a function of a start and an end."""
    m, estimator = flight.measurements, Estimator(CONFIG)
    e = estimator.run(replace(m, aid=replace(m.aid, **changes)), compiled=False)
    q = flight.reference.orientation_wxyz
    miss_m_s = e.ground_column("u_m_s", 2) - scoring.true_velocity_m_s(flight.reference)[:, :2]
    wind_m_s = e.ground_column("wind_u_m_s", 3) - quaternions.to_body(q, WIND_M_S)
    error, sigma = np.linalg.norm(miss_m_s, axis=1), np.sqrt(e.ground_column("variance_m2_s2"))
    columns = {
        "error": error,
        "sigma": sigma,
        "wrong": e.valid & (error > np.maximum(1.0, 3 * sigma)),
        "wind_error": np.linalg.norm(wind_m_s, axis=1),
        "tilt_deg": np.degrees(scoring.errors(flight.reference, e)[0]),
        "state": e.ground_column("aid"),
    }

    def during(values):
        return lambda start, end=math.inf: values[(e.t_s >= start) & (e.t_s < end)]

    codes = {finding.code for finding in estimator.health().findings}
    return SimpleNamespace(**{k: during(v) for k, v in columns.items()}, codes=codes, estimates=e)


def test_the_wind_is_where_the_air_goes():
    feeder = Feeder()
    for _ in range(200):
        feeder.estimator.hold_aid(feeder.t_s, (0.0, 0.0, 0.0))
        estimate = feeder.fly(0.1, hz=50)
    ground = feeder.estimator.ground(estimate)
    assert_cruise(estimate, degrees=0.2, m_s=0.1)
    assert (*ground[:2], *ground[4:6]) == pytest.approx((0, 0, -2, -1), abs=0.1)


def test_the_wind_outlasts_the_aid_and_the_doubt_grows():
    run = flown(aided(windy(duration_s=230), (30, 230)))
    assert run.wind_error(20, 30).max() < 0.3 and run.error(30).max() < 0.6
    assert (run.state(3, 30) == IN_USE).all() and (run.state(32) == ABSENT).all()
    assert run.sigma(25, 30).max() < 0.1 < run.sigma(40, 50).mean() < run.sigma(220).mean() / 1.2
    assert run.tilt_deg(30).max() < 1.0 and not run.codes


def test_without_an_aid_the_wind_is_said_to_be_unknown():
    e = Estimator(CONFIG).run(windy().measurements.between(0, 500), compiled=False, ground=True)
    assert (e.ground_column("aid") == NONE).all() and e.ground_column("variance_m2_s2").min() > 9
    assert (e.ground_column("u_m_s", 2) == e.uv_m_s).all()


@pytest.mark.parametrize("trajectory", ["random", "hover"])
def test_gusts_are_not_taken_for_a_lie_nor_at_once_for_motion(trajectory):
    """They are 1.4 m/s RMS over both axes."""
    run = flown(aided(windy(trajectory, gust_m_s=1.0), (50, 70)))
    assert (run.state(3, 50) == IN_USE).all() and not run.codes
    assert scoring.rms(run.error(50)) < 1.0 and not run.wrong(0).any()


@pytest.mark.parametrize("stamp", ["true", "fresh"])
def test_a_late_aid_counts_at_its_stamp_or_its_lag_is_found(stamp):
    flight = aided(windy(), late_s=0.26)
    run = flown(flight, t_s=flight.measurements.aid.t_s + 0.26 * (stamp == "fresh"))
    assert scoring.rms(run.error(20)) < 0.1 and (run.state(5) == IN_USE).all()
    assert run.codes == ({"aid_lag"} if stamp == "fresh" else set())


def test_an_aid_on_another_clock_counts_when_it_arrives():
    flight = aided(windy())
    run = flown(flight, t_s=flight.measurements.aid.t_s + 1.7e9)
    assert scoring.rms(run.error(10)) < 0.1 and run.codes == {"aid_clock"}


@pytest.mark.parametrize("axes", ["frd", lambda _, q, v: v], ids=["frd", "world"])
def test_an_aid_in_other_axes_is_rejected(axes):
    run = flown(aided(windy("facing y"), (0, 70), axes))
    assert (run.state(12) == REJECTED).mean() > 0.95 and "aid_rejected" in run.codes
    assert not run.wrong(12).any() and scoring.rms(run.tilt_deg(15)) < 1.0


@pytest.mark.parametrize("trajectory", ["random", "hover"])
@pytest.mark.parametrize("failure", ["jump", "runaway", "frozen"])
def test_a_lie_is_rejected_teaches_nothing_and_is_forgiven(trajectory, failure):
    run = flown(aided(windy(trajectory), (30, 50), failure))
    if (trajectory, failure) == ("hover", "frozen"):  # which is the truth
        assert (run.state(3) == IN_USE).all()
        return
    assert (run.state(35, 50) == REJECTED).all() and "aid_rejected" in run.codes
    assert run.error(35).max() < 0.5 and run.wind_error(35).max() < 0.5
    assert run.wrong(0).sum() / 50 < 2.0 and (run.state(56) == IN_USE).all()


@pytest.mark.parametrize("trajectory", ["random", "hover"])
def test_a_slow_drift_is_caught(trajectory):
    def drift(t_s, q, v):
        return quaternions.to_body(q, v + np.outer(t_s, [0.1, 0, 0]))

    run = flown(aided(windy(trajectory), (30, 70), drift))
    assert (run.state(60) == REJECTED).all() and run.wrong(0).sum() / 50 < 3.0


@pytest.mark.parametrize(
    "row", [(np.nan,) * 4, (0, 0, 0, 99.99), (1e9, 0, 0, 0.1), (0, 0, 0, np.inf)]
)
def test_an_aid_that_says_nothing_is_absent_and_then_taken_back(row):
    flight = aided(windy())
    aid = flight.measurements.aid
    values = aid.values.copy()
    values[(aid.t_s >= 30) & (aid.t_s < 50), :4] = row
    run = flown(flight, values=values)
    assert (run.state(32, 50) == ABSENT).all() and (run.state(52) == IN_USE).all()
    assert run.error(10).max() < 0.4


def test_its_own_sigma_weighs_an_aid():
    flight = aided(windy())
    values = flight.measurements.aid.values.copy()
    values[:, 3] = 1.0
    assert flown(flight, values=values).sigma(10).mean() > 2 * flown(flight).sigma(10).mean()


def test_a_heading_keeps_the_winds_direction_against_a_drifting_gyro_and_may_be_reset():
    flight = aided(windy("hover"), (30, 70))
    m, samples = flight.measurements, np.arange(0, 3500, 5)
    m = replace(m, gyro_rad_s=m.gyro_rad_s + np.outer(m.t_s, [0, 0, 1e-4]))
    yaw_rad = 1.0 + math.radians(40) * (m.t_s[samples, None] > 45)
    steered = replace(m, heading=Readings(samples, m.t_s[samples], yaw_rad))
    alone, kept = (flown(replace(flight, measurements=each)).error(60) for each in (m, steered))
    assert kept.max() < 0.2 < 0.4 < alone.max()


def test_the_odometry_follows_the_flight_and_survives_a_reset():
    flight, estimator, odometer = aided(windy(), (40, 70)), Estimator(CONFIG), Odometer()
    m, rows = flight.measurements, []
    for part in (m.between(0, 1000), m.between(1000, len(m))):
        estimator.reset()
        odometer.rebase()
        e = estimator.run(part, compiled=False)
        for i in range(len(e)):
            odometer.advance(e[i], Ground(*e.ground[i]))
            forward = quaternions.to_world(np.array(odometer.orientation_wxyz), [1.0, 0, 0])
            rows.append((odometer.x_m, odometer.y_m, odometer.variance_m2, *forward[:2]))
    x, y, variance, *forward = np.array(rows).T
    assert np.hypot(np.diff(x), np.diff(y)).max() < 0.3 and (np.diff(variance) >= 0).all()
    assert np.abs(np.diff(np.unwrap(np.arctan2(forward[1], forward[0])))).max() < 0.15
    true_m = np.linalg.norm(flight.reference.velocity_world_m_s[2000:, :2].sum(axis=0)) / 50
    assert math.hypot(x[-1] - x[2000], y[-1] - y[2000]) == pytest.approx(true_m, abs=3.0)
    assert 1.0 < odometer.drift_m < 20.0


def test_an_aid_does_not_upset_a_fast_vehicle_with_less_drag_than_was_assumed():
    estimator = Estimator()
    flight = aided(simulate(rate_hz=50, duration_s=15, wind_m_s=(2, 1)))
    assert estimator.run(flight.measurements, compiled=False).valid[100:].all()
    assert not estimator.health().findings
