"""The aid's state machine: absent, qualifying, fusing or rejected.

A gust parts the aid from the drag, and a poor gyro parts it from the IMU's integral. So an aid is
rejected only if it steps, or if it stands against both while they agree with each other.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from quadobs_ros.core.estimate import AidState
from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.aiding import AidInnovation, Separation
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.monitor.innovation import (
    OUTLIER_GATES,
    InnovationMonitor,
    gate,
    observe,
    start_monitor,
)
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.vectors import Vector, add_scaled, dot, length, lerp, minus, unit

ABSENT, QUALIFYING, FUSING, REJECTED = range(4)
SKIP, FUSE, START_FUSION, ROLL_BACK = range(4)

ABSENT_S = 1.5
OFFSET_TAU_S = 0.7
NOTICED_SIGMAS = 1.5  # a separation past this goes into the published σ
MOST_CORRECTION = 2.0  # in separations: a sub-filter that has corrected its IMU by more is at fault
TRAILING_GATES = 0.5  # a mean innovation past this lets the gyro's bias wander

_NONE, _IN_USE, _ABSENT, _REJECTED = (int(state) for state in AidState)


class AidEvidence(NamedTuple):
    """How one reading compares with the filter and with the sub-filters."""

    innovation: AidInnovation
    over_drag_m_s: Vector  # the filter's velocity less the one that the drag alone would give
    noise_m2_s2: float  # the variance of the reading itself
    imu_m2_s3: float  # the density of the noise in the IMU's velocity,
    drift_m_s2: float  # and 1σ of the acceleration that a wrong tilt adds to it
    disagreement_m2_s2: float  # between the IMU and the drag
    unmodelled_m2_s2: float  # what the other monitors add to the variance of our velocity
    separation_m_s: float  # beyond the limit,
    noticed_m_s: float  # and beyond NOTICED_SIGMAS
    wind_known: bool


@dataclass(slots=True)
class AidMonitor:
    state: int
    innovations: InnovationMonitor
    has_been_judged: bool
    on_trust: bool  # it came on the ground, where it cannot be judged
    silent_s: float  # since the latest reading
    away_s: float  # since the latest that was fused
    agreed_s: float
    qualifying_s: float
    outlying_s: float
    stepped: bool  # the first of those outliers came at once
    last_m_s: Vector  # the latest innovation
    offset_m_s: Vector  # the innovation, low-passed
    jitter_m2_s2: float  # the variance that its changes show, beyond the IMU's
    separation_m_s: float


@kernel
def start_aid_monitor(a: AidMonitor) -> None:
    start_monitor(a.innovations)
    a.state, a.has_been_judged, a.on_trust, a.silent_s = ABSENT, False, False, math.inf
    a.away_s = a.agreed_s = a.qualifying_s = a.outlying_s = 0.0
    a.jitter_m2_s2 = a.separation_m_s = 0.0


@kernel
def reported_state(a: AidMonitor) -> int:
    """The state as an AidState."""
    if not a.has_been_judged:
        return _NONE
    if a.silent_s > ABSENT_S:
        return _ABSENT
    if a.state == FUSING or a.on_trust:
        return _IN_USE
    return _REJECTED if a.state == REJECTED else _ABSENT


@kernel
def agrees(a: AidMonitor) -> bool:
    """Whether the aid vouches for the filter's velocity and tilt now."""
    is_fresh = a.state == FUSING and a.away_s < 0.5 * ABSENT_S
    return is_fresh and not (a.outlying_s or a.innovations.alarm_s)


@kernel
def trailing_m_s(a: AidMonitor, limits: Limits) -> float:
    """Roughly how much further the filter keeps behind a fused aid than it should."""
    gates = length(a.innovations.mean) - TRAILING_GATES if a.state == FUSING else 0.0
    return max(gates, 0.0) * limits.aid_margin_m_s


