"""Whether the rotors hold the vehicle up, or something else does: the ground, a hand, a car.

The accelerometer cannot tell a slope from steady flight, so the evidence is, best first: motion
that follows the drag model, the autopilot's word, the rotor speeds, and how still the IMU is.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note, note_unless_landing
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.supervision import stillness
from quadobs_ros.core.supervision.lift import (
    LIFTING,
    SLOW,
    STOPPED,
    UNKNOWN,
    Lift,
    learn_hover_speed,
    rotor_state,
    start_lift,
    watch_carrying,
)
from quadobs_ros.core.supervision.stillness import CALM_S, Stillness, is_calm
from quadobs_ros.core.vehicle import Vehicle

STILL_S = 0.8
LATE_S = 1.5  # a take-off that is noticed this late has spoilt the estimate
SURELY_FLOWN_S = 3.0
LIFTING_S = 0.8  # after a take-off, for which the ground surely still pushes,
TAKE_OFF_S = 2.5  # and for which it may
WAITING_SHARE = 0.4  # of time that counts towards the first, while the vehicle is calm
# After a flight, stillness is the ground only if the shaking has died down, or it hardly matters.
QUIETER = 0.2
SLOW_M_S = 1.0
NOISELESS_M2_S4 = 1e-8  # such an IMU is a simulation, whose stillness says nothing
HAND_M2_S4 = 3.0  # no hand shakes a vehicle more
SHAKING_MEMORY_S = 0.5
UNLIFTED_S = 0.3
# A landing comes to rest this soon after its rotors slow down, or the dying wind loses the filter.
# A VTOL pushes for longer, lost, before its wing carries it.
GLIDING_S = 2.5
STRUCK_S = 3.0  # for which an impact's own tumbling looks like flight

UNTOLD, LANDED, IN_AIR = range(3)
SURE, LIKELY, DISPUTED = range(3)


@dataclass(slots=True)
class Contact:
    supported: bool
    carried: bool  # supported, by the evidence of motion that no flight explains
    evidence: int  # how sure it is that a calm, supported vehicle is not in steady flight
    airspeed_m_s: float  # what the drag would make of the in-plane force
    rotors: int  # what they say about lift
    aloft_s: float  # in motion since the vehicle last stood; infinite if that is unknown
    flown_s: float  # how much of that had evidence of flight
    flight_shaking_m2_s4: float
    restless_s: float  # supported, but not calm
    struck_s: float  # since an impact, until it is seen to fly on or to stand
    winged: bool  # the autopilot says that it is no multirotor, or not now
    autopilot: int
    touched_down: bool  # the autopilot has just said so
    motion: Stillness
    lift: Lift


@kernel
def start_contact(contact: Contact) -> None:
    contact.supported = contact.carried = False
    contact.flown_s = contact.restless_s = contact.flight_shaking_m2_s4 = contact.struck_s = 0.0
    contact.touched_down, contact.aloft_s = contact.autopilot == LANDED, math.inf
    stillness.start_stillness(contact.motion)
    start_lift(contact.lift)


@kernel
def hold_landed(contact: Contact, landed: bool) -> None:
    contact.touched_down = contact.touched_down or (landed and contact.autopilot != LANDED)
    contact.autopilot = LANDED if landed else IN_AIR


@kernel
def decide(
    contact: Contact, events: Events, vehicle: Vehicle, window: Window, lost_s: float
) -> bool:
    """Set `supported`. True if the vehicle turns out to have long been flying."""
    motion, span_s = contact.motion, window.span_s
    stillness.watch(motion, window)
    flying = stillness.shows_flight(motion)
    overruled = contact.supported and flying  # whatever the rotors or the autopilot say
    mistaken = overruled and contact.restless_s > LATE_S
    if overruled:
        contact.supported = contact.carried = False
        contact.lift.flown_hover_rad_s = 0.0
    if overruled or (flying and contact.flown_s > SURELY_FLOWN_S):
        learn_hover_speed(contact.lift, window)
    if flying and contact.autopilot == LANDED and contact.flown_s > SURELY_FLOWN_S:
        note(events, Event.LANDED_IN_FLIGHT, 0.0)

    rotors = contact.rotors = rotor_state(contact.lift, vehicle, window.rotors)
    (ax, ay, _), (d_x, d_y) = motion.force_m_s2, vehicle.drag_intercept_m_s2
    contact.airspeed_m_s = math.hypot(ax - d_x, ay - d_y) / vehicle.drag_1_s
    contact.evidence = _evidence(contact, rotors, window.rotors.have_stood)
    shaking_m2_s4, lifted = sum(window.accel_variances), flying or rotors == LIFTING
    if lifted:
        share = span_s / (SHAKING_MEMORY_S + span_s)
        contact.flight_shaking_m2_s4 += share * (shaking_m2_s4 - contact.flight_shaking_m2_s4)
    watch_carrying(contact.lift, vehicle, window, rotors, contact.struck_s > 0.0)
    unlifted_s = contact.lift.unlifted_s
    may_glide = unlifted_s > 0.0 and max(unlifted_s, lost_s) > GLIDING_S
    supported = contact.supported = _is_supported(contact, rotors, shaking_m2_s4, may_glide)
    contact.carried = contact.carried and supported
    contact.flown_s = 0.0 if supported else contact.flown_s + span_s * lifted
    contact.restless_s = contact.restless_s + span_s if supported and not motion.calm_s else 0.0
    _time_take_off(contact, span_s, mistaken)
    if supported:
        contact.lift.unlifted_s = contact.struck_s = 0.0
        contact.lift.carrying_rad_s *= not is_calm(motion)  # a flag may say landed in a fall
    else:
        flies_on = flying and contact.struck_s > STRUCK_S
        contact.struck_s = contact.struck_s + span_s if contact.struck_s and not flies_on else 0.0
    return mistaken


@kernel
def is_unflown(contact: Contact, events: Events, window: Window) -> bool:
    """Whether it has not landed, and yet something else than the rotors holds it up."""
    quieter = NOISELESS_M2_S4 < sum(window.accel_variances) < QUIETER * contact.flight_shaking_m2_s4
    if contact.winged:
        note(events, Event.WINGED, 0.0)
    elif contact.lift.unlifted_s > UNLIFTED_S:
        note_unless_landing(events, Event.UNLIFTED, 0.0)
    elif contact.struck_s and quieter and is_calm(contact.motion):
        if contact.autopilot == IN_AIR or contact.rotors == LIFTING:  # else it is a hard landing
            note_unless_landing(events, Event.DOWN, 0.0)
    else:
        return False
    return True


@kernel
def is_lifting(contact: Contact) -> bool:
    return contact.aloft_s < LIFTING_S


@kernel
def is_clear(contact: Contact) -> bool:
    """Of the ground."""
    return not contact.supported and contact.aloft_s > TAKE_OFF_S


@kernel
def _time_take_off(contact: Contact, span_s: float, mistaken: bool) -> None:
    """An autopilot says take-off when the rotors spin up, which may be seconds early."""
    if mistaken:
        contact.aloft_s = math.inf
    elif contact.supported:  # one that never came to rest has not landed
        contact.aloft_s = 0.0 if contact.motion.calm_s else contact.aloft_s
    elif not contact.motion.calm_s or is_clear(contact):
        contact.aloft_s += span_s
    elif is_lifting(contact):
        contact.aloft_s += WAITING_SHARE * span_s


@kernel
def _is_supported(contact: Contact, rotors: int, shaking_m2_s4: float, may_glide: bool) -> bool:
    """By all but the first kind of evidence."""
    motion, still = contact.motion, contact.motion.still_s > STILL_S
    touched_down, contact.touched_down = contact.touched_down, False
    contact.carried = contact.carried and not still
    if contact.autopilot == LANDED:
        return touched_down or contact.supported or is_calm(motion)
    if contact.autopilot == IN_AIR or rotors == LIFTING:
        return False
    if still and rotors == STOPPED:
        return True
    if still and rotors == UNKNOWN and not contact.supported:
        quieter = shaking_m2_s4 < QUIETER * contact.flight_shaking_m2_s4
        slow = contact.airspeed_m_s < SLOW_M_S
        return shaking_m2_s4 > NOISELESS_M2_S4 and (contact.flown_s == 0.0 or quieter or slow)
    unpowered = rotors == STOPPED or (rotors == UNKNOWN and shaking_m2_s4 < HAND_M2_S4)
    if unpowered and contact.flown_s < SURELY_FLOWN_S and stillness.shows_carrying(motion):
        contact.carried = True
        return True
    if may_glide:  # on a wing, where it can be calm
        return still
    if rotors == SLOW:
        return contact.supported or is_calm(motion)
    if rotors == STOPPED:
        return contact.supported or motion.age_s < CALM_S
    return contact.supported and (motion.calm_s > 0.0 or contact.carried)


@kernel
def _evidence(contact: Contact, rotors: int, rotors_have_stood: bool) -> int:
    if contact.autopilot == LANDED:
        return DISPUTED if rotors == LIFTING else SURE
    if STOPPED <= rotors <= SLOW:
        return SURE if rotors_have_stood else DISPUTED
    return LIKELY
