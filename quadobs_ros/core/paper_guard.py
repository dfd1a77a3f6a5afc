"""The paper's observer inside the Estimator.

The filter always runs beside it, as the judge of its errors. The paper's state is set from the
filter's on the ground, after a fault, and once a disturbance has given way to perfectly steady
flight, where the two models agree. It is never set otherwise.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core import paper
from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.output import Output
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.monitor.flight_state import is_on_ground
from quadobs_ros.core.monitor.monitors import Monitors
from quadobs_ros.core.monitor.status import CONVERGING, FAULT, Status
from quadobs_ros.core.vectors import ZERO, Vector, angle_rad, unit
from quadobs_ros.core.vehicle import Vehicle

MAX_STATE = 1e6
HANDED_BACK_S = 3.0  # after a fault; at low gains it could not work off a start's error
STEADY_S, CAUGHT_UP_S = 1.5, 5.0
MAX_TILT_APART_RAD = 0.1
MAX_VELOCITY_APART_M_S = 1.0


@dataclass(slots=True)
class Paper:
    x: paper.State
    y: paper.Measured  # at the latest sample
    disturbed: bool  # since it last caught up
    following_s: float  # for how much longer it takes the filter's state


@kernel
def start_paper(o: Paper) -> None:
    o.x, o.following_s, o.disturbed = (0.0, 0.0, 0.0, 0.0, 1.0), 0.0, False


@kernel
def measured(
    vehicle: Vehicle, force_m_s2: Vector, rate_rad_s: Vector, ratio: float
) -> paper.Measured:
    """The IMU as the paper's vehicle would read it: no intercept, and one c."""
    (ax, ay, az), (p, q, r), (d_x, d_y) = force_m_s2, rate_rad_s, vehicle.drag_intercept_m_s2
    ax = (ax - d_x * (az / GRAVITY_M_S2)) / (1.0 + vehicle.drag_anisotropy)
    ay = (ay - d_y * (az / GRAVITY_M_S2)) / (1.0 - vehicle.drag_anisotropy)
    return ax, ay, p, q, r, vehicle.drag_1_s * ratio


@kernel
def step_paper(o: Paper, gains: paper.Gains, y: paper.Measured, dt_s: float) -> None:
    u, v, eta_x, eta_y, eta_z = x = paper.advance(o.x, o.y, y, dt_s, gains)
    o.y = y
    if abs(u) + abs(v) + abs(eta_x) + abs(eta_y) + abs(eta_z) < MAX_STATE:
        o.x = x
    else:
        o.following_s = HANDED_BACK_S


@kernel
def follow(o: Paper, eta: Vector, air_m_s: Vector) -> None:
    o.x = air_m_s[:2] + unit(eta)


@kernel
def judge_paper(
    o: Paper, status: Status, m: Monitors, events: Events, out: Output, span_s: float
) -> None:
    """Hand the filter's state over where that is due, and add the distance between the two to σ."""
    if status.phase == FAULT or not (m.complete_s and m.drag.clear_s):
        o.following_s = HANDED_BACK_S
    elif status.valid:
        o.following_s = max(o.following_s - span_s, 0.0)
    steady_s = m.motion.quasi_static_s
    o.disturbed = steady_s == 0.0 or (o.disturbed and steady_s < CAUGHT_UP_S)
    if is_on_ground(m.flight):
        follow(o, out.eta, ZERO)
        return
    if o.following_s or (o.disturbed and steady_s > STEADY_S):
        follow(o, out.eta, out.air_m_s)
    tilt_rad = angle_rad(o.x[2:], out.eta)
    apart_m_s = math.hypot(o.x[0] - out.air_m_s[0], o.x[1] - out.air_m_s[1])
    status.tilt_variance_rad2 += 0.5 * tilt_rad * tilt_rad
    status.velocity_variance_m2_s2 += 0.5 * apart_m_s * apart_m_s
    status.ground_variance_m2_s2 += 0.5 * apart_m_s * apart_m_s
    if status.valid and (tilt_rad > MAX_TILT_APART_RAD or apart_m_s > MAX_VELOCITY_APART_M_S):
        note(events, Event.PAPER_DISAGREES, math.degrees(tilt_rad))
        status.phase, status.valid = CONVERGING, False
