"""Guards the rotor speeds: padding, signs, wild readings, age, and a scale that cannot be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.vehicle import Vehicle

MAX_SPEED_RAD_S = 1e6
OUTLIER_RATIO = 2.5  # between two rotors
FRESH_S = 0.12
STALE_S = 2.5
# Thrust goes with the square of rotor speed, so the accelerometer checks the speeds.
PLAUSIBLE_RATIO = 1.6
MIN_THRUST_RATIO = 0.3


@dataclass(slots=True)
class Rotors:
    received: bool
    age_s: float  # by the IMU's clock, since the latest reading or else since the start
    period_s: float
    stamp_s: float
    speed_rad_s: float  # mean of those that turn
    turning: int
    slots: int
    have_stood: bool  # so slow rotors are idling, and no sign of a wrong scale
    sum_rad_s: float  # of the readings in this window
    readings: int


class RotorReading(NamedTuple):
    """What the rotor speeds of one window tell the filter."""

    drag_ratio: float  # c(t)/c̄, were the mass as calibrated
    speed_ratio: float  # the window's mean speed over that at hover; 0 unless it can be trusted


@kernel
def start_rotors(rotors: Rotors, keep_reading: bool) -> None:
    rotors.period_s = rotors.sum_rad_s = 0.0
    rotors.readings = 0
    if not keep_reading:
        rotors.received = rotors.have_stood = False
        rotors.age_s = rotors.speed_rad_s = 0.0


@sample_kernel
def hold_speeds(rotors: Rotors, events: Events, t_s: float, speeds_rad_s: Sequence[float]) -> None:
    total = fastest = 0.0
    slowest = MAX_SPEED_RAD_S
    turning = stopped = 0
    for signed in speeds_rad_s:
        speed = abs(signed)
        if speed == 0.0:
            stopped += 1
        elif speed < MAX_SPEED_RAD_S:
            total += speed
            turning += 1
            if speed > fastest:
                fastest = speed
            if speed < slowest:
                slowest = speed
    if turning + stopped == 0:
        note(events, Event.ROTORS_UNUSABLE, 0.0)
        return
    if turning > 2 and fastest > OUTLIER_RATIO * slowest:
        total, turning = _majority(speeds_rad_s, total, turning)
    if rotors.received:
        rotors.period_s += 0.05 * (rotors.age_s - rotors.period_s)
    rotors.received, rotors.age_s, rotors.stamp_s = True, 0.0, t_s
    rotors.turning, rotors.slots = turning, len(speeds_rad_s)
    rotors.speed_rad_s = total / turning if turning else 0.0
    rotors.have_stood = rotors.have_stood or turning == 0
    rotors.sum_rad_s += rotors.speed_rad_s
    rotors.readings += 1


@kernel
def _majority(speeds_rad_s: Sequence[float], total: float, turning: int) -> tuple[float, int]:
    """The sum and count of the most readings that agree, or those given if these are too few."""
    best_total, best = 0.0, 0
    for signed in speeds_rad_s:
        top, group_total, group = abs(signed), 0.0, 0
        for other in speeds_rad_s:
            if 0.0 < abs(other) <= top < min(OUTLIER_RATIO * abs(other), MAX_SPEED_RAD_S):
                group_total += abs(other)
                group += 1
        if group > best or (group == best and group_total > best_total):
            best_total, best = group_total, group
    # Half of the rotors may well be slow in a flip, but not near to a stop.
    rest = total - best_total
    if 2 * best > turning or (2 * best == turning and best_total > OUTLIER_RATIO**2 * rest):
        return best_total, best
    return total, turning


@kernel
def close_rotors(rotors: Rotors, vehicle: Vehicle, thrust_m_s2: float) -> RotorReading:
    ratio = 0.0
    if rotors.readings and vehicle.hover_rotor_speed_rad_s > 0.0:
        ratio = rotors.sum_rad_s / (rotors.readings * vehicle.hover_rotor_speed_rad_s)
    rotors.sum_rad_s, rotors.readings = 0.0, 0
    return RotorReading(
        drag_ratio(rotors, vehicle, thrust_m_s2),
        ratio if is_plausible(ratio / thrust_ratio(thrust_m_s2)) else 0.0,
    )


@kernel
def drag_ratio(rotors: Rotors, vehicle: Vehicle, thrust_m_s2: float) -> float:
    """The paper's c(t)/c̄: by the rotor speeds where they agree with the thrust."""
    by_thrust = thrust_ratio(thrust_m_s2)
    limit_s = FRESH_S if vehicle.drag_follows_thrust else STALE_S
    if vehicle.hover_rotor_speed_rad_s > 0.0 and rotors.age_s < limit_s:
        by_speed = rotors.speed_rad_s / vehicle.hover_rotor_speed_rad_s
        if is_plausible(by_speed / by_thrust):
            return by_speed
    return by_thrust if vehicle.drag_follows_thrust else 1.0


@kernel
def thrust_ratio(thrust_m_s2: float) -> float:
    """The rotor speed that gives this thrust, over that at hover."""
    return math.sqrt(max(thrust_m_s2 / GRAVITY_M_S2, MIN_THRUST_RATIO**2))


@kernel
def is_plausible(ratio: float) -> bool:
    return 1.0 / PLAUSIBLE_RATIO < ratio < PLAUSIBLE_RATIO
