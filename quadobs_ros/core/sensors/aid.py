"""An outside velocity, from GNSS or VIO: the latest in a window, and how old it is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import MAX_SPEED_M_S
from quadobs_ros.core.vectors import Vector
from quadobs_ros.core.vehicle import Vehicle

LOST_M_S = 3.0  # a σ past this is a tracker's way to say that it knows nothing
LEAST_M_S = 0.02
MAX_AGE_S, MAX_HEADING_AGE_S = 1.2, 0.3
# A stamp that is further than these from the IMU's is on another clock.
AHEAD_S, BEHIND_S = 0.2, 5.0


class AidReading(NamedTuple):
    variance_m2_s2: float  # along x and along y; 0 where there is no reading
    z_variance_m2_s2: float  # infinite where z is not told
    velocity_m_s: Vector  # over the ground
    is_level: bool  # its axes turn with the heading, but do not tilt
    age_s: float  # at the window's end
    has_heading: bool
    heading_rad: float
    heading_age_s: float


@dataclass(slots=True)
class AidBuffer:
    received: bool  # ever
    variance_m2_s2: float
    z_variance_m2_s2: float
    velocity_m_s: Vector
    is_level: bool
    stamp_s: float
    arrival_s: float  # by the IMU's clock
    has_heading: bool
    heading_rad: float
    heading_s: float


@kernel
def hold_aid(
    aid: AidBuffer, vehicle: Vehicle, now_s: float, t_s: float, row: Sequence[float]
) -> None:
    """`row` has the fields of measurements.AID_COLUMNS. What says nothing is left out."""
    u, v, w, sigma_m_s, z_sigma_m_s = row[0], row[1], row[2], row[3], row[4]
    sigma_m_s = max(sigma_m_s, LEAST_M_S) if sigma_m_s > 0.0 else vehicle.aid_stddev_m_s
    z_sigma_m_s = max(z_sigma_m_s, LEAST_M_S) if z_sigma_m_s > 0.0 else sigma_m_s
    if not (abs(w) < MAX_SPEED_M_S and z_sigma_m_s < LOST_M_S):
        w, z_sigma_m_s = 0.0, math.inf
    if math.hypot(u, v) < MAX_SPEED_M_S and sigma_m_s < LOST_M_S:
        aid.received, aid.velocity_m_s, aid.is_level = True, (u, v, w), row[5] > 0.5
        aid.variance_m2_s2, aid.z_variance_m2_s2 = sigma_m_s * sigma_m_s, z_sigma_m_s * z_sigma_m_s
        aid.stamp_s, aid.arrival_s = t_s, now_s


@kernel
def hold_heading(aid: AidBuffer, now_s: float, t_s: float, yaw_rad: float) -> None:
    is_on_clock = -AHEAD_S < now_s - t_s < BEHIND_S
    if abs(yaw_rad) < 1e3 and not (is_on_clock and now_s - t_s > MAX_HEADING_AGE_S):
        aid.has_heading, aid.heading_rad = True, yaw_rad
        aid.heading_s = t_s if is_on_clock else now_s


@kernel
def close_aid(aid: AidBuffer, events: Events, now_s: float) -> AidReading:
    """Readings this close share their errors, so the earlier ones would add little."""
    variance_m2_s2, late_s = aid.variance_m2_s2, aid.arrival_s - aid.stamp_s
    aid.variance_m2_s2 = 0.0
    if not -AHEAD_S < late_s < BEHIND_S:
        if variance_m2_s2 and 0.0 < abs(aid.stamp_s) < math.inf:
            note(events, Event.AID_CLOCK, -late_s)
        late_s = 0.0
    elif variance_m2_s2 and late_s > MAX_AGE_S:
        note(events, Event.AID_LATE, late_s)
        variance_m2_s2 = 0.0
    age_s = now_s - aid.arrival_s + late_s
    has_heading, aid.has_heading = aid.has_heading and abs(now_s - aid.heading_s) < MAX_AGE_S, False
    return AidReading(
        variance_m2_s2 if age_s < 2 * MAX_AGE_S else 0.0,  # or the IMU's clock has jumped
        aid.z_variance_m2_s2,
        aid.velocity_m_s,
        aid.is_level,
        age_s,
        has_heading,
        aid.heading_rad,
        now_s - aid.heading_s,
    )
