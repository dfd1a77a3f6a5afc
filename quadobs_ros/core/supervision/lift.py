"""What the rotor speeds say about lift, and what is the matter with them."""

from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note, note_unless_landing
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.sensors.rotors import (
    FRESH_S,
    PLAUSIBLE_RATIO,
    STALE_S,
    RotorReading,
    is_plausible,
    thrust_ratio,
)
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.vehicle import Vehicle

MIN_HOVER_RAD_S = 130.0  # 1,240 rpm: rotors of a metre turn faster
LIFTING_RATIO = 0.9  # of the hover speed
USUAL_ROTORS = 4
MAX_CLOCK_OFFSET_S = 3.0
PERSISTENCE_S = 1.0
HOVER_MEMORY_S = 10.0

UNKNOWN, STOPPED, SLOW, TURNING, LIFTING = range(5)


@dataclass(slots=True)
class Lift:
    flown_hover_rad_s: float  # the hover speed as seen in flight, or 0
    carrying_rad_s: float  # the hover speed at which they have carried the vehicle, or 0
    unlifted_s: float  # since they have become too slow for that
    expected: int  # rotors
    lost_s: float
    implausible_s: float


@kernel
def start_lift(lift: Lift) -> None:
    lift.flown_hover_rad_s = lift.lost_s = lift.implausible_s = 0.0
    lift.carrying_rad_s = lift.unlifted_s = 0.0
    lift.expected = 0


@kernel
def rotor_state(lift: Lift, vehicle: Vehicle, rotors: RotorReading) -> int:
    if not rotors.heard or rotors.age_s > STALE_S:
        return UNKNOWN
    if rotors.turning == 0:
        return STOPPED
    hover_rad_s = _hover_rad_s(lift, vehicle)
    if hover_rad_s == 0.0:
        return SLOW if rotors.speed_rad_s < MIN_HOVER_RAD_S else TURNING
    if rotors.speed_rad_s > LIFTING_RATIO * hover_rad_s:
        return LIFTING
    return SLOW if rotors.speed_rad_s * PLAUSIBLE_RATIO < hover_rad_s else TURNING


@kernel
def _hover_rad_s(lift: Lift, vehicle: Vehicle) -> float:
    flown_rad_s, told_rad_s = lift.flown_hover_rad_s, vehicle.hover_rotor_speed_rad_s
    return min(flown_rad_s, told_rad_s) or max(flown_rad_s, told_rad_s)


@kernel
def watch_carrying(lift: Lift, vehicle: Vehicle, window: Window, state: int, struck: bool) -> None:
    """Rotors wind down through the speeds between, or stop at an impact. Telemetry just fails."""
    hover_rad_s = window.rotors.speed_rad_s / thrust_ratio(window.force_m_s2[2])
    if state == LIFTING and is_plausible(hover_rad_s / _hover_rad_s(lift, vehicle)):
        lift.carrying_rad_s = max(lift.carrying_rad_s, _hover_rad_s(lift, vehicle))
    if state != UNKNOWN and hover_rad_s * PLAUSIBLE_RATIO >= lift.carrying_rad_s:
        lift.unlifted_s = 0.0
    elif lift.unlifted_s or state > STOPPED or (state == STOPPED and struck):
        lift.unlifted_s += window.span_s


@kernel
def learn_hover_speed(lift: Lift, window: Window) -> None:
    """In certain flight only. It tells idling from flight when the configured speed cannot."""
    if window.rotors.turning and window.rotors.age_s < STALE_S:
        hover_rad_s = window.rotors.speed_rad_s / thrust_ratio(window.force_m_s2[2])
        # It falls fast: too high a value would take flight for idling.
        falls = hover_rad_s * PLAUSIBLE_RATIO < lift.flown_hover_rad_s
        memory_s = FRESH_S if falls else HOVER_MEMORY_S
        share = window.span_s / (memory_s + window.span_s) if lift.flown_hover_rad_s else 1.0
        lift.flown_hover_rad_s += share * (hover_rad_s - lift.flown_hover_rad_s)


@kernel
def check_rotors(
    lift: Lift, events: Events, vehicle: Vehicle, window: Window, airborne: bool
) -> None:
    rotors, hover_rad_s = window.rotors, vehicle.hover_rotor_speed_rad_s
    if lift.unlifted_s and airborne:  # which has its own finding
        return
    if rotors.age_s > STALE_S:
        if rotors.heard and airborne:  # many ESCs fall silent once they stop
            note(events, Event.ROTORS_STALE, rotors.age_s)
        elif not rotors.heard and hover_rad_s > 0.0:
            note(events, Event.ROTORS_MISSING, rotors.age_s)
        return
    if not rotors.heard:
        return
    if abs(rotors.stamp_s - window.t_s) > MAX_CLOCK_OFFSET_S:
        note(events, Event.ROTOR_CLOCK, rotors.stamp_s - window.t_s)

    lift.expected = max(lift.expected, rotors.turning, min(rotors.slots, USUAL_ROTORS))
    lost = airborne and rotors.turning < lift.expected
    lift.lost_s = lift.lost_s + window.span_s if lost else 0.0
    if lift.lost_s > FRESH_S:
        note_unless_landing(events, Event.ROTOR_READING_LOST, lift.expected - rotors.turning)
    if lift.lost_s > HOVER_MEMORY_S and rotors.turning >= USUAL_ROTORS:
        lift.expected = rotors.turning  # it was a glitch in a spare slot

    by_thrust_rad_s = hover_rad_s * thrust_ratio(window.force_m_s2[2])
    ratio = rotors.speed_rad_s / by_thrust_rad_s if hover_rad_s else 1.0
    implausible = rotors.turning > 0 and not is_plausible(ratio)
    lift.implausible_s = lift.implausible_s + window.span_s if implausible else 0.0
    if lift.implausible_s > PERSISTENCE_S:
        if airborne:
            note_unless_landing(events, Event.ROTOR_SCALE, ratio)
        elif not (rotors.have_stood or lift.flown_hover_rad_s):
            note(events, Event.ROTORS_SLOW, ratio)
