"""How far the velocity over the ground drifts without its aid, in outages real or supposed."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.overview import joined
from quadobs_ros.core.estimate import AidState, Estimates, Phase
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.measurements import Floats, Measurements, Readings
from quadobs_ros.inputs.flight import Flight

LENGTHS_S = (10.0, 30.0, 60.0)  # of the supposed outages
LEARNING_S = 15.0  # of aided flight before the first one
SPACING_S, MOST_STARTS = 5.0, 8
SHORTEST_S = 3.0  # of a real one that is worth a word
KNOWN_SHARE = 0.9  # of an outage, in which the true velocity must be known


@dataclass(frozen=True)
class Outage:
    """A row for each estimate. Tracks are in the world's level axes, and begin at zero."""

    t_s: Floats
    true_m: Floats
    ours_m: Floats
    kept_m: Floats  # had the last velocity been kept
    error_m_s: Floats  # in the rotor plane
    sigma_m_s: Floats  # of each component, as published

    @property
    def length_s(self) -> float:
        return float(self.t_s[-1] - self.t_s[0])

    def drift_m(self, track_m: Floats, after_s: float = math.inf) -> float:
        row = min(int(np.searchsorted(self.t_s - self.t_s[0], after_s)), len(self.t_s) - 1)
        return float(np.linalg.norm(track_m[row] - self.true_m[row]))


def outage_of(flight: Flight, estimates: Estimates) -> Outage | None:
    """Over these estimates, if the truth is known there. The error is turned by its attitude."""
    if len(estimates) < 2 or (truth := scoring.truth_for(flight, estimates)) is None:
        return None
    axes, true_m_s = truth
    known = np.isfinite(axes).all(axis=(1, 2)) & np.isfinite(true_m_s).all(axis=1)
    if known.mean() < KNOWN_SHARE:
        return None
    t_s, axes, true_m_s = estimates.t_s[known], axes[known], true_m_s[known]
    miss_m_s = estimates.ground_column("u_m_s", 2)[known] - true_m_s[:, :2]
    steps_s = np.clip(np.diff(t_s, prepend=t_s[0]), 0.0, scoring.LONGEST_GAP_S)[:, None]
    world_m_s = np.einsum("nij,nj->ni", axes, true_m_s)
    true_m = np.cumsum(steps_s * world_m_s, axis=0)
    return Outage(
        t_s,
        true_m,
        true_m + np.cumsum(steps_s * np.einsum("nij,nj->ni", axes[:, :, :2], miss_m_s), axis=0),
        np.cumsum(steps_s * world_m_s[0], axis=0),
        np.linalg.norm(miss_m_s, axis=1),
        np.sqrt(estimates.ground_column("variance_m2_s2")[known]),
    )


def real_outages(flight: Flight, estimates: Estimates) -> list[Outage]:
    """The stretches of flight in which an aid that had been used was absent or rejected."""
    state, away_s = estimates.ground_column("aid"), estimates.ground_column("away_s")
    away = (state > AidState.IN_USE) & (estimates.column("phase") > Phase.GROUND)
    if not (flight.reference and flight.reference.is_truth):  # or the lie would be the yardstick
        away &= state != AidState.REJECTED
    found = []
    for rows in scoring.runs(away):
        if rows.start and state[rows.start - 1] == AidState.IN_USE:
            left_s = estimates.t_s[rows.start] - away_s[rows.start]
            first = int(np.searchsorted(estimates.t_s[: rows.start], left_s))
            found.append(outage_of(flight, estimates.part(slice(first, rows.stop))))
    return [each for each in found if each and each.length_s > SHORTEST_S]


def supposed_starts(estimates: Estimates, in_flight: scoring.Mask) -> list[tuple[int, int]]:
    """The first IMU sample of each, spread over the aided flight, and where that flight ends."""
    t_s, found = estimates.t_s, []
    aloft = in_flight[estimates.sample] & (estimates.column("phase") > Phase.GROUND)
    aided = estimates.ground_column("aid") == AidState.IN_USE
    for rows in scoring.runs(aloft):
        if (used := rows.start + np.flatnonzero(aided[rows])).size:
            last_s = t_s[rows.stop - 1] - LENGTHS_S[0]
            for start_s in np.arange(t_s[used[0]] + LEARNING_S, last_s, SPACING_S):
                row = rows.start + np.searchsorted(t_s[rows], start_s)
                if aided[row]:
                    found.append((int(estimates.sample[row]), int(estimates.sample[rows.stop - 1])))
    chosen = np.linspace(0, len(found) - 1, min(len(found), MOST_STARTS)).round().astype(int)
    return [found[i] for i in chosen]


def unaided_runs(
    estimator: Estimator,
    parts: Iterable[Measurements],
    starts: Sequence[tuple[int, int]],
    length_s: float,
    compiled: bool | None = None,
    thinned: Callable[[Estimates], Estimates] = lambda estimates: estimates,
) -> Iterator[Estimates]:
    """Run with the aid, and at each start let a copy go on without it."""
    waiting, first = list(starts), 0
    copies: list[_Unaided] = []
    for m in parts:
        done = 0
        while waiting and waiting[0][0] < first + len(m):
            start, end = waiting.pop(0)
            estimator.run(m.between(done, start - first), compiled)
            done = start - first
            copies.append(
                _Unaided(copy.deepcopy(estimator), start, end, m.t_s[done] + length_s, [])
            )
        if waiting:
            estimator.run(m.between(done, len(m)), compiled)
        for each in copies[:]:
            start, end = max(each.start - first, 0), each.end - first
            stop = start + int(np.searchsorted(m.t_s[start:end], each.end_s)) + 1
            alone = each.estimator.run(
                replace(m.between(start, stop), aid=Readings()), compiled, True
            )
            each.estimates.append(thinned(replace(alone, sample=alone.sample + first + start)))
            if stop <= len(m):
                copies.remove(each)
                yield joined(each.estimates)
        first += len(m)
        if not (waiting or copies):
            break
    yield from (joined(each.estimates) for each in copies)


@dataclass(eq=False)
class _Unaided:
    estimator: Estimator
    start: int
    end: int
    end_s: float
    estimates: list[Estimates]


def supposed_outages(flight: Flight, runs: Iterable[Estimates]) -> list[Outage]:
    """Each is as long as the truth is known, up to the longest of LENGTHS_S."""
    found = []
    for estimates in runs:
        ends = np.searchsorted(estimates.t_s - estimates.t_s[:1], LENGTHS_S[::-1]) + 1
        tried = (outage_of(flight, estimates.part(slice(end))) for end in ends)
        found.append(next(filter(None, tried), None))
    return [each for each in found if each]


def drifts_m(outages: Sequence[Outage], after_s: float) -> tuple[Floats, Floats]:
    """Ours and that of the last velocity, in each outage that is this long."""
    long = [each for each in outages if each.length_s > 0.99 * after_s]
    return (
        np.array([each.drift_m(each.ours_m, after_s) for each in long]),
        np.array([each.drift_m(each.kept_m, after_s) for each in long]),
    )
