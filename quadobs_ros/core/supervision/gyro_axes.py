"""Whether the gyro's x and y are the accelerometer's.

With pairs as complex numbers x + jy, and rates of change taken in axes that do not yaw, the drag
obeys a″ + c·a′ = c·g·(-q + jp). Both sides are low-passed alike, and compared under each way of
swapping and reversing the gyro's two axes. A filter cannot tell this fault from a poor gyro.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.sensors.rotors import thrust_ratio
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.vehicle import Vehicle

SMOOTHING_S = 0.35
SETTLING_S = 1.4
MEMORY_S = 5.0
WRONG_MEMORY_S = 2.0  # so that a fault that has passed is soon forgiven
# How far the two sides differ on a sound vehicle:
NOISE_RAD_S = 0.02
NOISE_PER_ROUGHNESS = 1.5  # for each m/s²/√Hz
NOISE_PER_DRAG = 0.08  # for each m/s²
WRONG_RATIO = 2.0  # of the misfit with the given axes to that with the best others

Stages = tuple[complex, complex, complex]  # of three low-passes in a row


@dataclass(slots=True)
class GyroAxes:
    wrong: bool
    age_s: float
    force: Stages
    tilting: Stages
    # Means over the noise's variance: of both sides' squares, of their product, and of that
    # with the gyro mirrored.
    power: float
    alike: complex
    mirrored: complex


@kernel
def start_axes(a: GyroAxes) -> None:
    a.wrong, a.age_s, a.power, a.alike, a.mirrored = False, 0.0, 0.0, 0j, 0j


@kernel
def doubt_axes(a: GyroAxes) -> None:
    """That they were right before says nothing now."""
    if not a.wrong:
        a.power, a.alike, a.mirrored = 0.0, 0j, 0j


@kernel
def watch_axes(
    a: GyroAxes, vehicle: Vehicle, window: Window, roughness_m2_s3: float, flying: bool
) -> None:
    (ax, ay, az), (p, q, r), span_s = window.force_m_s2, window.rate_rad_s, window.span_s
    (d_x, d_y), c_1_s = vehicle.drag_intercept_m_s2, vehicle.drag_1_s
    force = complex(ax - d_x, ay - d_y) / thrust_ratio(az)
    if a.age_s == 0.0:
        a.force, a.tilting = (force, force, force), (0j, 0j, 0j)
    a.age_s = a.age_s + span_s if flying else 0.0
    share = span_s / (SMOOTHING_S + span_s)
    kept = (1.0 - share) * complex(math.cos(r * span_s), -math.sin(r * span_s))
    a.force = one, two, three = _passed(a.force, force, kept, share)
    a.tilting = _passed(a.tilting, complex(-q, p), kept, share)
    if a.age_s < SETTLING_S:
        return

    change, bend = (two - three) / SMOOTHING_S, (one - 2.0 * two + three) / SMOOTHING_S**2
    by_drag, by_gyro = (bend + c_1_s * change) / (c_1_s * GRAVITY_M_S2), a.tilting[2]
    variance = (
        NOISE_RAD_S**2
        + NOISE_PER_ROUGHNESS**2 * roughness_m2_s3
        + (NOISE_PER_DRAG * abs(force)) ** 2
    )
    share = span_s / ((WRONG_MEMORY_S if a.wrong else MEMORY_S) + span_s)
    a.power += share * ((abs(by_drag) ** 2 + abs(by_gyro) ** 2) / variance - a.power)
    a.alike += share * (by_drag * by_gyro.conjugate() / variance - a.alike)
    a.mirrored += share * (by_drag * by_gyro / variance - a.mirrored)
    other = max(-a.alike.real, abs(a.alike.imag), abs(a.mirrored.real), abs(a.mirrored.imag))
    ratio = (1.0 + a.power - 2.0 * a.alike.real) / (1.0 + max(a.power - 2.0 * other, 0.0))
    a.wrong = ratio > (1.0 if a.wrong else WRONG_RATIO)


@kernel
def _passed(stages: Stages, value: complex, kept: complex, share: float) -> Stages:
    one = kept * stages[0] + share * value
    two = kept * stages[1] + share * one
    return one, two, kept * stages[2] + share * two
