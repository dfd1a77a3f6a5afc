"""Whether the drag changes because the vehicle moves, or because the wind does.

A vehicle that holds its place tilts against each gust. Tilt and drag then change together whatever
the drag coefficient is, and a filter that learns from this learns a coefficient that is too high.

With pairs as complex numbers x + jy, the drag f obeys f″ = -c·(f′ - g·(-q + jp)) in a steady wind.
The bracket is the vehicle's jerk. Both sides are low-passed alike, and their coherence is the
share of the drag's changes that the motion explains. It does not depend on c. The same equation
shows a gyro whose x and y are not the accelerometer's.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.sensors.rotors import thrust_ratio
from quadobs_ros.core.vectors import Vector, minus

Stages = tuple[complex, complex, complex]  # of three low-passes in a row

STAGE_TAU_S = 0.6
MEAN_TAU_S = 5.0
TELLING_S = 1.5  # until the low-passes have settled, the means say nothing
# The mean square of f″ that white noise of unit density and the gusts that go with it leave.
NOISE_GAIN_1_S5 = 1.2 / STAGE_TAU_S**5


@dataclass(slots=True)
class Excitation:
    age_s: float
    drag: Stages
    tilting: Stages
    # Means of the squares of f″ and of the jerk, and of their product.
    drag_m2_s8: float
    jerk_m2_s6: float
    product_m2_s7: float
    # The same for the tilting that the drag implies and the tilting that the gyro reads.
    implied_m2_s6: float
    read_m2_s6: float
    alike_m2_s6: complex
    mirrored_m2_s6: complex  # their product with the gyro mirrored


@kernel
def start_excitation(e: Excitation) -> None:
    e.age_s = e.drag_m2_s8 = e.jerk_m2_s6 = e.product_m2_s7 = e.implied_m2_s6 = e.read_m2_s6 = 0.0
    e.alike_m2_s6 = e.mirrored_m2_s6 = 0j


@kernel
def update_excitation(e: Excitation, imu: ImuDelta, bias_rad_s: Vector, c_1_s: float) -> None:
    (ax, ay, az), (p, q, r), span_s = imu.force_m_s2, minus(imu.rate_rad_s, bias_rad_s), imu.span_s
    drag = complex(ax, ay) / thrust_ratio(az)
    if not e.age_s:
        e.drag, e.tilting = (drag, drag, drag), (0j, 0j, 0j)
    e.age_s += span_s
    alpha = span_s / (STAGE_TAU_S + span_s)
    kept = (1.0 - alpha) * complex(math.cos(r * span_s), -math.sin(r * span_s))  # less the yawing
    e.drag = one, two, three = _passed(e.drag, drag, kept, alpha)
    e.tilting = _passed(e.tilting, GRAVITY_M_S2 * complex(-q, p), kept, alpha)
    first, second = (two - three) / STAGE_TAU_S, (one - 2.0 * two + three) / STAGE_TAU_S**2
    read, implied = e.tilting[2], first + second / c_1_s
    jerk = first - read

    alpha = span_s / max(min(e.age_s, MEAN_TAU_S), span_s)
    e.drag_m2_s8 += alpha * (abs(second) ** 2 - e.drag_m2_s8)
    e.jerk_m2_s6 += alpha * (abs(jerk) ** 2 - e.jerk_m2_s6)
    e.product_m2_s7 += alpha * (-(second * jerk.conjugate()).real - e.product_m2_s7)
    e.implied_m2_s6 += alpha * (abs(implied) ** 2 - e.implied_m2_s6)
    e.read_m2_s6 += alpha * (abs(read) ** 2 - e.read_m2_s6)
    e.alike_m2_s6 += alpha * (implied * read.conjugate() - e.alike_m2_s6)
    e.mirrored_m2_s6 += alpha * (implied * read - e.mirrored_m2_s6)


@kernel
def is_excited(e: Excitation, limits: Limits, noise_m2_s3: float) -> bool:
    """Whether the motion explains most of what the filter's noise model does not, or is brisk."""
    unmodelled_m2_s8 = e.drag_m2_s8 - NOISE_GAIN_1_S5 * noise_m2_s3
    explained_m2_s8 = max(e.product_m2_s7, 0.0) ** 2 / (e.jerk_m2_s6 + 1e-12)
    is_coherent = explained_m2_s8 > limits.coherence * unmodelled_m2_s8
    return is_coherent or e.jerk_m2_s6 > limits.brisk_m_s3**2 or e.age_s < TELLING_S


@kernel
def other_axes_fit(e: Excitation, limits: Limits, did_fit: bool) -> bool:
    """Whether the drag follows the gyro far better with its x and y swapped or reversed."""
    if e.age_s < TELLING_S:
        return did_fit
    given, mirrored = e.alike_m2_s6, e.mirrored_m2_s6
    other = max(-given.real, abs(given.imag), abs(mirrored.real), abs(mirrored.imag))
    if did_fit:
        return other > given.real
    least = limits.other_axes_correlation * math.sqrt(e.implied_m2_s6 * e.read_m2_s6)
    return other > max(least, 2.0 * given.real) and e.jerk_m2_s6 > limits.brisk_m_s3**2


@kernel
def _passed(stages: Stages, value: complex, kept: complex, alpha: float) -> Stages:
    one = kept * stages[0] + alpha * value
    two = kept * stages[1] + alpha * one
    return one, two, kept * stages[2] + alpha * two
