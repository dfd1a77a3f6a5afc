"""Simulated flights in which one thing goes wrong, for measuring what each rule is worth.

A flight is judged from the fault's start on: for how long the estimate was valid and yet wrong,
for how long it was not valid, and how far off its velocity was in the last five seconds.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from bench.disturbances import with_imu
from bench.outages import VEHICLE
from quadobs_ros import quaternions
from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.measurements import Floats, Readings
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.aid import aided
from quadobs_ros.sim.experiment import TRUE_CONFIG, simulate
from quadobs_ros.sim.trajectories import Trajectory, ramp

RATE_HZ, DURATION_S, FAULT_S = 100, 60.0, 35.0
WRONG_RAD, WRONG_M_S = np.radians(5), 1.0  # and more than 3σ
CONFIG = EstimatorConfig(**TRUE_CONFIG, drag_uncertainty=0.1)
WIND_M_S = np.array([5.0, -2.0, 0.0])


class Outcome(NamedTuple):
    wrong_s: float
    not_valid_s: float
    last_m_s: float


@dataclass(frozen=True)
class Hardship:
    name: str
    flight: Flight

    def outcome(self, noise: Noise, limits: Limits) -> Outcome:
        m, truth = self.flight.measurements, self.flight.reference
        e = Estimator(CONFIG, noise, limits=limits).run(m, compiled=True, ground=True)
        tilt_rad = scoring.angle_rad(e.eta, scoring.true_eta(truth)[e.sample])
        true_m_s = scoring.true_velocity_m_s(truth)[e.sample, :2]
        miss_m_s = np.linalg.norm(e.ground_column("u_m_s", 2) - true_m_s, axis=1)
        variance = (
            e.ground_column("variance_m2_s2") if len(m.aid) else e.column("velocity_variance_m2_s2")
        )
        wrong = tilt_rad > np.maximum(WRONG_RAD, 3 * np.sqrt(e.column("tilt_variance_rad2")))
        wrong |= miss_m_s > np.maximum(WRONG_M_S, 3 * np.sqrt(variance))
        after = e.t_s >= FAULT_S
        return Outcome(
            np.sum(after & e.valid & wrong) / RATE_HZ,
            np.sum(after & ~e.valid) / RATE_HZ,
            scoring.rms(miss_m_s[e.t_s > DURATION_S - 5]),
        )


def _flown(plan: Trajectory, seed: int) -> Flight:
    return simulate(plan, VEHICLE, rate_hz=RATE_HZ, duration_s=DURATION_S, seed=seed)


def _during(flight: Flight, length_s: float) -> Floats:
    """A column that is 1 for this long from the fault's start, and otherwise 0."""
    t_s = flight.measurements.t_s
    return ((t_s >= FAULT_S) & (t_s < FAULT_S + length_s)).astype(float)[:, None]


def _changed(flight: Flight, **measurements: object) -> Flight:
    return replace(flight, measurements=replace(flight.measurements, **measurements))


def _in_an_outage(seed: int) -> Iterator[tuple[str, Flight]]:
    plan = replace(trajectories.random(seed, 0.5), wind_m_s=lambda t: np.outer(t * 0 + 1, WIND_M_S))
    flight = aided(_flown(plan, seed), (FAULT_S - 5, DURATION_S), seed=seed)
    m, at = flight.measurements, np.arange(0, len(flight.measurements), 10)
    for name, length_s in (("a gap of 0.3 s", 0.3), ("a gap of 1 s", 1.0)):
        yield name, with_imu(flight, np.where(_during(flight, length_s), np.nan, 0.0))
    yield "a bump", with_imu(flight, _during(flight, 0.1) * [8.0, -5.0, 15.0])
    first = int(FAULT_S * RATE_HZ)
    frozen = np.where(_during(flight, 1.5), m.gyro_rad_s[first], m.gyro_rad_s)
    yield "a frozen gyro", _changed(flight, gyro_rad_s=frozen)
    yield "a gyro offset", with_imu(flight, gyro_rad_s=_during(flight, 1.0) * [0.8, 0.0, 0.0])
    yield "no thrust", with_imu(flight, _during(flight, 3.5) * [0.0, 0.0, -9.0])
    flag = Readings(at, m.t_s[at], _during(flight, 0.7)[at])
    yield "a false landed flag", _changed(flight, landed=flag)
    forward = quaternions.to_world(flight.reference.orientation_wxyz[at], [1.0, 0.0, 0.0])
    yaw_rad = np.arctan2(forward[:, 1], forward[:, 0]) + 0.5 * ramp(m.t_s[at], FAULT_S, 12.0)
    yield (
        "a heading that slides",
        _changed(flight, heading=Readings(at, m.t_s[at], yaw_rad[:, None])),
    )


