"""What holds the vehicle up in a window, and what the filter remembers of that."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.vectors import ZERO, Vector

# In the first four it is not the rotors; RIDING is standing on something that accelerates. PUSHED
# is flight with some other force beside the drag, and in COASTING the drag tells nothing: a fall,
# or the moment of take-off.
STILL, STANDING, RIDING, CARRIED, FLYING, PUSHED, COASTING = range(7)

RESTLESS_RAD_S = 0.03  # slower tilting may be noise
WAITING_SHARE = 0.1  # a flag says take-off seconds early, so time counts less until then
TILTED_RAD = 0.01  # until the vehicle tilts, nothing shows the drag's scale or that it flies
CLEAR_S = 2.0  # after a take-off, until the wind is known well enough to learn the drag
FOUND_S = 0.2  # and after a start in mid-air, until the tilt is


@dataclass(slots=True)
class Progress:
    age_s: float  # since the start
    flown_s: float  # since it was last supported
    tilted_rad: float  # in that time
    risen_s: float  # and how much of it was surely in the air
    stood_s: float  # since it last moved
    fastest_rad_s: Vector  # about each axis, so far
    has_stood: bool
    has_been_still: bool
    knows_ground: bool  # it has stood or been aided. Otherwise the wind is 0 and v the airspeed
    aided: bool  # in this flight
    taught: bool  # and since the drag could be learnt


class Changes(NamedTuple):
    """What happens in this window for the first time."""

    lands: bool
    stills: bool
    lifts: bool
    learns: bool
    fastest_before_rad_s: Vector


@kernel
def start_progress(p: Progress) -> None:
    p.age_s = p.flown_s = p.tilted_rad = p.risen_s = p.stood_s = 0.0
    p.fastest_rad_s = ZERO
    p.has_stood = p.has_been_still = p.knows_ground = p.aided = p.taught = False


@kernel
def advance(p: Progress, window: Window, regime: int, shaken: bool) -> Changes:
    """No tilting counts while `shaken`, or the damage of a fault would be learnt as drag."""
    aloft, could_learn, span_s = regime > CARRIED, can_learn(p), window.span_s
    if aloft and p.flown_s > 0.0:
        rate_rad_s = math.hypot(window.rate_rad_s[0], window.rate_rad_s[1])
        p.tilted_rad += max(rate_rad_s - RESTLESS_RAD_S, 0.0) * span_s * (not shaken)
        p.risen_s += span_s if has_tilted(p) else WAITING_SHARE * span_s
    changes = Changes(
        not aloft and (p.flown_s > 0.0 or p.age_s == 0.0),
        regime == STILL and not p.has_been_still,
        aloft and p.flown_s == 0.0 and p.has_stood,
        can_learn(p) and not could_learn,
        p.fastest_rad_s,
    )
    (x, y, z), (roll, pitch, yaw) = p.fastest_rad_s, window.rate_rad_s
    p.fastest_rad_s = max(x, abs(roll)), max(y, abs(pitch)), max(z, abs(yaw))
    p.stood_s = p.stood_s + span_s if regime <= RIDING else 0.0
    p.age_s += span_s
    p.flown_s += span_s
    if not aloft:
        p.flown_s = p.tilted_rad = p.risen_s = 0.0
        p.aided = p.taught = False
    p.has_stood = p.has_stood or not aloft
    p.has_been_still = p.has_been_still or regime == STILL
    p.knows_ground = p.knows_ground or p.has_stood
    return changes


@kernel
def has_tilted(p: Progress) -> bool:
    return p.tilted_rad > TILTED_RAD


@kernel
def can_learn(p: Progress) -> bool:
    """The drag's scale and the mass."""
    return has_tilted(p) and p.risen_s > (CLEAR_S if p.has_stood else FOUND_S)
