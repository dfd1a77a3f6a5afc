"""The filter's state vector and its covariance.

Vectors are held in the level frame: the one that the gyro holds still, tilted after each window
so that its z axis stays on η. The paper's terms in ω × turn that frame and not the state.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.vectors import Vector

# Where each part begins in x.
V = 0  # (3) the IMU's velocity over the ground, m/s
ETA = 3  # (3) the world's z axis, free in R³
WIND = 6  # (2) m/s
GUST = 8  # (2) a force that the mean wind leaves out, and that fades, m/s²
CLIMB = 10  # the lasting climb rate, m/s
GYRO_BIAS = 11  # (3) in body axes, rad/s
GYRO_SCALE = 14  # (3) the share by which each axis reads too much
ACCEL_BIAS_Z = 17  # m/s²
DRAG_SCALE = 18  # s: the airspeed for a given drag, over that of the calibration
BODY_DRAG = 19  # added to the calibration's, 1/m
DRAG_OFFSET = 20  # (2) added to the calibration's, m/s²
MASS_RATIO = 22  # μ: the calibration's mass over the present one
CLIMB_DRAG = 23  # the thrust lost to flow along z, as a share of c̄
AID_LAG = 24  # how much older an outside velocity is than its stamp, s
AID_ARM = 25  # (3) added to `aid_position`, m
SIZE = 28

MOVING = GYRO_BIAS  # the parts from this one on only wander

# How much an update may learn. Each level adds these parts to those of the levels before it. The
# others are inhibited: their uncertainty counts, but they are not corrected (Schmidt's filter).
LEARN_KINEMATICS, LEARN_IMU, LEARN_WIND, LEARN_OFFSETS, LEARN_ALL = range(5)
LEVEL_OF_STATE = np.full(SIZE, LEARN_KINEMATICS)
LEVEL_OF_STATE[GYRO_BIAS:DRAG_SCALE] = LEARN_IMU
LEVEL_OF_STATE[WIND:GUST] = LEVEL_OF_STATE[AID_LAG:] = LEARN_WIND
LEVEL_OF_STATE[DRAG_OFFSET:AID_LAG] = LEARN_OFFSETS
LEVEL_OF_STATE[DRAG_SCALE:DRAG_OFFSET] = LEARN_ALL


@dataclass(slots=True)
class Filter:
    x: Annotated[Floats, SIZE]
    P: Annotated[Floats, (SIZE, SIZE)]


@kernel
def vector(x: Floats, part: int) -> Vector:
    return float(x[part]), float(x[part + 1]), float(x[part + 2])


@kernel
def horizontal_vector(x: Floats, part: int) -> Vector:
    return float(x[part]), float(x[part + 1]), 0.0


@kernel
def horizontal_covariance(f: Filter, one: int, other: int) -> float:
    """The covariance of two parts, as a mean over x and y."""
    return 0.5 * float(f.P[one, other] + f.P[one + 1, other + 1])


@kernel
def copy(to: Filter, f: Filter) -> None:
    to.x, to.P = f.x.copy(), f.P.copy()


@kernel
def reset_states(f: Filter, part: int, count: int, value: float, sigma: float) -> None:
    """Give each of these states this value and σ, and no correlation with any other."""
    f.P[part : part + count, :] = 0.0
    f.P[:, part : part + count] = 0.0
    f.x[part : part + count] = value
    inflate(f, part, count, sigma * sigma)


@kernel
def inflate(f: Filter, part: int, count: int, variance: float) -> None:
    for i in range(part, part + count):
        f.P[i, i] += variance


@kernel
def inflate_up_to(f: Filter, part: int, count: int, variance: float, most: float) -> None:
    """Add this variance, but let none pass `most` by it."""
    for i in range(part, part + count):
        f.P[i, i] = max(f.P[i, i], min(f.P[i, i] + variance, most))
