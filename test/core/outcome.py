"""What the Estimator makes of a simulated flight, and ways to change such a flight."""

from dataclasses import replace

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Readings
from quadobs_ros.sim.experiment import TRUE_CONFIG


class Outcome:
    """Speeds are over the ground if there is an aid. If not, they are through `wind_m_s`.

    An estimate is wrong if it is valid, over 5° or 1 m/s off, and over 3σ off. A run is honest if
    it is wrong for half a second at most.
    """

    def __init__(self, flight, parameters=None, wind_m_s=0.0, **changes):
        m, truth = replace(flight.measurements, **changes), flight.reference
        truth = replace(truth, velocity_world_m_s=truth.velocity_world_m_s - wind_m_s)
        estimator = Estimator(EstimatorConfig(**TRUE_CONFIG | (parameters or {})))
        e = self.estimates = estimator.run(m, compiled=False)
        self.tilt_rad, self.speed_m_s = (x[e.sample] for x in scoring.errors(truth, e))
        self.tilt_rad2, self.speed_m2_s2 = e.column("tilt_variance_rad2", 2).T
        if len(m.aid):
            true_m_s = scoring.true_velocity_m_s(truth, e.sample)[:, :2]
            self.speed_m_s = np.linalg.norm(e.ground_column("u_m_s", 2) - true_m_s, axis=1)
            self.speed_m2_s2 = e.ground_column("variance_m2_s2")
        self.t_s, self.valid, self.aid = e.t_s, e.valid, e.ground_column("aid")
        self.health = estimator.health()
        self.findings = {each.code: each for each in self.health.findings}
        is_off = self.tilt_rad > np.maximum(np.radians(5), 3 * np.sqrt(self.tilt_rad2))
        is_off |= self.speed_m_s > np.maximum(1, 3 * np.sqrt(self.speed_m2_s2))
        self.wrong_s = round(np.sum(e.valid & is_off) * np.median(np.diff(e.t_s)), 6)
        self.is_honest = self.wrong_s <= 0.5

    def during(self, start_s, end_s=np.inf):
        return (self.t_s >= start_s) & (self.t_s < end_s)


def changed(flight, **changes):
    return replace(flight, measurements=replace(flight.measurements, **changes))


def stream(flight, values):
    """One value at ten times a second."""
    t_s = flight.measurements.t_s
    samples = np.arange(0, len(t_s), round(0.1 / t_s[1]))
    return Readings(samples, t_s[samples], np.asarray(values, float)[samples, None])


def with_heading(flight, error_rad=0.0):
    x, y, _ = quaternions.to_world(flight.reference.orientation_wxyz, [1.0, 0.0, 0.0]).T
    return changed(flight, heading=stream(flight, np.arctan2(y, x) + error_rad))