@kernel
def pass_time(a: AidMonitor, span_s: float) -> None:
    a.silent_s, a.away_s = a.silent_s + span_s, a.away_s + span_s
    if a.silent_s > ABSENT_S:
        a.agreed_s, a.on_trust, a.separation_m_s = 0.0, False, 0.0
        if a.state != REJECTED:  # falling silent does not clear an aid
            a.state = ABSENT


@kernel
def take_on_trust(a: AidMonitor) -> None:
    """Nothing is fused on the ground. An aid that comes there is fused from the take-off on."""
    a.state, a.has_been_judged, a.on_trust = ABSENT, True, True
    a.silent_s = a.away_s = a.outlying_s = a.separation_m_s = 0.0


@kernel
def separation_m_s(s: Separation, limits: Limits, disagreement_m2_s2: float) -> tuple[float, float]:
    """How far the aid is beyond the limit from a sub-filter, and how far beyond NOTICED_SIGMAS.

    The distance counts only as far as the sub-filter's IMU and its drag each bear it out.
    """
    apart_m_s = _isotropic(s.from_filter.velocity_m_s, s.from_filter)
    size_m_s = length(apart_m_s)
    for each_m_s in (s.from_imu_m_s, s.from_drag_m_s):
        along_m_s = dot(_isotropic(each_m_s, s.from_filter), unit(apart_m_s))
        size_m_s = min(size_m_s, along_m_s / limits.shared_separation)
    if length(minus(s.from_imu_m_s, s.from_filter.velocity_m_s)) > MOST_CORRECTION * size_m_s:
        return 0.0, 0.0
    excused_m2_s2 = limits.disagreement_sigmas**2 * disagreement_m2_s2
    sigma_m_s = math.sqrt(s.from_filter.variance_m2_s2 + excused_m2_s2)
    return size_m_s - limits.separation_sigmas * sigma_m_s, size_m_s - NOTICED_SIGMAS * sigma_m_s


@kernel
def judge_aid(a: AidMonitor, events: Events, limits: Limits, e: AidEvidence) -> int:
    """Return what the filter is to do with this reading."""
    innovation_m_s, step_s = _isotropic(e.innovation.velocity_m_s, e.innovation), a.silent_s
    if a.state == ABSENT or step_s > ABSENT_S:
        a.last_m_s, a.offset_m_s, a.qualifying_s = innovation_m_s, innovation_m_s, 0.0
        a.state, step_s = REJECTED if a.state == REJECTED else QUALIFYING, 0.0
    # Whatever the wind is, a sound aid speeds up and slows down as the IMU does.
    drift_m2_s2 = (e.drift_m_s2 * OFFSET_TAU_S) ** 2
    motion_m2_s2 = e.noise_m2_s2 + drift_m2_s2 + e.imu_m2_s3 * OFFSET_TAU_S
    excused_m2_s2 = (2.0 * limits.disagreement_sigmas) ** 2 * e.disagreement_m2_s2
    change_m_s = minus(innovation_m_s, a.last_m_s)
    is_step = _is_outlier(change_m_s, motion_m2_s2, limits)
    strays = _is_outlier(minus(innovation_m_s, a.offset_m_s), motion_m2_s2 + excused_m2_s2, limits)
    alpha = step_s / (OFFSET_TAU_S + step_s)
    if not is_step:
        shown_m2_s2 = dot(change_m_s, change_m_s) / 6.0 - e.imu_m2_s3 * step_s
        a.jitter_m2_s2 += alpha * (shown_m2_s2 - a.jitter_m2_s2)
    a.offset_m_s = lerp(a.offset_m_s, innovation_m_s, 1.0 if is_step else alpha)
    a.last_m_s, a.silent_s = innovation_m_s, 0.0

    # Where the drag sides with the aid, the difference is our own error.
    from_drag_m_s = add_scaled(innovation_m_s, e.over_drag_m_s, 1.0)
    against_m_s = (
        from_drag_m_s if length(from_drag_m_s) < length(innovation_m_s) else innovation_m_s
    )
    if a.state == FUSING:
        variance_m2_s2 = e.innovation.variance_m2_s2 + drift_m2_s2
        limit_m_s = gate(limits.aid_sigmas, variance_m2_s2, limits.aid_margin_m_s)
        observe(a.innovations, innovation_m_s, 3, e.innovation.variance_m2_s2, limit_m_s, step_s)
        a.stepped = is_step or (a.stepped and a.outlying_s > 0.0)
        variance_m2_s2 += 0.0 if a.stepped else excused_m2_s2  # nothing excuses a step
        action = _fuse_or_reject(
            a,
            limits,
            e,
            _is_outlier(innovation_m_s if a.stepped else against_m_s, variance_m2_s2, limits),
            step_s,
        )
    else:
        action = _qualify(a, limits, e, length(against_m_s), is_step or strays, step_s)
    if action in (FUSE, START_FUSION):
        a.away_s = 0.0
    if a.state == REJECTED:
        note(events, Event.AID_REJECTED, length(e.innovation.velocity_m_s))
    a.has_been_judged = a.has_been_judged or a.state > QUALIFYING
    return action


