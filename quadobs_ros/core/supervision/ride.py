"""Landed need not be at rest. On a truck or a ship the force turns, and the gyro shows no turn."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.belief import Belief
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.supervision.contact import Contact
from quadobs_ros.core.supervision.stillness import CALM_RATE_RAD_S, is_calm
from quadobs_ros.core.vectors import cross, length, unit

APART_M_S2, SIGMAS = 0.25, 3.0  # the force is past both together from where η has gravity
AGREED_S = 0.5  # before a ride
OVER_S = 2.0  # of agreement, which ends one
NOTABLE_S = 1.0
MAX_GAIN_M_S = 40.0  # no truck gains more, so then it is the tilt that is wrong
MAX_RIDE_S = 30.0
MEMORY_S = 20.0


@dataclass(slots=True)
class Ride:
    riding_s: float
    agreed_s: float
    gain_m_s: float
    doubt_m_s2: float  # the most that the force has been apart, fading


@kernel
def start_ride(r: Ride) -> None:
    r.riding_s = r.agreed_s = r.gain_m_s = 0.0


@kernel
def watch_ride(r: Ride, events: Events, contact: Contact, belief: Belief, span_s: float) -> bool:
    """True if it has gone on for too long to be one."""
    motion = contact.motion
    r.doubt_m_s2 *= math.exp(-span_s / MEMORY_S)
    tilting = math.hypot(motion.rate_rad_s[0], motion.rate_rad_s[1]) > CALM_RATE_RAD_S
    if tilting or not contact.supported:
        start_ride(r)
        return False
    apart_m_s2 = length(cross(motion.force_m_s2, unit(belief.eta)))
    sigma_m_s2 = GRAVITY_M_S2 * math.sqrt(belief.own_tilt_variance_rad2)
    is_apart = apart_m_s2 > APART_M_S2 + (0.0 if r.riding_s else SIGMAS * sigma_m_s2)
    if (is_apart and r.agreed_s > AGREED_S) or (r.riding_s and r.agreed_s < OVER_S):
        r.riding_s, r.gain_m_s = r.riding_s + span_s, r.gain_m_s + apart_m_s2 * span_s
    else:
        r.riding_s = r.gain_m_s = 0.0
    r.agreed_s = 0.0 if is_apart else r.agreed_s + span_s
    if is_apart and (r.riding_s or is_calm(motion)):
        r.doubt_m_s2 = max(r.doubt_m_s2, apart_m_s2)
    if is_apart and r.riding_s > NOTABLE_S:
        note(events, Event.RIDING, apart_m_s2)
    return r.gain_m_s > MAX_GAIN_M_S or r.riding_s > MAX_RIDE_S
