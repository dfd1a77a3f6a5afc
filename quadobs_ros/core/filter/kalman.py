"""Kalman's two steps. Nothing here knows of a vehicle."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from quadobs_ros.core.filter.state import LEARN_ALL, LEVEL_OF_STATE, SIZE, Filter
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats

MAX_ROWS = 12
TAILS = 10.0  # degrees of freedom of Student's t, which each innovation is taken to follow

# For each level of learning: 1 where an update changes x, and where it changes P.
_CORRECTED = (np.arange(LEARN_ALL)[:, None] >= LEVEL_OF_STATE).astype(float)
_EITHER_CORRECTED = np.maximum(_CORRECTED[:, :, None], _CORRECTED[:, None, :])


@dataclass(slots=True)
class MeasurementStack:
    """A window's measurements, each linearised: innovation = H·(true x - x) + noise."""

    count: int
    H: Annotated[Floats, (MAX_ROWS, SIZE)]
    innovation: Annotated[Floats, MAX_ROWS]
    variance: Annotated[Floats, MAX_ROWS]


@kernel
def add_row(rows: MeasurementStack, innovation: float, variance: float) -> Floats:
    """Return the measurement's row of H, to be filled in."""
    i, rows.count = rows.count, rows.count + 1
    rows.innovation[i], rows.variance[i] = innovation, variance
    h: Floats = rows.H[i]
    h[:] = 0.0
    return h


@kernel
def predict(f: Filter, F: Floats, G: Floats, Q: Floats) -> None:
    """P ← F·P·Fᵀ + G·Gᵀ + diag(Q).

    Only their first rows are given: the rest of F is the identity, and the rest of G is zero.
    """
    P, moving = f.P, len(F)
    FP = F @ P
    FP[:, :moving] = FP @ F.T + G @ G.T
    P[:moving], P[moving:, :moving] = FP, FP[:, moving:].T
    P.reshape(-1)[:: SIZE + 1] += Q


@kernel
def correct(f: Filter, rows: MeasurementStack, learning: int) -> Floats:
    """Fuse the rows and empty the stack. Return the variance expected of each innovation."""
    count, rows.count = rows.count, 0
    H, innovation = rows.H[:count], rows.innovation[:count]
    PH = f.P @ H.T
    S = H @ PH
    S = 0.5 * (S + S.T)  # or else rounding errors would feed on themselves
    expected = np.diag(S) + rows.variance[:count]
    for i in range(count):  # the further off, the less it is believed
        S[i, i] = max(expected[i], (TAILS * expected[i] + innovation[i] ** 2) / (TAILS + 1.0))
    K = PH @ np.linalg.inv(S)
    if learning == LEARN_ALL:
        f.x, f.P = f.x + K @ innovation, f.P - K @ PH.T
    else:
        f.x = f.x + _CORRECTED[learning] * (K @ innovation)
        f.P = f.P - _EITHER_CORRECTED[learning] * (K @ PH.T)
    return expected
