"""Kalman's two steps. Nothing here knows of a vehicle."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from quadobs_ros.core.filter.state import SIZE, Filter
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats

MAX_ROWS = 12
TAILS = 10.0  # degrees of freedom of Student's t, which each error is taken to follow


@dataclass(slots=True)
class Rows:
    """A window's measurements, each linearised: error = H·(true x - x) + noise."""

    count: int
    H: Annotated[Floats, (MAX_ROWS, SIZE)]
    error: Annotated[Floats, MAX_ROWS]
    variance: Annotated[Floats, MAX_ROWS]


@kernel
def add_row(rows: Rows, error: float, variance: float) -> Floats:
    """Gives the measurement's row of H, to be filled in."""
    i, rows.count = rows.count, rows.count + 1
    rows.error[i], rows.variance[i] = error, variance
    h: Floats = rows.H[i]
    h[:] = 0.0
    return h


@kernel
def predict(f: Filter, F: Floats, G: Floats, walk: Floats) -> None:
    """P ← F·P·Fᵀ + G·Gᵀ + diag(walk).

    Only their first rows are given: the rest of F is the identity, and the rest of G is zero.
    """
    P, moving = f.P, len(F)
    FP = F @ P
    FP[:, :moving] = FP @ F.T + G @ G.T
    P[:moving], P[moving:, :moving] = FP, FP[:, moving:].T
    P.reshape(-1)[:: SIZE + 1] += walk


@kernel
def correct(f: Filter, rows: Rows) -> Floats:
    """Use the rows up, and give the variance that was expected of each error."""
    count, rows.count = rows.count, 0
    H, error = rows.H[:count], rows.error[:count]
    PH = f.P @ H.T
    S = H @ PH
    S = 0.5 * (S + S.T)  # or else rounding errors would feed on themselves
    expected = np.diag(S) + rows.variance[:count]
    for i in range(count):  # the further off, the less it is believed
        S[i, i] = max(expected[i], (TAILS * expected[i] + error[i] * error[i]) / (TAILS + 1.0))
    K = PH @ np.linalg.inv(S)
    f.x, f.P = f.x + K @ error, f.P - K @ PH.T
    return expected
