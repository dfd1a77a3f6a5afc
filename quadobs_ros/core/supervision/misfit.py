"""Whether the drag agrees with the filter, by the filter's own innovation and its variance."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note_unless_landing
from quadobs_ros.core.filter.bank import Fit
from quadobs_ros.core.filter.belief import Belief
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import MAX_SPEED_M_S
from quadobs_ros.core.vectors import ZERO, Vector, dot, length, lerp, minus

INNOVATION_MEMORY_S = 0.15
MEMORY_S = 0.5
SIGMAS = 3.0  # of one window's innovation, on average over that time
GUST_M_S2 = 0.15  # a miss that any gust makes, however quiet the IMU
STARTLING_SIGMAS = 7.0  # of a jump of the innovation, past which something has pushed
LOST_AFTER_S = 1.0
SWINGS = 3.0  # a miss past this many of the force's own swings is the filter's,
ASTRAY_WEIGHT = 3.0  # and counts this much more
UPRIGHT = 0.2  # the cosine of a tilt that only a flip passes,
FLIP_S = 1.0  # and only for this long

FITS, STARTLED, MISFITS, LOST = range(4)


@dataclass(slots=True)
class Misfit:
    innovation_m_s2: Vector  # the drag's, low-passed
    innovation_m2_s4: float  # its mean square
    miss_m_s2: Vector  # low-passed further
    lasted_s: float
    overturned_s: float


@kernel
def start_misfit(m: Misfit) -> None:
    m.innovation_m_s2 = m.miss_m_s2 = ZERO
    m.innovation_m2_s4 = m.lasted_s = m.overturned_s = 0.0


@kernel
def watch_misfit(
    m: Misfit, events: Events, fit: Fit, belief: Belief, span_s: float, flying: bool
) -> int:
    """FITS, STARTLED by this window alone, MISFITS or LOST."""
    jump_m_s2 = length(minus(fit.drag_error_m_s2, m.innovation_m_s2))
    startled = flying and jump_m_s2**2 > STARTLING_SIGMAS**2 * fit.drag_variance_m2_s4
    quick, slow = span_s / (INNOVATION_MEMORY_S + span_s), span_s / (MEMORY_S + span_s)
    m.innovation_m_s2 = lerp(m.innovation_m_s2, fit.drag_error_m_s2, quick)
    m.innovation_m2_s4 += slow * (dot(m.innovation_m_s2, m.innovation_m_s2) - m.innovation_m2_s4)
    m.miss_m_s2 = lerp(m.miss_m_s2, fit.drag_error_m_s2 if flying else ZERO, slow)

    allowed_m2_s4 = max(SIGMAS**2 * (fit.drag_variance_m2_s4 - fit.excused_m2_s4), GUST_M_S2**2)
    excess_m2_s4 = dot(m.miss_m_s2, m.miss_m_s2) - allowed_m2_s4
    if flying and excess_m2_s4 > 0.0:
        note_unless_landing(events, Event.MISFIT, math.sqrt(m.innovation_m2_s4))
        m.lasted_s += span_s * (
            ASTRAY_WEIGHT if excess_m2_s4 > SWINGS**2 * belief.swing_m2_s4 else 1.0
        )
    else:
        m.lasted_s = 0.0
    m.overturned_s = m.overturned_s + span_s if flying and belief.eta[2] < UPRIGHT else 0.0

    possible = m.overturned_s < FLIP_S and length(belief.air_m_s) < MAX_SPEED_M_S
    if possible and m.lasted_s < LOST_AFTER_S:
        return STARTLED if startled else MISFITS if m.lasted_s else FITS
    note_unless_landing(events, Event.LOST_TRACK, 0.0)
    return LOST
