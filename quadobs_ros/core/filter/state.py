"""What the filter estimates, and what it believes before any measurement.

Vectors are held in the level frame: the one that the gyro holds still, tilted after each window
so that its z axis stays on η. The paper's terms in ω × turn that frame and not the state.
"""

from dataclasses import dataclass
from typing import Annotated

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
SCALE = 18  # s: the airspeed for a given drag, over that of the calibration
BODY_DRAG = 19  # added to the calibration's, 1/m
INTERCEPT = 20  # (2) added to the calibration's, m/s²
LIGHTNESS = 22  # μ: the calibration's mass over the present one
CLIMB_DRAG = 23  # the thrust lost to flow along z, as a share of c̄
AID_LAG = 24  # how much older an outside velocity is than its stamp, s
SIZE = 25

MOVING = GYRO_BIAS  # the parts from this one on only wander


@dataclass(slots=True)
class Filter:
    x: Annotated[Floats, SIZE]
    P: Annotated[Floats, (SIZE, SIZE)]


@kernel
def vector(x: Floats, part: int) -> Vector:
    return float(x[part]), float(x[part + 1]), float(x[part + 2])


@kernel
def level_vector(x: Floats, part: int) -> Vector:
    return float(x[part]), float(x[part + 1]), 0.0


@kernel
def level_variance(f: Filter, one: int, other: int) -> float:
    """The covariance of two parts, as a mean over x and y."""
    return 0.5 * float(f.P[one, other] + f.P[one + 1, other + 1])


@kernel
def copy(to: Filter, f: Filter) -> None:
    to.x, to.P = f.x.copy(), f.P.copy()


@kernel
def assume(f: Filter, part: int, count: int, value: float, sigma: float) -> None:
    """Forget all about these states, and take each to be this."""
    f.P[part : part + count, :] = 0.0
    f.P[:, part : part + count] = 0.0
    f.x[part : part + count] = value
    loosen(f, part, count, sigma * sigma)


@kernel
def loosen(f: Filter, part: int, count: int, variance: float) -> None:
    for i in range(part, part + count):
        f.P[i, i] += variance
