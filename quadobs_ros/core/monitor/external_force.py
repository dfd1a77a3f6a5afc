"""How much of the drag may have been another force: a tether's, a wall's or a new wind's.

Once such a force is steady, no filter can tell it from drag. So what the innovations showed of it
as it came goes on into the published variances. It changes nothing else.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.output import Output
from quadobs_ros.core.filter.update import Innovations, UpdateInputs
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.monitor.innovation import MEAN_TAU_S, gate
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.vectors import (
    ZERO,
    Vector,
    add_scaled,
    dot,
    horizontal,
    length,
    lerp,
    rotate,
    times,
)

USUAL_TAU_S, USUAL_AFTER_S = 30.0, 5.0
MODEL_ERROR = 0.2  # of the drag, which is no news
NOTABLE_GUST_M_S2 = 0.25
AIDED_TAU_S = 2.0  # an aid takes the force into the wind


@dataclass(slots=True)
class ExternalForce:
    mean_m_s2: Vector  # the drag's innovation, low-passed, without its outliers
    usual_m2_s4: float  # the mean square of that in this flight
    measured_s: float
    gate_m_s2: float  # past this the mean is unusual
    trailing_m_s2: float  # how far the mean is beyond its usual size now,
    unusual_m_s2: float  # and how far beyond its gate
    gradual_m_s2: float  # the force that this has suggested, fading
    sudden_m_s2: Vector  # the sum of what outliers have left in the state, in the level frame


@kernel
def start_external_force(e: ExternalForce) -> None:
    e.mean_m_s2, e.sudden_m_s2, e.gate_m_s2 = ZERO, ZERO, math.inf
    e.usual_m2_s4 = e.measured_s = e.trailing_m_s2 = e.unusual_m_s2 = e.gradual_m_s2 = 0.0


@kernel
def force_m_s2(e: ExternalForce) -> float:
    return max(e.gradual_m_s2, length(e.sudden_m_s2))


@kernel
def update_external_force(
    e: ExternalForce,
    events: Events,
    limits: Limits,
    u: UpdateInputs,
    innovations: Innovations,
    out: Output,
    is_outlier: bool,
    aid_agrees: bool,
) -> None:
    span_s = u.delta.span_s
    kept = math.exp(-span_s / (AIDED_TAU_S if aid_agrees else limits.external_force_tau_s))
    e.gradual_m_s2, e.sudden_m_s2 = kept * e.gradual_m_s2, times(e.sudden_m_s2, kept)
    if not u.mode.drag:
        e.mean_m_s2, e.trailing_m_s2, e.unusual_m_s2 = ZERO, 0.0, 0.0
        return
    # It is no more than the whole force, with that of the wind, which it may have cancelled.
    most_m_s2 = length(horizontal(u.force_m_s2))
    if out.wind_known:
        most_m_s2 += out.hover_drag_1_s * length(out.wind_m_s)

    if is_outlier:  # a bump cancels in this sum, and a lasting push does not
        absorbed = 1.0 - u.variances.drag_m2_s4 / innovations.drag_variance_m2_s4
        sum_m_s2 = add_scaled(e.sudden_m_s2, rotate(u.delta.mean, innovations.drag_m_s2), absorbed)
        e.sudden_m_s2 = times(sum_m_s2, min(most_m_s2 / (length(sum_m_s2) + 1e-9), 1.0))
        return
    _follow_mean(e, limits, innovations.drag_m_s2, span_s)
    if e.unusual_m_s2 and not aid_agrees:  # the filter absorbs about half of a force as it comes
        e.gradual_m_s2 = max(e.gradual_m_s2, 2.0 * min(length(e.mean_m_s2), most_m_s2))
    is_notable = e.unusual_m_s2 > limits.doubt_margin_m_s2 + MODEL_ERROR * most_m_s2
    if not aid_agrees and (is_notable or out.smooth_gust_m2_s4 > NOTABLE_GUST_M_S2**2):
        note(events, Event.PUSHED, e.gradual_m_s2)


@kernel
def _follow_mean(e: ExternalForce, limits: Limits, innovation_m_s2: Vector, span_s: float) -> None:
    e.mean_m_s2 = lerp(e.mean_m_s2, innovation_m_s2, span_s / (MEAN_TAU_S + span_s))
    e.measured_s = min(e.measured_s + span_s, USUAL_TAU_S)
    square_m2_s4 = dot(e.mean_m_s2, e.mean_m_s2)
    if e.measured_s > USUAL_AFTER_S:  # so that an unusual force is slow to become the usual one
        square_m2_s4 = min(square_m2_s4, 4.0 * e.usual_m2_s4 + 0.1 * limits.doubt_margin_m_s2**2)
    e.usual_m2_s4 += span_s / e.measured_s * (square_m2_s4 - e.usual_m2_s4)
    e.trailing_m_s2 = max(
        length(e.mean_m_s2) - limits.trailing_sigmas * math.sqrt(e.usual_m2_s4), 0.0
    )
    e.gate_m_s2 = gate(limits.doubt_sigmas, e.usual_m2_s4, limits.doubt_margin_m_s2)
    e.unusual_m_s2 = max(length(e.mean_m_s2) - e.gate_m_s2, 0.0)