def _with_an_aid(seed: int) -> Iterator[tuple[str, Flight]]:
    plan = replace(trajectories.random(seed), wind_m_s=lambda t: np.outer(t * 0 + 1, WIND_M_S))
    flight, failing_s = _flown(plan, seed), (FAULT_S, FAULT_S + 12)
    for failure in ("jump", "runaway", "frozen", "frd"):
        yield f"an aid that fails: {failure}", aided(flight, failing_s, failure, seed=seed)

    def multipath(t_s: Floats, q: Floats, v: Floats) -> Floats:
        steps_m_s = np.random.default_rng(seed).normal(0.0, 0.3, v.shape)
        return quaternions.to_body(q, v + np.cumsum(steps_m_s, axis=0) * np.exp(-t_s / 10)[:, None])

    yield "multipath", aided(flight, failing_s, multipath, seed=seed)
    lull = replace(plan, wind_m_s=lambda t: np.outer(2 - 2 * ramp(t, FAULT_S, 2.0), WIND_M_S))
    yield "a wind that dies", aided(_flown(lull, seed), seed=seed)
    step_rad_s = _during(flight, DURATION_S) * [0.05, -0.03, 0.0]
    yield "a gyro bias that steps, aided", aided(with_imu(flight, gyro_rad_s=step_rad_s), seed=seed)


def _without_an_aid(seed: int) -> Iterator[tuple[str, Flight]]:
    plan = trajectories.random(seed)
    flight = _flown(plan, seed)
    m, later = flight.measurements, _during(flight, DURATION_S)
    yield "a gyro bias that steps", with_imu(flight, gyro_rad_s=later * [0.05, -0.03, 0.0])
    swapped = np.where(_during(flight, 15.0), m.gyro_rad_s[:, [1, 0, 2]] * [1, 1, -1], m.gyro_rad_s)
    yield "swapped gyro axes", _changed(flight, gyro_rad_s=swapped)
    tethered = replace(plan, pull_m_s2=lambda t: np.outer(ramp(t, FAULT_S, 2.0), [-1.5, 0, -1.5]))
    yield "a tether", _flown(tethered, seed)
    yield (
        "a load",
        _flown(replace(plan, mass_ratio=lambda t: 1 + 0.4 * ramp(t, FAULT_S, 0.3)), seed),
    )
    slowed = replace(m.rotors, values=m.rotors.values * (1 - 0.6 * _during(flight, 8.0)))
    lift = _during(flight, 8.0) * [-1.5, 0.0, 0.0]
    yield "flight on a wing", _changed(with_imu(flight, lift), rotors=slowed)
    impact = _during(flight, 0.1) * [8.0, 0.0, 30.0]
    lying = np.random.default_rng(seed).normal([-2.0, 0.0, 9.6], 0.01, m.accel_m_s2.shape)
    down = _changed(
        flight,
        accel_m_s2=np.where(later, lying + impact, m.accel_m_s2),
        gyro_rad_s=np.where(later, 0.01 * (lying - [-2.0, 0.0, 9.6]), m.gyro_rad_s),
        rotors=Readings(),
        landed=Readings(np.zeros(1, np.int64), np.zeros(1), np.zeros((1, 1))),
    )
    at_rest = flight.reference.velocity_world_m_s * (1 - later)
    yield "a crash", replace(down, reference=replace(down.reference, velocity_world_m_s=at_rest))

    parked = _flown(Trajectory(throttle=np.zeros_like, grounded=np.ones_like), seed)
    yield "a truck", with_imu(parked, _during(parked, 8.0) * [1.5, 0.0, 0.0])
    roll_rad = 0.5 * np.sin(2 * np.clip(m.t_s - FAULT_S, 0.0, 3 * np.pi)) ** 3
    q = quaternions.from_euler(roll_rad, 0.0, 0.0)
    turning = np.outer(np.gradient(roll_rad, m.t_s), [1.0, 0.0, 0.0])
    held = with_imu(parked, quaternions.to_body(q, [0.0, 0.0, 9.81]) - [0.0, 0.0, 9.81], turning)
    held = replace(held, reference=replace(parked.reference, orientation_wxyz=q))
    yield "a hand", _changed(held, rotors=Readings())


@cache
def all_hardships(seeds: range) -> list[Hardship]:
    makers = (_in_an_outage, _with_an_aid, _without_an_aid)
    return [Hardship(*each) for seed in seeds for make in makers for each in make(seed)]
