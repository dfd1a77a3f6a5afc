"""What is said of the estimate until the next window: its phase, validity and variances."""

import math
from dataclasses import dataclass

from quadobs_ros.core.estimate import Phase
from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.belief import Belief
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.supervision import contact
from quadobs_ros.core.supervision.contact import Contact
from quadobs_ros.core.supervision.outside import SHARE
from quadobs_ros.core.supervision.stillness import is_calm
from quadobs_ros.core.supervision.supervisor import Supervisor
from quadobs_ros.core.vectors import length
from quadobs_ros.core.vehicle import Vehicle

REST_VELOCITY_M_S = 0.02
# Until the filter has learnt the gyro's scale, a spin turns the velocity.
SPIN_RAD_S, SPIN_SLIP_S = 2.0, 0.05
RESTLESS_S = 2.0  # longer than a landing shakes

GROUND, CONVERGING, FLYING, FAULT = (
    int(phase) for phase in (Phase.GROUND, Phase.CONVERGING, Phase.FLYING, Phase.FAULT)
)


@dataclass(slots=True)
class Verdict:
    phase: int
    valid: bool
    tilt_variance_rad2: float
    velocity_variance_m2_s2: float


@kernel
def judge(
    verdict: Verdict, s: Supervisor, events: Events, vehicle: Vehicle, belief: Belief
) -> None:
    doubt_m_s2 = math.hypot(s.outside.sigma_m_s2, SHARE * s.ride.doubt_m_s2)
    verdict.tilt_variance_rad2 = belief.tilt_variance_rad2 + (doubt_m_s2 / GRAVITY_M_S2) ** 2
    if s.contact.supported:
        _judge_ground(verdict, events, s.contact, s.settled and not s.ride.riding_s)
    else:
        verdict.phase, verdict.valid = FLYING if s.settled else CONVERGING, s.settled
        spin_rad_s = max(abs(s.contact.motion.slow_rate_rad_s[2]) - SPIN_RAD_S, 0.0)
        doubt_m_s = s.outside.sigma_m_s2 / vehicle.drag_1_s
        doubt_m_s += SPIN_SLIP_S * spin_rad_s * length(belief.air_m_s)
        verdict.velocity_variance_m2_s2 = belief.air_variance_m2_s2 + doubt_m_s * doubt_m_s
    if s.unfit or s.suspect_s > 0.0:
        verdict.phase, verdict.valid = FAULT, False


@kernel
def _judge_ground(verdict: Verdict, events: Events, on: Contact, settled: bool) -> None:
    verdict.phase, verdict.valid = GROUND, settled and is_calm(on.motion)
    unsure_m_s = 0.0 if on.evidence == contact.SURE else on.airspeed_m_s
    verdict.velocity_variance_m2_s2 = REST_VELOCITY_M_S**2 + unsure_m_s * unsure_m_s
    if verdict.valid and on.evidence == contact.DISPUTED and unsure_m_s > contact.SLOW_M_S:
        note(events, Event.SLOPE_OR_FLIGHT, unsure_m_s)
        verdict.valid = False
    elif not verdict.valid and on.restless_s > RESTLESS_S:
        note(events, Event.CARRIED, 0.0)
