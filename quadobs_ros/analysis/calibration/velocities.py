"""The velocity that the drag is compared with, and what that velocity leaves unknown.

A reference gives it up to the wind. The IMU gives it up to a slow drift.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline

from quadobs_ros import quaternions
from quadobs_ros.analysis.calibration.stretches import SMOOTHING_S, STEP_S, Stretch, smoothed
from quadobs_ros.core.measurements import Floats

PIECE_S = 40.0  # a longer stretch is cut up, which bounds the work
WANDERING_PIECE_S, WIND_KNOT_S = 120.0, 20.0
CLIMB_WEIGHT = 0.25  # of "no climb", against the drag's word on in-plane velocity


@dataclass(frozen=True)
class Piece:
    stretch: Stretch  # in body axes
    velocity_m_s: Floats  # (N, 3) in body axes
    at_imu: bool  # or else at the centre of mass
    unknown: Floats  # (N, 3, K) what K unknown numbers would each add to it
    climb_weight: float = 0.0
    smoothing_s: float = SMOOTHING_S

    @cached_property
    def _columns(self) -> Floats:
        rows = np.concatenate([self.unknown[:, :2], self._climb(self.unknown)[:, None]], axis=1)
        return smoothed(rows, self.smoothing_s).reshape(-1, rows.shape[2])

    @cached_property
    def _solve(self) -> Floats:
        return np.linalg.pinv(self._columns, 1e-9).astype(float)

    def compare(self, airspeed_m_s: Floats) -> tuple[Floats, Floats]:
        """The smoothed in-plane misfit that no unknown explains, and the unknowns."""
        climb = self._climb(self.velocity_m_s)
        rows = np.column_stack([airspeed_m_s - self.velocity_m_s[:, :2], -climb])
        apart = smoothed(rows, self.smoothing_s).ravel()
        unknowns = self._solve @ apart
        return (apart - self._columns @ unknowns).reshape(-1, 3)[:, :2], unknowns

    def _climb(self, velocity: Floats) -> Floats:
        return self.climb_weight * np.einsum("ni,ni...->n...", self.stretch.eta, velocity)


def by_reference(stretch: Stretch, windy: bool) -> Piece:
    q = stretch.orientation_wxyz
    winds = np.stack([quaternions.to_body(q, axis) for axis in np.eye(3)[:2]], axis=2)
    velocity = quaternions.to_body(q, stretch.velocity_world_m_s)
    return Piece(stretch, velocity, False, winds if windy else 0 * winds)


def by_wandering_reference(stretch: Stretch) -> list[Piece]:
    """Its unknowns are the wind, or the reference's error, along x and y at each of some knots."""
    pieces = []
    for part in _cut(stretch, WANDERING_PIECE_S):
        steady, spans = by_reference(part, True), max(round(len(part) * STEP_S / WIND_KNOT_S), 1)
        hats = np.maximum(1 - np.abs(np.linspace(0, spans, len(part)) - np.c_[: spans + 1]), 0)
        unknown = np.concatenate([steady.unknown * hat[:, None, None] for hat in hats], axis=2)
        pieces.append(replace(steady, unknown=unknown))
    return pieces


def by_imu(stretch: Stretch, knot_s: float) -> list[Piece]:
    """The integral of the specific force, in the frame that the gyro holds still.

    Gravity, the starting velocity and the sensors' biases add something smooth to it: a cubic
    spline with a knot every `knot_s`.
    """
    return [_integrated(part, knot_s) for part in _cut(stretch, PIECE_S)]


def _cut(stretch: Stretch, longest_s: float) -> list[Stretch]:
    count = math.ceil(len(stretch) * STEP_S / longest_s)
    edges = np.linspace(0, len(stretch), count + 1).astype(int)
    return [stretch[a:b] for a, b in pairwise(edges)]


def _integrated(stretch: Stretch, knot_s: float) -> Piece:
    rates = stretch.gyro_rad_s
    turns = np.concatenate([np.zeros((1, 3)), 0.5 * STEP_S * (rates[1:] + rates[:-1])])
    q = _running_product(quaternions.from_rotation_vector(turns))
    force = quaternions.to_world(q, stretch.accel_m_s2)
    force -= force.mean(axis=0)
    velocity = quaternions.to_body(q, STEP_S * (np.cumsum(force, axis=0) - 0.5 * force))

    spans = max(round(len(stretch) * STEP_S / knot_s), 1)
    knots = np.arange(-3, spans + 4) / spans
    splines = BSpline(knots, np.eye(spans + 3), 3)(np.linspace(0, 1, len(stretch)))
    drifts = [quaternions.to_body(q, axis)[:, :, None] * splines[:, None] for axis in np.eye(3)]
    smoothing_s = max(SMOOTHING_S, SMOOTHING_S * (knot_s / 4.0) ** 2)
    return Piece(stretch, velocity, True, np.concatenate(drifts, axis=2), CLIMB_WEIGHT, smoothing_s)


def _running_product(q: Floats) -> Floats:
    reach = 1
    while reach < len(q):
        q[reach:] = quaternions.multiply(q[:-reach], q[reach:])
        reach *= 2
    return q
