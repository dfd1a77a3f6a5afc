"""Fits the drag model of core/filter/drag.py to velocities, by least squares with priors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from quadobs_ros.analysis.calibration.stretches import STEP_S, THINNING, Stretch, smoothed
from quadobs_ros.analysis.calibration.velocities import Piece
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.filter import drag
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.sensors.rotors import MIN_THRUST_RATIO
from quadobs_ros.core.vectors import dot
from quadobs_ros.core.vehicle import Vehicle, vehicle_of

USUAL_DRAG_1_S = 0.35
# The unknowns: where each stands in the vector, and its 1σ before the fit.
LOG_DRAG, ANISOTROPY, BODY_DRAG = range(3)
INTERCEPT, CLIMB_COUPLING, IMU_POSITION = slice(3, 5), slice(5, 7), slice(7, 10)
ROTOR_HEIGHT = 10
PARAMETERS: dict[str, int | slice] = {
    "drag_anisotropy": ANISOTROPY,
    "drag_intercept": INTERCEPT,
    "drag_climb_coupling": CLIMB_COUPLING,
    "body_drag": BODY_DRAG,
    "rotor_height": ROTOR_HEIGHT,
    "imu_position": IMU_POSITION,
}
PRIOR = np.array([1.5, 0.1, 0.02, 0.3, 0.3, 0.07, 0.07, 0.04, 0.04, 0.06, 0.05])
LIMIT = np.array([2.5, 0.7, 0.5, 2.9, 2.9, 0.29, 0.29, 0.9, 0.9, 0.9, 0.9])

MIN_NOISE_M_S = 0.01
MIN_MEMORY_S = 0.5  # misfits closer than this count as one
OUTLIER_SIGMAS = 3.0
# A flight ends about where it began, give or take this much flying.
ROUND_TRIP_S = 2.0
DRAUGHT_M_S = 0.05

_UNCALIBRATED = vehicle_of(EstimatorConfig())


@dataclass(frozen=True)
class DragFit:
    theta: Floats
    sigma: Floats
    misfit_m_s: Floats  # smoothed, (N, 2)
    explained: float  # the share of the drag's variance
    motion_m_s: float  # how much the velocity varies in body axes
    unknowns: list[Floats]  # of each piece

    @property
    def plausible(self) -> bool:
        return bool(np.all(np.abs(self.theta) < 0.99 * LIMIT))

    @property
    def drag_1_s(self) -> float:
        return USUAL_DRAG_1_S * math.exp(self.theta[LOG_DRAG])


def fit_drag(pieces: list[Piece], round_trips: list[Stretch], hover_rad_s: float) -> DragFit:
    """`round_trips` are stretches whose mean velocity is taken to be about zero."""
    by_imu = pieces[0].at_imu
    velocities = [piece.velocity_m_s * (not by_imu) for piece in pieces]

    def compared(theta: Floats) -> list[tuple[Floats, Floats]]:
        return [
            piece.compare(airspeed_m_s(theta, piece.stretch, velocity, hover_rad_s, by_imu))
            for piece, velocity in zip(pieces, velocities, strict=True)
        ]

    def misfit_m_s(theta: Floats) -> Floats:
        return np.concatenate([misfit for misfit, _ in compared(theta)])

    def in_force(theta: Floats) -> Floats:
        speeds_m_s = [smoothed(np.linalg.norm(v, axis=1, keepdims=True)) for v in velocities]
        return (_drags_1_s(theta) + theta[BODY_DRAG] * np.concatenate(speeds_m_s)) ** exponent

    def residuals(weights: Floats, theta: Floats) -> Floats:
        trips = [_drift(theta, stretch, hover_rad_s) for stretch in round_trips]
        fitted = weights * in_force(theta) * misfit_m_s(theta)
        return np.concatenate([fitted.ravel(), theta / PRIOR, *trips])

    # A misfit in m/s² puts the noise in the accelerometer, and one in m/s puts it in the velocity.
    # A reference is the better of the two. The IMU's own velocity may not be, so it gets half.
    exponent = 0.5 if by_imu else 1.0
    theta = np.zeros(len(PRIOR))
    theta[BODY_DRAG] = PRIOR[BODY_DRAG] / 4  # off its bound
    for _ in range(3):
        weights = _weights(misfit_m_s(theta)) / in_force(theta)
        theta, sigma = _solved(partial(residuals, weights), theta)
        velocities = [
            piece.velocity_m_s + piece.unknown @ unknowns
            for piece, (_, unknowns) in zip(pieces, compared(theta), strict=True)
        ]

    misfit = misfit_m_s(theta)
    still = np.concatenate([p.compare(0 * p.velocity_m_s[:, :2])[0] for p in pieces])
    by_drag, by_motion = misfit - still, -still
    explained = _coherence(by_drag, by_motion)
    if by_imu:  # the truth lies anywhere between the two ways of sharing the noise
        apart = math.log(max(explained, 1e-6))
        sigma[LOG_DRAG] = math.hypot(sigma[LOG_DRAG], apart / math.sqrt(12))
    told = [
        smoothed(airspeed_m_s(theta, piece.stretch, velocity, hover_rad_s, False), MIN_MEMORY_S)
        for piece, velocity in zip(pieces, velocities, strict=True)
    ]
    motion_m_s = math.sqrt(min(x.var(axis=0).sum() for x in (by_motion, np.concatenate(told))))
    return DragFit(theta, sigma, misfit, explained, motion_m_s, [u for _, u in compared(theta)])


def merged(fits: list[DragFit]) -> DragFit:
    """Each unknown from the fits that know it best. They share their data, so σ does not shrink."""
    sigmas = np.array([fit.sigma for fit in fits])
    theta = np.average([fit.theta for fit in fits], axis=0, weights=sigmas**-4)
    best = fits[sigmas[:, LOG_DRAG].argmin()]
    return replace(best, theta=theta, sigma=sigmas.min(axis=0))


def airspeed_m_s(
    theta: Floats, stretch: Stretch, velocity_m_s: Floats, hover_rad_s: float, at_imu: bool
) -> Floats:
    """In-plane velocity as the drag tells it. `velocity_m_s` serves only the small terms."""
    vehicle, rate = _vehicle(theta), _axes(stretch.gyro_rad_s)
    rate_change = _axes(np.gradient(stretch.gyro_rad_s, STEP_S, axis=0))
    felt = drag.specific_force_com_m_s2(vehicle, _axes(stretch.accel_m_s2), rate, rate_change)
    c_1_s = vehicle.drag_1_s * drag_ratio(stretch, hover_rad_s)
    body_1_s = vehicle.body_drag_1_m * np.linalg.norm(velocity_m_s, axis=1)
    slopes = drag.slopes_1_s(vehicle, *_axes(np.column_stack([c_1_s, body_1_s])))
    # The model is linear in u and in v, so one step from zero solves it.
    air = drag.at_rotors_m_s(vehicle, _axes(velocity_m_s * [0, 0, 1]), rate)
    at_centre = [(felt[i] - dot(slope, air)) / slope[i] for i, slope in enumerate(slopes)]
    swing = np.cross(stretch.gyro_rad_s, vehicle.imu_position_m)[:, :2]
    return np.column_stack(at_centre) + at_imu * swing


def drag_ratio(stretch: Stretch, hover_rad_s: float) -> Floats:
    """c(t)/c̄. The mass is by definition the calibration's, so the rotor speeds add nothing."""
    return thrust_ratio(stretch)


