"""Whether the thrust agrees with the rotor speeds. If it does not, the mass has changed."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.output import Output
from quadobs_ros.core.filter.update import Innovations
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.monitor.innovation import (
    MEAN_TAU_S,
    InnovationMonitor,
    observe,
    rest,
    start_monitor,
)
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.vectors import length

NOTABLE_SHARE, MASS_TAU_S = 0.05, 5.0  # a change of this much in this time is reported
FAST_M_S, FAST_TAU_S = 20.0, 15.0  # fast air lifts, and at this speed that may pass for any mass


@dataclass(slots=True)
class ThrustMonitor:
    innovations: InnovationMonitor
    excess_m2_s5: float  # how fast the mass must be let change
    usual_mass_ratio: float  # low-passed
    fastest_m_s: float  # fading


@kernel
def start_thrust_monitor(t: ThrustMonitor) -> None:
    start_monitor(t.innovations)
    t.excess_m2_s5 = t.usual_mass_ratio = t.fastest_m_s = 0.0


@kernel
def judge_thrust(
    t: ThrustMonitor,
    events: Events,
    limits: Limits,
    innovations: Innovations,
    out: Output,
    span_s: float,
) -> None:
    t.fastest_m_s = max(t.fastest_m_s * math.exp(-span_s / FAST_TAU_S), length(out.air_m_s))
    if not innovations.thrust_variance_m2_s4:
        rest(t.innovations, span_s)
        t.excess_m2_s5, t.usual_mass_ratio = 0.0, out.mass_ratio
        return
    innovation_m_s2, limit_m_s2 = (innovations.thrust_m_s2, 0.0, 0.0), limits.thrust_margin_m_s2
    observe(
        t.innovations, innovation_m_s2, 1, innovations.thrust_variance_m2_s4, limit_m_s2, span_s
    )
    t.excess_m2_s5 = max(t.innovations.mean[0] ** 2 - 1.0, 0.0) * limit_m_s2**2 / MEAN_TAU_S

    alpha = span_s / (MASS_TAU_S + span_s) if t.usual_mass_ratio else 1.0
    t.usual_mass_ratio += alpha * (out.mass_ratio - t.usual_mass_ratio)
    change = abs(t.usual_mass_ratio / out.mass_ratio - 1.0)
    if change > max(NOTABLE_SHARE, (t.fastest_m_s / FAST_M_S) ** 2):
        note(events, Event.WEIGHT_CHANGED, 1.0 / out.mass_ratio)
