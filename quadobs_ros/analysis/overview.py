"""What is kept of a log that passes in parts: a row for each sample, or of a long one for each few.

The rows make a Flight of their own, so whatever scores or draws a flight can be used on them.
"""

from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.scoring import Mask
from quadobs_ros.core.estimate import AidState, Estimates
from quadobs_ros.core.measurements import Floats, Indices, Measurements, Readings
from quadobs_ros.inputs.flight import Flight, Reference, joined_readings, reference_rows

READINGS = [each.name for each in fields(Measurements) if each.type is Readings]
# The columns of the sums over a row's samples,
COUNT, ANSWERED, VALID, ABSENT, TILT, TILTS, SPEED, SPEEDS, ACCEL = *range(8), slice(8, 11)
# and of its first sample.
T, PHASE, COMMAND, ORIENTATION, VELOCITY = 0, 1, slice(2, 3), slice(3, 7), slice(7, 10)


class Rows(NamedTuple):
    flight: Flight  # with the mean specific force, and no gyro
    estimates: Estimates  # fewer still. Their `sample` is a row
    answered: Mask  # all of a row's samples
    valid_shares: Floats
    phase: np.ndarray
    tilt_error_rad: Floats  # RMS
    speed_error_m_s: Floats


class Overview:
    """Whenever there are more than `most_rows`, neighbours are merged in pairs."""

    def __init__(self, most_rows: float, most_estimates: int) -> None:
        self.samples = self.answered = 0
        self.stride = self._estimate_stride = 1  # samples in a row
        self._most_rows, self._most_estimates = most_rows, most_estimates
        self._sums, self._firsts = np.empty((0, ACCEL.stop)), np.empty((0, VELOCITY.stop))
        self._readings = dict.fromkeys(READINGS, Readings())
        self._estimates: list[Estimates] = []
        self._latest: list[Estimates] = []  # the last row, which holds until the next
        self._reference: Reference | None = None
        self._is_aided = False

    def add(self, part: Flight, estimates: Estimates) -> None:
        """The estimates' `sample` counts from the part's start."""
        self._part, count = part, len(part.measurements)
        self._reference = part.reference or self._reference
        sums, firsts = self._measured(part, estimates)
        while (self.samples + count) / self.stride > self._most_rows:
            self._sums = np.add.reduceat(self._sums, np.arange(0, len(self._sums), 2))
            self._firsts, self.stride = self._firsts[::2], 2 * self.stride
        while (self.samples + count) / self._estimate_stride > self._most_estimates:
            self._estimate_stride *= 2

        begun = -self.samples % self.stride  # samples that belong to the last row so far
        self._sums[len(self._sums) - bool(begun) :] += sums[:begun].sum(axis=0)
        added = np.add.reduceat(sums, np.arange(begun, count, self.stride))
        self._sums = np.vstack([self._sums, added])
        self._firsts = np.vstack([self._firsts, firsts[begun :: self.stride]])
        for name, kept in self._readings.items():
            new = getattr(part.measurements, name)
            both = joined_readings([kept, new], [0, self.samples])
            rows = _one_a_row(both.before_sample, self.stride)
            self._readings[name] = Readings(*(column[rows] for column in vars(both).values()))
        every = joined(
            [*self._estimates, replace(estimates, sample=estimates.sample + self.samples)]
        )
        self._estimates = [every.part(_one_a_row(every.sample, self._estimate_stride))]
        self.samples, self.answered = self.samples + count, self.answered + len(estimates)

    def _measured(self, part: Flight, estimates: Estimates) -> tuple[Floats, Floats]:
        m = part.measurements
        sums, firsts = np.zeros((len(m), ACCEL.stop)), np.zeros((len(m), VELOCITY.stop))
        sums[:, COUNT], sums[:, ACCEL], firsts[:, T] = 1.0, m.accel_m_s2, m.t_s
        sums[estimates.sample, ANSWERED], sums[estimates.sample, VALID] = 1.0, estimates.valid
        firsts[:, ORIENTATION], firsts[:, VELOCITY] = reference_rows(part)
        if part.motor_commands is not None:
            firsts[:, COMMAND] = np.nansum(np.abs(part.motor_commands), axis=1, keepdims=True)
        held = joined([*self._latest, estimates])
        if not len(held):
            return sums, firsts
        self._latest = [replace(held.part(slice(-1, None)), sample=np.array([-1]))]
        aid = held.ground_column("aid")
        self._is_aided = self._is_aided or bool(aid.any())
        firsts[:, PHASE] = scoring.held(held.sample, held.column("phase"), len(m))
        sums[:, ABSENT] = scoring.held(held.sample, aid, len(m)) == AidState.ABSENT
        if part.reference:
            track = scoring.Series(held.sample, held.eta, held.ground_column("u_m_s", 2))
            errors = np.column_stack(scoring.errors(part.reference, track))
            sums[:, [TILT, SPEED]] = np.where(np.isnan(errors), 0.0, errors**2)
            sums[:, [TILTS, SPEEDS]] = ~np.isnan(errors)
        return sums, firsts

    def rows(self) -> Rows:
        sums, firsts, count = self._sums, self._firsts, self._sums[:, COUNT]
        readings = {
            name: replace(each, before_sample=each.before_sample // self.stride)
            for name, each in self._readings.items()
        }
        accel_m_s2 = sums[:, ACCEL] / count[:, None]
        m = Measurements(firsts[:, T], accel_m_s2, np.full_like(accel_m_s2, np.nan), **readings)
        reference = self._reference and replace(
            self._reference,
            orientation_wxyz=firsts[:, ORIENTATION],
            velocity_world_m_s=firsts[:, VELOCITY],
        )
        commands = firsts[:, COMMAND] if firsts[:, COMMAND].any() else None
        errors = np.sqrt(sums[:, [TILT, SPEED]] / sums[:, [TILTS, SPEEDS]])
        if self._is_aided:  # the reference may be the aid itself, and a rejected one may be a lie
            errors[sums[:, ABSENT] < count] = np.nan
        (estimates,) = self._estimates
        return Rows(
            replace(self._part, measurements=m, reference=reference, motor_commands=commands),
            self.in_rows(estimates),
            sums[:, ANSWERED] == count,
            sums[:, VALID] / count,
            firsts[:, PHASE].astype(np.int8),
            errors[:, 0],
            errors[:, 1],
        )

    def in_rows(self, estimates: Estimates) -> Estimates:
        """From estimates whose `sample` counts from the log's start."""
        kept = estimates.part(_one_a_row(estimates.sample, self.stride))
        return replace(kept, sample=kept.sample // self.stride)


def joined(parts: list[Estimates]) -> Estimates:
    grounds = [p.ground for p in parts if p.ground is not None]
    return Estimates(
        np.vstack([p.table for p in parts]),
        np.hstack([p.sample for p in parts]),
        np.vstack(grounds) if len(grounds) == len(parts) else None,
    )


def _one_a_row(samples: Indices, stride: int) -> Indices:
    return np.flatnonzero(np.diff(samples // stride, prepend=-1))