def thrust_ratio(stretch: Stretch) -> Floats:
    return np.sqrt(np.maximum(stretch.accel_m_s2[:, 2] / GRAVITY_M_S2, MIN_THRUST_RATIO**2))


def _vehicle(theta: Floats) -> Vehicle:
    return replace(
        _UNCALIBRATED,
        drag_1_s=USUAL_DRAG_1_S * math.exp(theta[LOG_DRAG]),
        drag_anisotropy=theta[ANISOTROPY],
        drag_intercept_m_s2=tuple(theta[INTERCEPT]),
        drag_climb_coupling=tuple(theta[CLIMB_COUPLING]),
        body_drag_1_m=theta[BODY_DRAG],
        rotor_height_m=theta[ROTOR_HEIGHT],
        imu_position_m=tuple(theta[IMU_POSITION]),
    )


def _axes(rows: Floats) -> Any:
    """The columns, which the model takes in place of a vector's numbers."""
    return tuple(rows.T)


def _drags_1_s(theta: Floats) -> Floats:
    return USUAL_DRAG_1_S * math.exp(theta[LOG_DRAG]) * (1 + theta[ANISOTROPY] * np.array([1, -1]))


def _drift(theta: Floats, stretch: Stretch, hover_rad_s: float) -> Floats:
    """The mean velocity over the ground, in units of what a round trip may leave."""
    uv = airspeed_m_s(theta, stretch, 0 * stretch.eta, hover_rad_s, False)
    north, west = stretch.heading, np.cross(stretch.eta, stretch.heading)
    level = np.column_stack([(axis[:, :2] * uv).sum(axis=1) for axis in (north, west)])
    speed_m_s = math.sqrt(smoothed(level).var(axis=0).sum())
    return level.mean(axis=0) / math.hypot(
        DRAUGHT_M_S, speed_m_s * ROUND_TRIP_S / (len(stretch) * STEP_S)
    )


def _weights(misfit_m_s: Floats) -> Floats:
    """Such that the sum of squares counts independent errors, and outliers count little."""
    sizes = np.linalg.norm(misfit_m_s, axis=1, keepdims=True)
    noise_m_s = max(float(np.median(sizes)) / 1.18, MIN_NOISE_M_S)  # Rayleigh's median
    second = round(1 / (THINNING * STEP_S))
    blocks = misfit_m_s[: len(misfit_m_s) // (2 * second) * 2 * second].reshape(-1, 2 * second, 2)
    memory_s = 2.0 * np.mean(blocks.mean(axis=1) ** 2) / max(np.mean(blocks**2), 1e-12)
    outlying = np.hypot(1.0, sizes / (OUTLIER_SIGMAS * noise_m_s))
    return 1 / (noise_m_s * outlying * math.sqrt(2 * second * max(memory_s, MIN_MEMORY_S)))


def _solved(residuals: Callable[[Floats], Floats], start: Floats) -> tuple[Floats, Floats]:
    low = np.where(np.arange(len(LIMIT)) == BODY_DRAG, 0.0, -LIMIT)
    fit = least_squares(residuals, start, bounds=(low, LIMIT), x_scale=PRIOR, ftol=1e-5)
    return fit.x, np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))


def _coherence(a: Floats, b: Floats) -> float:
    a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    return float(max(np.sum(a * b), 0.0) ** 2 / max(np.sum(a * a) * np.sum(b * b), 1e-300))
