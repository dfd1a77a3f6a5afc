"""The log of what went wrong, to which every stage adds. `findings` words it."""

import enum
from dataclasses import dataclass
from typing import Annotated

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.vectors import Vector

ACTIVE_S = 3.0  # an event counts as present for this long
LANDING_S = 5.0  # the longest from leaving the wind above the ground until that is recognised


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
    AID_REJECTED = enum.auto()


EVENTS = len(Event)
# Every touchdown causes some of these, and so may a take-off.
OF_GROUND_CONTACT = tuple(
    Event[name].value
    for name in (
        "SPIKE", "GYRO_AXES", "ACCEL_CLIPPED", "ROTOR_READING_LOST", "ROTOR_SCALE", "UNLIFTED",
        "DOWN", "WEIGHT_CHANGED", "PUSHED", "JOLT", "LOST_TRACK", "MISFIT", "AID_REJECTED",
    )
)  # fmt: skip


@dataclass(slots=True)
class Events:
    elapsed_s: float  # time stepped through; it neither jumps nor goes back
    stamp_s: float  # the IMU's, at the end of the latest window
    taken: int
    strays_confirmed: int  # so they began a time jump, which has its own event
    has_lifted: bool  # the accelerometer has shown it, so its unit and axes are right
    no_thrust_m_s2: Vector  # the specific force at the latest NO_THRUST, in the IMU's own axes
    count: Annotated[Floats, EVENTS]
    last_s: Annotated[Floats, EVENTS]
    first_stamp_s: Annotated[Floats, EVENTS]
    last_stamp_s: Annotated[Floats, EVENTS]
    value: Annotated[Floats, EVENTS]  # the latest size, in the unit that its finding names
    reported: Annotated[Floats, EVENTS]  # how many of those have not been excused
    first_s: Annotated[Floats, EVENTS]  # of those


@kernel
def note(events: Events, event: Event, value: float) -> None:
    i = event.value
    if not events.reported[i]:
        events.first_s[i], events.first_stamp_s[i] = events.elapsed_s, events.stamp_s
    events.count[i] += 1.0
    events.reported[i] += 1.0
    events.last_s[i], events.last_stamp_s[i] = events.elapsed_s, events.stamp_s
    events.value[i] = value


@kernel
def excuse_ground_contact(events: Events, within_s: float) -> None:
    """What began with a touch of the ground was no fault. It stays counted, but is not reported."""
    for i in OF_GROUND_CONTACT:
        if events.elapsed_s - events.first_s[i] < within_s:
            events.reported[i] = 0.0
