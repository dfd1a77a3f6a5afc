"""A jump of the in-plane force that no drag makes: a touch, a collision, a fault."""

from dataclasses import dataclass

from quadobs_ros.core.intake.window import Window
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.vectors import Vector

JOLT_M_S2 = 0.5  # a jolt is past all of these together
JOLT_SIGMAS = 7.0
JOLT_PER_DRAG = 1.0
MEMORY_S = 2.0
LEARNING_S = 0.3


@dataclass(slots=True)
class Jolts:
    age_s: float
    force_m_s2: Vector  # of the window before
    usual_m2_s4: float  # the mean square of a jump


@kernel
def is_jolt(j: Jolts, window: Window) -> bool:
    (x, y, _), (last_x, last_y, _), span_s = window.force_m_s2, j.force_m_s2, window.span_s
    jump_m2_s4 = (x - last_x) ** 2 + (y - last_y) ** 2 if j.age_s else 0.0
    drag_m2_s4 = min(x * x + y * y, last_x * last_x + last_y * last_y)
    limit_m2_s4 = JOLT_M_S2**2 + JOLT_SIGMAS**2 * j.usual_m2_s4 + JOLT_PER_DRAG**2 * drag_m2_s4
    share = span_s / (min(MEMORY_S, j.age_s) + span_s)
    j.usual_m2_s4 += share * (min(jump_m2_s4, 0.1 * limit_m2_s4) - j.usual_m2_s4)
    j.force_m_s2, j.age_s = window.force_m_s2, j.age_s + span_s
    return jump_m2_s4 > limit_m2_s4 and j.age_s > LEARNING_S
