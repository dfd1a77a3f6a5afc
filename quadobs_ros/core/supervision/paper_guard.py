"""The paper's observer inside the Estimator.

The filter always runs beside it, as the judge of its errors. The paper's state is set from the
filter's on the ground, after a fault and where `_catches_up` says; never otherwise.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core import paper
from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.belief import Belief
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.supervision.supervisor import Supervisor
from quadobs_ros.core.supervision.verdict import CONVERGING, Verdict
from quadobs_ros.core.vectors import Vector, angle_rad, unit
from quadobs_ros.core.vehicle import Vehicle

MAX_STATE = 1e6
HANDED_BACK_S = 3.0  # after a fault; at low gains it could not work off a start's error
STEADY_S = 1.5
CAUGHT_UP_S = 5.0
MAX_TILT_APART_RAD = 0.1
MAX_VELOCITY_APART_M_S = 1.0


@dataclass(slots=True)
class Paper:
    x: paper.State
    y: paper.Measured  # at the latest sample
    disturbed: bool  # since it last caught up
    spoilt: bool  # by a fault, so it follows the filter until that has settled


@kernel
def start_paper(o: Paper) -> None:
    o.x, o.spoilt, o.disturbed = (0.0, 0.0, 0.0, 0.0, 1.0), False, False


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
        o.spoilt = True


@kernel
def follow(o: Paper, eta: Vector, air_m_s: Vector) -> None:
    o.x = air_m_s[:2] + unit(eta)


@kernel
def judge_paper(o: Paper, verdict: Verdict, s: Supervisor, events: Events, belief: Belief) -> None:
    catches_up = _catches_up(o, s.contact.motion.calm_s)
    if s.contact.supported:
        follow(o, belief.eta, (0.0, 0.0, 0.0))
    elif o.spoilt or catches_up:
        follow(o, belief.eta, belief.air_m_s)
    o.spoilt = o.spoilt and not (s.settled and s.age_s > HANDED_BACK_S)
    if s.contact.supported:
        return
    tilt_rad = angle_rad(o.x[2:], belief.eta)
    apart_m_s = math.hypot(o.x[0] - belief.air_m_s[0], o.x[1] - belief.air_m_s[1])
    verdict.tilt_variance_rad2 += 0.5 * tilt_rad * tilt_rad
    verdict.velocity_variance_m2_s2 += 0.5 * apart_m_s * apart_m_s
    if verdict.valid and (tilt_rad > MAX_TILT_APART_RAD or apart_m_s > MAX_VELOCITY_APART_M_S):
        note(events, Event.PAPER_DISAGREES, math.degrees(tilt_rad))
        verdict.phase, verdict.valid = CONVERGING, False


@kernel
def _catches_up(o: Paper, calm_s: float) -> bool:
    """Once a disturbance has given way to perfectly steady flight, where the two models agree."""
    o.disturbed = calm_s == 0.0 or (o.disturbed and calm_s < CAUGHT_UP_S)
    return o.disturbed and calm_s > STEADY_S
