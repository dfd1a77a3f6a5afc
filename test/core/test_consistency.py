"""Over many flights, the innovations and the errors are about as large as the variances say.

Each figure is a mean square over its variance, for one axis, so 1 is as expected. The noise model
is that of real vehicles, whose drag and thrust fit far worse than the simulator's. So several
bands lie well below 1. Their lower ends catch a σ that has grown by a further half or so.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from outcome import Outcome, with_heading

from quadobs_ros.sim.aid import aided
from quadobs_ros.sim.experiment import PAPER_VEHICLE, simulate
from quadobs_ros.sim.trajectories import Trajectory

SEEDS = range(20)
VEHICLE = replace(
    PAPER_VEHICLE, gyro_noise_rad_s_rthz=5e-4, accel_vibration_m_s2=0.2, gyro_vibration_rad_s=0.01
)
HEADING_RAD = 0.003
SETTLED_S, OUTAGE_S, END_S = 10, 18, 28
BIAS_LEARNT_S = 22  # without an aid, the gyro's bias of 0.027 rad/s takes this long


def unaided(seed):
    return simulate("random", VEHICLE, rate_hz=50, duration_s=END_S, seed=seed)


def with_aid(seed):
    """In wind and with a heading. The aid ends before the flight does."""
    flight = simulate("random", VEHICLE, rate_hz=50, duration_s=END_S, seed=seed, wind_m_s=(3, -2))
    error_rad = np.random.default_rng(seed).normal(0.0, HEADING_RAD, len(flight.measurements))
    return with_heading(aided(flight, (OUTAGE_S, END_S), seed=seed), error_rad)


def standing(seed):
    plan = Trajectory(throttle=np.zeros_like, grounded=np.ones_like)
    return simulate(plan, VEHICLE, rate_hz=50, duration_s=SETTLED_S + 2, seed=seed)


@cache
def runs(flight):
    return [Outcome(flight(seed)) for seed in SEEDS]


def assert_within(figures, low, high):
    """The mean is in the band, and no single flight is far above it."""
    assert low < np.mean(figures) < high
    assert max(figures) < 3 * high


@pytest.mark.parametrize(
    ("flight", "name", "low", "high"),
    [
        (unaided, "drag", 0.008, 0.1),
        (unaided, "thrust", 0.003, 0.05),
        (with_aid, "drag", 0.012, 0.1),
        (with_aid, "thrust", 0.0025, 0.05),
        (with_aid, "aid", 0.1, 0.6),
        (with_aid, "heading", 0.2, 1.5),
        (standing, "zero_velocity", 0.04, 0.3),
    ],
)
def test_the_innovations_are_within_their_band(flight, name, low, high):
    assert_within([run.health.nis[name] for run in runs(flight)], low, high)


@pytest.mark.parametrize(
    ("flight", "span_s", "tilt_band", "speed_band"),
    [
        (unaided, (BIAS_LEARNT_S, END_S), (0.05, 0.5), (0.02, 0.3)),
        (with_aid, (SETTLED_S, OUTAGE_S), (0.3, 1.5), (0.3, 1.5)),
        (with_aid, (OUTAGE_S, END_S), (0.3, 1.5), (0.3, 1.5)),
    ],
    ids=["no aid", "aid in use", "outage"],
)
def test_the_errors_are_within_their_band(flight, span_s, tilt_band, speed_band):
    tilt, speed = [], []
    for run in runs(flight):
        rows = run.during(*span_s)
        assert run.valid[rows].all()
        tilt.append(np.mean(run.tilt_rad[rows] ** 2 / run.tilt_rad2[rows]) / 2)
        speed.append(np.mean(run.speed_m_s[rows] ** 2 / run.speed_m2_s2[rows]) / 2)
    assert_within(tilt, *tilt_band)
    assert_within(speed, *speed_band)
