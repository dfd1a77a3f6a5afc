"""An outside velocity, from GNSS or VIO: the mean of those that come in a window."""

import math
from dataclasses import dataclass

from quadobs_ros.core.intake.window import AidReading, Sums
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import MAX_SPEED_M_S
from quadobs_ros.core.vectors import ZERO, Vector, cross, length, minus, plus, turned
from quadobs_ros.core.vehicle import Vehicle


@dataclass(slots=True)
class Aid:
    """Sums over the window's readings."""

    readings: int
    variance_m2_s2: float
    velocity_m_s: Vector  # less the kick until each came
    time_s: float  # since the window opened


@kernel
def start_aid(aid: Aid) -> None:
    aid.readings, aid.variance_m2_s2, aid.velocity_m_s, aid.time_s = 0, 0.0, ZERO, 0.0


@kernel
def hold_aid(
    aid: Aid, sums: Sums, vehicle: Vehicle, velocity_m_s: Vector, variance_m2_s2: float
) -> None:
    """The velocity over the ground at the latest sample, in body axes."""
    if not (length(velocity_m_s) < MAX_SPEED_M_S and 0.0 < variance_m2_s2 < math.inf):
        return
    at_imu_m_s = plus(velocity_m_s, cross(sums.rate_rad_s, vehicle.imu_position_m), 1.0)
    unkicked_m_s = minus(turned(sums.turn, at_imu_m_s), sums.kick_m_s)
    aid.readings += 1
    aid.variance_m2_s2 += variance_m2_s2
    aid.velocity_m_s = plus(aid.velocity_m_s, unkicked_m_s, 1.0)
    aid.time_s += sums.span_s


@kernel
def close_aid(aid: Aid, sums: Sums) -> AidReading:
    """Readings this close share their errors, so their mean is no surer than one."""
    share = 1.0 / max(aid.readings, 1)
    reading = AidReading(
        share * aid.variance_m2_s2,
        plus(sums.kick_m_s, aid.velocity_m_s, share),
        sums.span_s - share * aid.time_s,
    )
    start_aid(aid)
    return reading
