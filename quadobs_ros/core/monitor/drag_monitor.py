"""Whether the drag agrees with the filter, and the ladder of responses when it does not."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.output import Output
from quadobs_ros.core.filter.state import LEARN_KINEMATICS
from quadobs_ros.core.filter.update import Innovations, UpdateInputs
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import MAX_SPEED_M_S
from quadobs_ros.core.monitor.innovation import (
    MEAN_TAU_S,
    NIS_TAU_S,
    InnovationMonitor,
    gate,
    observe,
    rest,
    start_monitor,
)
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.vectors import ZERO, Vector, dot, length, lerp

CONSISTENT, WIND_CHANGED, OUTLIER, ALARM, RESET, REPEATED_RESET = range(6)

PUBLISHED_TAU_S = 0.15
CHANCE_VARIANCES = 3.0  # an innovation of up to this many expected variances is no excess
FORGIVING_PACE = 0.3  # trouble is forgotten this much more slowly than it builds up
# Only a flip passes this cosine of the tilt, and only a filter that is lost this error of |η|.
UPRIGHT, ETA_LENGTH_ERROR = 0.2, 0.15


@dataclass(slots=True)
class DragMonitor:
    innovations: InnovationMonitor
    outcome: int  # of the latest window
    innovation_m_s2: Vector  # low-passed, for the user
    mean_square_m2_s4: float  # of that
    noise_m2_s4: float  # of the window before
    excess_m2_s4: float  # the innovation's variance beyond the expected one
    outlier_m_s2: float  # the size of this window's innovation, if it is an outlier
    outlier_s: float  # how much longer the latest outlier counts
    trouble_s: float  # the time of outliers and alarms, fading
    clear_s: float  # since the latest of those
    impossible_s: float
    since_reset_s: float
    model_fits: bool  # false from a reset until there has been no trouble for a while


@kernel
def start_drag_monitor(d: DragMonitor) -> None:
    d.clear_s = d.since_reset_s = d.noise_m2_s4 = math.inf
    d.outcome, d.model_fits = CONSISTENT, True
    _clear(d)


@kernel
def judge_drag(
    d: DragMonitor,
    events: Events,
    limits: Limits,
    u: UpdateInputs,
    innovations: Innovations,
    out: Output,
    aid_agrees: bool,
    unusual_m_s2: float,
) -> int:
    """Return what the filter is to do. `aid_agrees` says that an aid vouches for v and η."""
    span_s = u.delta.span_s
    is_outlier = _observe(d, limits, u, innovations)
    is_alarm = d.innovations.alarm_s > 0.0
    d.outlier_m_s2 = length(innovations.drag_m_s2) if is_outlier else 0.0
    d.outlier_s = limits.outlier_s if is_outlier else max(d.outlier_s - span_s, 0.0)
    if aid_agrees:
        has_changed = is_alarm or is_outlier or unusual_m_s2 > limits.doubt_margin_m_s2
        d.outcome, d.outlier_s = WIND_CHANGED if has_changed else CONSISTENT, 0.0
    elif is_outlier or d.outlier_s:
        d.outcome = OUTLIER
        if d.clear_s:
            note(events, Event.JOLT, d.outlier_m_s2)
    elif is_alarm:
        d.outcome = ALARM
        note(events, Event.MISFIT, math.sqrt(d.mean_square_m2_s4))
    else:
        d.outcome = CONSISTENT

    if d.outcome >= OUTLIER:
        d.trouble_s, d.clear_s = d.trouble_s + span_s, 0.0
    else:
        d.trouble_s, d.clear_s = max(d.trouble_s - FORGIVING_PACE * span_s, 0.0), d.clear_s + span_s
    d.model_fits = d.model_fits or d.clear_s > limits.recovery_s
    d.since_reset_s += span_s
    if _is_lost(d, limits, u, out):
        note(events, Event.LOST_TRACK, 0.0)
        d.outcome = RESET if d.since_reset_s > limits.repeated_reset_s else REPEATED_RESET
        d.model_fits, d.since_reset_s, d.clear_s = False, 0.0, 0.0
        _clear(d)
    return d.outcome


@kernel
def is_brief(d: DragMonitor, limits: Limits) -> bool:
    """Whether there has been no more trouble than one bump makes."""
    return d.trouble_s <= 2.0 * limits.outlier_s


@kernel
def is_trusted(d: DragMonitor, limits: Limits) -> bool:
    """One outlier leaves the estimate valid, since the covariance allows for it. More do not."""
    return d.model_fits and d.outcome < ALARM and is_brief(d, limits)


@kernel
def _is_lost(d: DragMonitor, limits: Limits, u: UpdateInputs, out: Output) -> bool:
    is_impossible = out.eta[2] < UPRIGHT or abs(length(out.eta) - 1.0) > ETA_LENGTH_ERROR
    d.impossible_s = d.impossible_s + u.delta.span_s if is_impossible and u.mode.drag else 0.0
    has_lasted = max(d.trouble_s, d.impossible_s) > limits.reset_after_s
    return has_lasted or not length(out.air_m_s) < MAX_SPEED_M_S


@kernel
def _clear(d: DragMonitor) -> None:
    start_monitor(d.innovations)
    d.innovation_m_s2, d.mean_square_m2_s4, d.excess_m2_s4 = ZERO, 0.0, 0.0
    d.outlier_s = d.trouble_s = d.impossible_s = 0.0


@kernel
def _observe(d: DragMonitor, limits: Limits, u: UpdateInputs, innovations: Innovations) -> bool:
    """Return whether this window's innovation is an outlier."""
    span_s, innovation_m_s2 = u.delta.span_s, innovations.drag_m_s2
    alpha = span_s / (PUBLISHED_TAU_S + span_s)
    d.innovation_m_s2 = lerp(d.innovation_m_s2, innovation_m_s2, alpha)
    square_m2_s4 = dot(d.innovation_m_s2, d.innovation_m_s2)
    d.mean_square_m2_s4 += span_s / (MEAN_TAU_S + span_s) * (square_m2_s4 - d.mean_square_m2_s4)
    if not u.mode.drag:
        rest(d.innovations, span_s)
        d.noise_m2_s4 = math.inf
        return False

    # A bump must not excuse itself, so the gate has the noise as it was before this window.
    variance = innovations.drag_variance_m2_s4
    gated_m2_s4 = variance - u.variances.drag_m2_s4 + min(d.noise_m2_s4, u.variances.gate_m2_s4)
    d.noise_m2_s4 = u.variances.gate_m2_s4
    limit_m_s2 = gate(limits.drag_sigmas, gated_m2_s4, limits.drag_margin_m_s2)
    is_outlier = observe(d.innovations, innovation_m_s2, 2, variance, limit_m_s2, span_s)
    if u.mode.disturbed:
        d.excess_m2_s4 = 0.0
    elif u.mode.learning > LEARN_KINEMATICS and not is_outlier:
        # It counts only as far as the force itself has varied. The rest is the filter's own error.
        excess_m2_s4 = 0.5 * dot(innovation_m_s2, innovation_m_s2) - CHANCE_VARIANCES * variance
        excess_m2_s4 = min(max(excess_m2_s4, 0.0), u.force_variance_m2_s4)
        d.excess_m2_s4 += span_s / (NIS_TAU_S + span_s) * (excess_m2_s4 - d.excess_m2_s4)
    return is_outlier
