"""The log of what went wrong, to which every stage adds. `supervision.findings` words it."""

import enum
from dataclasses import dataclass
from typing import Annotated

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.vectors import Vector

ACTIVE_S = 3.0  # an event counts as present for this long
LANDING_S = 3.5  # the longest from a touchdown until the ground is recognised


class Event(enum.IntEnum):
    """In lower case, its name is the code of its finding."""

    BAD_STAMP = 0
    REPEATED_STAMP = enum.auto()
    REORDERED = enum.auto()
    STRAY_STAMP = enum.auto()
    TIME_REVERSED = enum.auto()
    GAP = enum.auto()
    IMU_SLOW = enum.auto()
    IMU_FAST = enum.auto()

    NOT_FINITE = enum.auto()
    ACCEL_RANGE = enum.auto()
    GYRO_RANGE = enum.auto()
    SPIKE = enum.auto()
    ACCEL_CLIPPED = enum.auto()
    GYRO_CLIPPED = enum.auto()
    FROZEN = enum.auto()
    NO_THRUST = enum.auto()
    ACCEL_SCALE = enum.auto()
    GYRO_UNIT = enum.auto()
    GYRO_AXES = enum.auto()

    ROTORS_MISSING = enum.auto()
    ROTORS_UNUSABLE = enum.auto()
    ROTORS_STALE = enum.auto()
    ROTOR_READING_LOST = enum.auto()
    ROTOR_SCALE = enum.auto()
    ROTORS_SLOW = enum.auto()
    ROTOR_CLOCK = enum.auto()
    LANDED_IN_FLIGHT = enum.auto()

    CARRIED = enum.auto()
    RIDING = enum.auto()
    WINGED = enum.auto()
    UNLIFTED = enum.auto()
    DOWN = enum.auto()
    WEIGHT_CHANGED = enum.auto()
    PUSHED = enum.auto()
    SLOPE_OR_FLIGHT = enum.auto()
    JOLT = enum.auto()
    LOST_TRACK = enum.auto()
    MISFIT = enum.auto()
    DRAG_SCALE = enum.auto()
    PAPER_DISAGREES = enum.auto()

    AID_CLOCK = enum.auto()
    AID_LATE = enum.auto()
    AID_LAG = enum.auto()
    AID_JUMPED = enum.auto()
    AID_RUNS_AWAY = enum.auto()
    AID_FROZEN = enum.auto()
    AID_AXES = enum.auto()


EVENTS = len(Event)


@dataclass(slots=True)
class Events:
    elapsed_s: float  # time stepped through; it neither leaps nor goes back
    stamp_s: float  # the IMU's, at the end of the latest window
    taken: int
    strays_confirmed: int  # so they began a leap, which has its own event
    has_lifted: bool  # the accelerometer has shown it, so its unit and axes are right
    no_thrust_m_s2: Vector  # the specific force at the latest NO_THRUST, in the IMU's own axes
    count: Annotated[Floats, EVENTS]
    last_s: Annotated[Floats, EVENTS]
    first_stamp_s: Annotated[Floats, EVENTS]
    last_stamp_s: Annotated[Floats, EVENTS]
    value: Annotated[Floats, EVENTS]  # the latest size, in the unit that its finding names
    held: Annotated[Floats, EVENTS]  # how many of each wait to see whether the vehicle lands
    held_stamp_s: Annotated[Floats, (EVENTS, 2)]  # the first and the last of those
    held_s: float  # how much longer they wait


@kernel
def note(events: Events, event: Event, value: float) -> None:
    _count(events, event.value, 1.0, events.stamp_s, events.stamp_s)
    events.value[event.value] = value


@kernel
def note_unless_landing(events: Events, event: Event, value: float) -> None:
    """For what every touchdown causes. It counts only if the vehicle flies on."""
    if not events.held[event.value]:
        events.held_stamp_s[event.value, 0] = events.stamp_s
    events.held_stamp_s[event.value, 1] = events.stamp_s
    events.held[event.value] += 1.0
    events.value[event.value] = value
    if events.held_s <= 0.0:
        events.held_s = LANDING_S


@kernel
def pass_time(events: Events, span_s: float, stamp_s: float, on_ground: bool) -> None:
    events.elapsed_s, events.stamp_s = events.elapsed_s + span_s, stamp_s
    if events.held_s <= 0.0:
        return
    events.held_s = 0.0 if on_ground else events.held_s - span_s
    if events.held_s <= 0.0:
        for i in range(EVENTS):
            if events.held[i] and not on_ground:
                first_s, last_s = events.held_stamp_s[i, 0], events.held_stamp_s[i, 1]
                _count(events, i, events.held[i], first_s, last_s)
            events.held[i] = 0.0


@kernel
def _count(events: Events, i: int, count: float, first_s: float, last_s: float) -> None:
    if not events.count[i]:
        events.first_stamp_s[i] = first_s
    events.count[i] += count
    events.last_s[i], events.last_stamp_s[i] = events.elapsed_s, last_s
