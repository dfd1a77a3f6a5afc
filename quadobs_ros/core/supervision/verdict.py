"""What is said of the estimate until the next window: its phase, validity and variances."""

import math
from dataclasses import dataclass

from quadobs_ros.core.estimate import Phase
from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.belief import Belief
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.supervision import contact
from quadobs_ros.core.supervision.contact import Contact
from quadobs_ros.core.supervision.stillness import is_calm
from quadobs_ros.core.supervision.supervisor import Supervisor
from quadobs_ros.core.vehicle import Vehicle

REST_VELOCITY_M_S = 0.02
RESTLESS_S = 2.0  # longer than a landing shakes
NOTABLE_SCALE = 1.4
NOTABLE_SIGMAS = 2.5  # of drag_uncertainty, within which adapting the drag is no news
NOTABLE_AFTER_S = 5.0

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
    verdict.tilt_variance_rad2 = belief.tilt_variance_rad2
    if s.contact.supported:
        _judge_ground(verdict, events, s.contact, s.settled)
    else:
        verdict.phase, verdict.valid = FLYING if s.settled else CONVERGING, s.settled
        verdict.velocity_variance_m2_s2 = belief.air_variance_m2_s2
        notable = max(NOTABLE_SCALE, math.exp(NOTABLE_SIGMAS * vehicle.drag_uncertainty))
        if s.age_s > NOTABLE_AFTER_S and not 1.0 / notable < belief.scale < notable:
            note(events, Event.DRAG_SCALE, vehicle.drag_1_s / belief.scale)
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
