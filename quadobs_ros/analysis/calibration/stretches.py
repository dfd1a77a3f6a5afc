"""The parts of a log that are unbroken flight, on an even grid."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d, median_filter

from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimate import Estimates, Phase
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.health import Finding
from quadobs_ros.core.measurements import Floats, Measurements, Readings
from quadobs_ros.core.sensors.rotors import MAX_SPEED_RAD_S, OUTLIER_RATIO
from quadobs_ros.inputs.flight import Flight

STEP_S = 0.02
SMOOTHING_S = 0.07  # a low-pass at 2 Hz: the drag model is fitted, not the vibration
THINNING = 5
MAX_GAP_S = 0.15
MARGIN_S = 0.3  # left out at each end
MIN_LENGTH_S = 3.0
SPIKE_SIGMAS = 10.0


@dataclass(frozen=True)
class Stretch:
    """A row every STEP_S. What is not known is NaN."""

    accel_m_s2: Floats
    gyro_rad_s: Floats
    rotor_speed_rad_s: Floats  # mean of those that turn
    eta: Floats  # as estimated without a calibration
    heading: Floats
    orientation_wxyz: Floats  # of the reference
    velocity_world_m_s: Floats

    def __len__(self) -> int:
        return len(self.accel_m_s2)

    def __getitem__(self, rows: slice) -> "Stretch":
        return Stretch(*(column[rows] for column in vars(self).values()))

    def in_body(self, to_body: Floats, accel_bias_m_s2: Floats) -> "Stretch":
        return replace(
            self,
            accel_m_s2=self.accel_m_s2 @ to_body.T - accel_bias_m_s2,
            gyro_rad_s=self.gyro_rad_s @ to_body.T,
        )


def in_flight(flight: Flight, config: EstimatorConfig) -> tuple[list[Stretch], tuple[Finding, ...]]:
    """The stretches, in the IMU's axes, and what the Estimator found the matter with the log."""
    estimator = Estimator(config)
    estimates = estimator.run(replace(flight.measurements, aid=Readings()))
    aloft = np.isin(estimates.column("phase"), (Phase.CONVERGING, Phase.FLYING))
    lifted = scoring.flying(flight)
    if lifted is not None:
        aloft &= (lifted | _unread(flight.measurements))[estimates.sample]
    steps_s = np.diff(estimates.t_s)
    joined = aloft[1:] & aloft[:-1] & (steps_s > 0) & (steps_s < MAX_GAP_S)
    rotor_speed_rad_s = _mean_rotor_speed_rad_s(flight.measurements)
    stretches = [
        _resampled(flight, Estimates(estimates.table[r], estimates.sample[r]), rotor_speed_rad_s)
        for r in scoring.runs(joined)
        if np.ptp(estimates.t_s[r]) > MIN_LENGTH_S + 2 * MARGIN_S
    ]
    return stretches, estimator.health().findings


def where_known(stretches: list[Stretch], column: str) -> list[Stretch]:
    """The parts in which this column has no hole."""
    return [
        stretch[rows]
        for stretch in stretches
        for rows in scoring.runs(np.isfinite(getattr(stretch, column)).all(axis=1))
        if (rows.stop - rows.start) * STEP_S > MIN_LENGTH_S
    ]


def duration_s(stretches: list[Stretch]) -> float:
    return STEP_S * sum(map(len, stretches))


def smoothed(rows: Floats, smoothing_s: float = SMOOTHING_S) -> Floats:
    """Low-passed without delay, and thinned."""
    return gaussian_filter1d(rows, smoothing_s / STEP_S, axis=0)[THINNING // 2 :: THINNING]


def _unread(m: Measurements) -> scoring.Mask:
    """The samples at which the latest rotor reading holds no number."""
    if not len(m.rotors):
        return np.zeros(len(m), bool)
    numbers = np.isfinite(m.rotors.values).sum(axis=1)
    return scoring.held(m.rotors.before_sample, numbers, len(m)) == 0


def _mean_rotor_speed_rad_s(m: Measurements) -> Floats:
    speeds = np.abs(m.rotors.values)
    turning = (speeds > 0) & (speeds < MAX_SPEED_RAD_S)
    read = turning.any(axis=1)
    if not read.any():
        return np.full(len(m), np.nan)
    speeds = np.where(turning, speeds, np.nan)[read]
    usual = np.nanmedian(speeds, axis=1, keepdims=True)
    means = np.nanmean(
        np.where(np.abs(np.log(speeds / usual)) > math.log(OUTLIER_RATIO), usual, speeds), axis=1
    )
    return np.interp(np.arange(len(m)), m.rotors.before_sample[read], median_filter(means, 3))


def _resampled(flight: Flight, estimates: Estimates, rotor_speed_rad_s: Floats) -> Stretch:
    m, reference, samples = flight.measurements, flight.reference, estimates.sample
    t_s = estimates.t_s - estimates.t_s[0]
    edges_s = np.arange(MARGIN_S, t_s[-1] - MARGIN_S, STEP_S)
    middles_s = edges_s[:-1] + STEP_S / 2

    def at(times_s: Floats, columns: Floats) -> Floats:
        return np.column_stack([np.interp(times_s, t_s, column) for column in columns.T])

    def averaged(columns: Floats) -> Floats:
        integral = cumulative_trapezoid(_without_spikes(columns), t_s, axis=0, initial=0)
        return np.diff(at(edges_s, integral), axis=0) / STEP_S

    orientation, velocity = (
        np.full((len(middles_s), 4), np.nan),
        np.full((len(middles_s), 3), np.nan),
    )
    if reference is not None:
        orientation = _unit(at(middles_s, _without_flips(reference.orientation_wxyz[samples])))
        velocity = at(middles_s, reference.velocity_world_m_s[samples])
    return Stretch(
        averaged(m.accel_m_s2[samples]),
        averaged(m.gyro_rad_s[samples]),
        np.interp(middles_s, t_s, rotor_speed_rad_s[samples]),
        _unit(at(middles_s, estimates.eta)),
        _unit(at(middles_s, estimates.column("heading_x", 3))),
        orientation,
        velocity,
    )


def _without_spikes(columns: Floats) -> Floats:
    median = median_filter(columns, size=(5, 1))
    rough = np.abs(columns - median)
    return np.where(rough > SPIKE_SIGMAS * np.percentile(rough, 95, axis=0), median, columns)


def _without_flips(q: Floats) -> Floats:
    """q and -q are one rotation, but cannot be interpolated."""
    flips = np.cumsum(np.einsum("ij,ij->i", q[1:], q[:-1]) < 0)
    return q * np.concatenate([[1.0], (-1.0) ** flips])[:, None]


def _unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