@kernel
def _fuse_or_reject(
    a: AidMonitor, limits: Limits, e: AidEvidence, is_outlier: bool, step_s: float
) -> int:
    a.outlying_s = a.outlying_s + step_s if is_outlier else 0.0
    has_drifted = not is_outlier and e.separation_m_s > OUTLIER_GATES * limits.aid_margin_m_s
    if has_drifted or a.outlying_s > limits.aid_outlier_s:
        a.state, a.agreed_s, a.outlying_s, a.separation_m_s = REJECTED, 0.0, 0.0, 0.0
        start_monitor(a.innovations)
        return SKIP if a.stepped and not has_drifted else ROLL_BACK  # a step was never fused
    if is_outlier:
        return SKIP
    a.separation_m_s = e.noticed_m_s
    return FUSE


@kernel
def _qualify(
    a: AidMonitor, limits: Limits, e: AidEvidence, apart_m_s: float, strays: bool, step_s: float
) -> int:
    """An aid must move as the IMU does, and differ by no more than the wind can have changed."""
    is_rejected, on_trust, a.on_trust = a.state == REJECTED, a.on_trust, False
    change_m_s_rts = limits.rejected_change_m_s_rts if is_rejected else limits.wind_change_m_s_rts
    sigma_m_s = math.sqrt(e.innovation.variance_m2_s2 + e.unmodelled_m2_s2)
    allowed_m_s = OUTLIER_GATES * limits.aid_margin_m_s + limits.separation_sigmas * sigma_m_s
    is_far = e.wind_known and apart_m_s > allowed_m_s + change_m_s_rts * math.sqrt(a.away_s)
    a.qualifying_s += step_s
    if is_far or (strays and a.qualifying_s > limits.requalify_s):
        a.state, a.agreed_s = REJECTED, 0.0
        return SKIP
    a.agreed_s = 0.0 if strays else a.agreed_s + step_s
    if not on_trust and a.agreed_s < (limits.requalify_s if is_rejected else limits.qualify_s):
        return SKIP
    a.state, a.agreed_s, a.outlying_s, a.stepped = FUSING, 0.0, 0.0, False
    return START_FUSION


@kernel
def _is_outlier(v_m_s: Vector, variance_m2_s2: float, limits: Limits) -> bool:
    limit_m_s = gate(limits.aid_sigmas, variance_m2_s2, limits.aid_margin_m_s)
    return length(v_m_s) > OUTLIER_GATES * limit_m_s


@kernel
def _isotropic(v: Vector, innovation: AidInnovation) -> Vector:
    """The vector with z scaled to the variance of x and y, so that one limit serves all three."""
    return v[0], v[1], v[2] * math.sqrt(innovation.variance_m2_s2 / innovation.z_variance_m2_s2)
