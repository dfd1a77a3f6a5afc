"""Whether an aid speeds up and slows down as the IMU does. That rests on no wind and no drag.

Level vectors are complex numbers here, so that the best turn and scale from ours to its are one
quotient.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.vectors import ZERO, Vector, add_scaled, dot, lerp, minus, times

SWING_S = 1.5  # slower changes are left out, twice over, since a wrong tilt makes them
MEMORY_S = 2.0
TELLING_M_S = 0.35  # RMS of our swing
TELLING_S = 2.2  # or as much as our doubt of the acceleration adds in this time
FROZEN_SHARE = 0.3  # of that, which a frozen aid stays under
ASKEW = 0.6  # the quotient's distance from 1: a turn of 35°
COHERENT = 0.7

UNTOLD, FOLLOWS, STRAYS, FROZEN, TURNED = range(5)


@dataclass(slots=True)
class Swing:
    quick_m_s: Vector  # the velocity, high-passed,
    rest_m_s: Vector  # and the slow part that is left in that


@dataclass(slots=True)
class AidMotion:
    theirs: Swing
    ours: Swing
    their_m2_s2: float  # mean squares
    our_m2_s2: float
    along_m2_s2: complex  # the mean of theirs times the conjugate of ours,
    mirrored_m2_s2: complex  # and times ours itself


@kernel
def start_motion(m: AidMotion) -> None:
    m.theirs.quick_m_s = m.theirs.rest_m_s = m.ours.quick_m_s = m.ours.rest_m_s = ZERO
    m.their_m2_s2 = m.our_m2_s2 = 0.0
    m.along_m2_s2 = m.mirrored_m2_s2 = 0j


@kernel
def watch_motion(
    m: AidMotion, their_gain_m_s: Vector, our_gain_m_s: Vector, sigma_m_s2: float, span_s: float
) -> int:
    """Takes what each velocity has gained since the reading before, and the σ of our rate."""
    theirs, ours = _swing(m.theirs, their_gain_m_s, span_s), _swing(m.ours, our_gain_m_s, span_s)
    their, our = complex(theirs[0], theirs[1]), complex(ours[0], ours[1])
    share = span_s / (MEMORY_S + span_s)
    m.their_m2_s2 += share * (dot(theirs, theirs) - m.their_m2_s2)
    m.our_m2_s2 += share * (dot(ours, ours) - m.our_m2_s2)
    m.along_m2_s2 += share * (their * our.conjugate() - m.along_m2_s2)
    m.mirrored_m2_s2 += share * (their * our - m.mirrored_m2_s2)
    if m.our_m2_s2 < max(TELLING_M_S, TELLING_S * sigma_m_s2) ** 2:
        return UNTOLD
    if m.their_m2_s2 < FROZEN_SHARE**2 * m.our_m2_s2:
        return FROZEN
    coherent_m2_s2 = math.sqrt(COHERENT * m.their_m2_s2 * m.our_m2_s2)
    if abs(m.along_m2_s2 / m.our_m2_s2 - 1.0) < ASKEW:
        return FOLLOWS if abs(m.along_m2_s2) > coherent_m2_s2 else UNTOLD
    return TURNED if max(abs(m.along_m2_s2), abs(m.mirrored_m2_s2)) > coherent_m2_s2 else STRAYS


@kernel
def _swing(s: Swing, gain_m_s: Vector, span_s: float) -> Vector:
    share = span_s / (SWING_S + span_s)
    s.quick_m_s = times(add_scaled(s.quick_m_s, gain_m_s, 1.0), 1.0 - share)
    s.rest_m_s = lerp(s.rest_m_s, s.quick_m_s, share)
    return minus(s.quick_m_s, s.rest_m_s)
