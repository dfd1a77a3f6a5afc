"""How much of the in-plane force may be no drag: a load's, a tether's, a wall's, the ground's.

Once it is steady, no filter can tell such a force from the drag. So what has been seen of one goes
on into the published variances.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note_unless_landing
from quadobs_ros.core.filter.belief import Belief
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.supervision.contact import Contact, is_clear
from quadobs_ros.core.vectors import Vector, horizontal, length, lerp, minus
from quadobs_ros.core.vehicle import Vehicle

MEMORY_S = 60.0
AIDED_MEMORY_S = 2.0  # an aid takes the force into the wind
SHARE = 0.6  # of a suspect force, as 1σ
WEIGHING_S = 5.0
NOTABLE_WEIGHT = 0.05  # a change in that time, as a share
FAST_M_S, FAST_MEMORY_S = 20.0, 15.0  # fast air lifts, which at this speed may pass for any weight
PULL_PER_WEIGHT = 2.0  # of a tether, sideways over downwards
PUSH_M_S2, PUSH_SIGMAS = 0.35, 6.0  # a miss past both together is none of this flight's gusts
LEARNING_S, GUSTS_MEMORY_S = 5.0, 30.0
NOTABLE_LOAD = 0.15
SWING_RAD = 0.07  # 1σ, of a load that may hang on a string

NONE, MISFITS, LOST = range(3)  # how the filter is strained


@dataclass(slots=True)
class Outside:
    suspect_m_s2: float  # fading
    sigma_m_s2: float
    usual_lightness: float  # low-passed; 0 until the rotors have told it
    usual_force_m_s2: Vector
    usual_miss_m2_s4: float  # the mean square of the drag's
    flown_s: float
    fastest_m_s: float  # fading


@kernel
def watch_outside(
    o: Outside,
    events: Events,
    vehicle: Vehicle,
    contact: Contact,
    belief: Belief,
    miss_m_s2: Vector,
    strain: int,
    aided: bool,
    span_s: float,
) -> None:
    side_m_s2 = contact.airspeed_m_s * vehicle.drag_1_s
    if belief.aided:  # and so the steady part of that is known for the wind's
        side_m_s2 = min(side_m_s2, 2.0 * length(miss_m_s2))
    o.suspect_m_s2 *= math.exp(-span_s / (AIDED_MEMORY_S if aided else MEMORY_S))
    o.fastest_m_s = max(o.fastest_m_s * math.exp(-span_s / FAST_MEMORY_S), length(belief.air_m_s))
    lift = (o.fastest_m_s / FAST_M_S) ** 2  # as a share of the weight
    pull_m_s2 = _pull_m_s2(o, events, contact.motion.force_m_s2, belief.lightness, lift, span_s)
    o.flown_s = o.flown_s + span_s if is_clear(contact) else 0.0
    pull_m_s2 = max(pull_m_s2, _push_m_s2(o, events, length(miss_m_s2), span_s))
    o.suspect_m_s2 = max(o.suspect_m_s2, pull_m_s2 if strain == NONE else side_m_s2)
    if strain == LOST:  # what the force adds to the velocity meanwhile goes unseen
        o.suspect_m_s2 = min(o.suspect_m_s2 + vehicle.drag_1_s * side_m_s2 * span_s, GRAVITY_M_S2)
    if contact.supported:
        o.suspect_m_s2 = 0.0
    load = max(1.0 - NOTABLE_WEIGHT - lift - belief.lightness, 0.0) if belief.lightness else 0.0
    if load > NOTABLE_LOAD - NOTABLE_WEIGHT:
        note_unless_landing(events, Event.WEIGHT_CHANGED, 1.0 / belief.lightness)
    lying_m_s2 = side_m_s2 if contact.struck_s else 0.0
    o.sigma_m_s2 = SHARE * max(o.suspect_m_s2, lying_m_s2) + SWING_RAD * load * GRAVITY_M_S2


@kernel
def _pull_m_s2(
    o: Outside, events: Events, force_m_s2: Vector, lightness: float, lift: float, span_s: float
) -> float:
    """The in-plane force that has come along with a change of weight."""
    share = span_s / (WEIGHING_S + span_s) if o.usual_lightness and lightness else 1.0
    o.usual_lightness += share * (lightness - o.usual_lightness)
    o.usual_force_m_s2 = lerp(o.usual_force_m_s2, force_m_s2, share)
    change = o.usual_lightness / lightness - 1.0 if lightness else 0.0
    if abs(change) < max(NOTABLE_WEIGHT, lift):
        return 0.0
    note_unless_landing(events, Event.WEIGHT_CHANGED, 1.0 / lightness)
    side_m_s2 = length(horizontal(minus(force_m_s2, o.usual_force_m_s2)))
    return PULL_PER_WEIGHT * min(side_m_s2, abs(change) * GRAVITY_M_S2)


@kernel
def _push_m_s2(o: Outside, events: Events, miss_m_s2: float, span_s: float) -> float:
    """A force that comes at once. The filter takes about half of it for a gust as it comes."""
    usual_m2_s4 = PUSH_M_S2**2 + PUSH_SIGMAS**2 * o.usual_miss_m2_s4
    pushed = o.flown_s > LEARNING_S and miss_m_s2**2 > usual_m2_s4
    share = span_s / (GUSTS_MEMORY_S if pushed else min(o.flown_s, GUSTS_MEMORY_S) + span_s)
    o.usual_miss_m2_s4 += share * (miss_m_s2**2 - o.usual_miss_m2_s4)
    if pushed:
        note_unless_landing(events, Event.PUSHED, miss_m_s2)
    return 2.0 * miss_m_s2 * pushed
