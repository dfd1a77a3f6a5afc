"""Forces that no drag makes, and that come at once: a touch, a collision, a fault."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import LANDING_S, Event, Events, note, note_unless_landing
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.supervision.contact import Contact, is_clear
from quadobs_ros.core.supervision.imu_checks import MIN_THRUST_M_S2
from quadobs_ros.core.supervision.lift import LIFTING
from quadobs_ros.core.supervision.stillness import is_calm
from quadobs_ros.core.vectors import Vector, length

JOLT_M_S2 = 0.5  # a jump of the in-plane force is past this, its usual size and the drag together
JOLT_SIGMAS = 7.0
MEMORY_S = 2.0
LEARNING_S = 0.3
ODD_FALL_S = 0.3
PUSHED_S = 0.5
MAX_PUSHING_S = 1.0  # a jolt past either of these leaves nothing to go on from
CRASH_M_S2 = 30.0
BUMP_M_S2 = 1.0

NONE, JOLT, CRASH = range(3)


@dataclass(slots=True)
class Jolts:
    age_s: float
    force_m_s2: Vector  # of the window before
    usual_m2_s4: float  # the mean square of a jump
    pushed_s: float  # how much longer the drag is not believed about the tilt
    pushing_s: float  # and for how long it has not been
    spike_s: float  # how much longer a landing would excuse the latest spike


@kernel
def start_jolts(j: Jolts) -> None:
    j.age_s = j.pushed_s = j.pushing_s = j.spike_s = 0.0


@kernel
def watch_jolts(
    j: Jolts, events: Events, window: Window, contact: Contact, falling_s: float
) -> int:
    """NONE, JOLT or CRASH. `falling_s` is how long a settled estimate has been without thrust."""
    jolted = _jumps(j, window) or (falling_s > ODD_FALL_S and _is_no_fall(window, contact))
    jolted = jolted and not contact.supported
    begins = jolted and not j.pushed_s
    j.pushed_s = PUSHED_S if jolted else max(j.pushed_s - window.span_s, 0.0)
    j.pushing_s = j.pushing_s + window.span_s if j.pushed_s else 0.0
    crashed = length(window.force_m_s2) > CRASH_M_S2 or j.pushing_s > MAX_PUSHING_S
    if begins and is_clear(contact):
        note_unless_landing(events, Event.JOLT, 0.0)
    _note_spikes(j, events, window, contact)
    return NONE if not jolted else CRASH if crashed else JOLT


@kernel
def _jumps(j: Jolts, window: Window) -> bool:
    (x, y, _), (last_x, last_y, _), span_s = window.force_m_s2, j.force_m_s2, window.span_s
    jump_m2_s4 = (x - last_x) ** 2 + (y - last_y) ** 2 if j.age_s else 0.0
    drag_m2_s4 = min(x * x + y * y, last_x * last_x + last_y * last_y)
    limit_m2_s4 = JOLT_M_S2**2 + JOLT_SIGMAS**2 * j.usual_m2_s4 + drag_m2_s4
    share = span_s / (min(MEMORY_S, j.age_s) + span_s)
    j.usual_m2_s4 += share * (min(jump_m2_s4, 0.1 * limit_m2_s4) - j.usual_m2_s4)
    j.force_m_s2, j.age_s = window.force_m_s2, j.age_s + span_s
    return jump_m2_s4 > limit_m2_s4 and j.age_s > LEARNING_S


@kernel
def _is_no_fall(window: Window, contact: Contact) -> bool:
    """In a fall nothing pushes downwards, and the rotors are slow or the air is fast."""
    x, y, z = contact.motion.force_m_s2
    lifting = contact.rotors == LIFTING and window.rotors.age_s < window.span_s
    return (lifting and math.hypot(x, y) < MIN_THRUST_M_S2) or abs(z) > MIN_THRUST_M_S2


@kernel
def _note_spikes(j: Jolts, events: Events, window: Window, contact: Contact) -> None:
    """Those of a touchdown, or of rotors that start, are no fault of the IMU."""
    if j.spike_s and contact.supported:
        events.count[Event.SPIKE.value] -= 1.0
    j.spike_s = 0.0 if contact.supported else max(j.spike_s - window.span_s, 0.0)
    bumping = abs(window.force_m_s2[2] - contact.motion.slow_force_m_s2[2]) > BUMP_M_S2
    if is_clear(contact) or is_calm(contact.motion):
        for _ in range(window.spikes):
            if j.pushed_s or bumping:
                note_unless_landing(events, Event.SPIKE, 0.0)
            else:
                note(events, Event.SPIKE, 0.0)
                j.spike_s = 0.0 if contact.supported else LANDING_S
