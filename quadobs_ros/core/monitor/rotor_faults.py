"""Warnings about the rotor speeds. The filter goes on without those that it cannot use."""

from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.sensors.rotors import FRESH_S, STALE_S, Rotors, is_plausible, thrust_ratio
from quadobs_ros.core.vehicle import Vehicle

USUAL_ROTORS = 4
MAX_CLOCK_OFFSET_S = 3.0
PERSISTENCE_S = 1.0
GLITCH_S = 10.0  # a fifth rotor that is gone for this long was a glitch in a spare slot


@dataclass(slots=True)
class RotorFaults:
    expected: int  # rotors
    lost_s: float
    implausible_s: float


@kernel
def start_rotor_faults(f: RotorFaults) -> None:
    f.expected, f.lost_s, f.implausible_s = 0, 0.0, 0.0


@kernel
def check_rotors(
    f: RotorFaults,
    events: Events,
    vehicle: Vehicle,
    rotors: Rotors,
    imu: ImuDelta,
    flying: bool,
    has_flown: bool,
) -> None:
    hover_rad_s = vehicle.hover_rotor_speed_rad_s
    if not rotors.received:
        if rotors.age_s > STALE_S and hover_rad_s > 0.0:
            note(events, Event.ROTORS_MISSING, rotors.age_s)
        return
    if rotors.age_s > STALE_S:
        if flying:  # many ESCs fall silent once they stop
            note(events, Event.ROTORS_STALE, rotors.age_s)
        return
    if abs(rotors.stamp_s - imu.t_s) > MAX_CLOCK_OFFSET_S:
        note(events, Event.ROTOR_CLOCK, rotors.stamp_s - imu.t_s)

    f.expected = max(f.expected, rotors.turning, min(rotors.slots, USUAL_ROTORS))
    f.lost_s = f.lost_s + imu.span_s if flying and rotors.turning < f.expected else 0.0
    if f.lost_s > FRESH_S:
        note(events, Event.ROTOR_READING_LOST, f.expected - rotors.turning)
    if f.lost_s > GLITCH_S and rotors.turning >= USUAL_ROTORS:
        f.expected = rotors.turning

    by_thrust_rad_s = hover_rad_s * thrust_ratio(imu.force_m_s2[2])
    ratio = rotors.speed_rad_s / by_thrust_rad_s if hover_rad_s and rotors.turning else 1.0
    may_idle = not flying and (rotors.have_stood or has_flown)
    f.implausible_s = 0.0 if may_idle or is_plausible(ratio) else f.implausible_s + imu.span_s
    if f.implausible_s > PERSISTENCE_S:
        note(events, Event.ROTOR_SCALE if flying else Event.ROTORS_SLOW, ratio)
