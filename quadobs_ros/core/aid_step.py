"""The part of a window's work that an aid and a heading add."""

import math

from quadobs_ros.core.events import Event, note
from quadobs_ros.core.filter import aiding, heading, history, imm
from quadobs_ros.core.filter.history import VelocityMeasurement
from quadobs_ros.core.filter.state import AID_LAG, LEARN_KINEMATICS
from quadobs_ros.core.filter.update import Innovations, UpdateInputs
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.monitor import aid_state, flight_state
from quadobs_ros.core.monitor.aid_state import AidEvidence
from quadobs_ros.core.monitor.innovation import gate, observe
from quadobs_ros.core.records import Setup, State
from quadobs_ros.core.sensors.aid import AidReading
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.vectors import dot

NOTABLE_LAG_S = 0.12
DOUBTED_AGE = 2.5  # sub-filters are kept this many times as long while they doubt the aid


@kernel
def update_aid(
    s: State,
    c: Setup,
    imu: ImuDelta,
    u: UpdateInputs,
    innovations: Innovations,
    reading: AidReading,
) -> None:
    """Judge this window's reading, if it has one, and fuse it or roll back."""
    a, monitor = s.aiding, s.monitors.aid
    history.remember(a.history, u.delta, imu.force_m_s2)
    a.over_drag_m_s = aiding.over_drag(a.over_drag_m_s, imm.likelier(s.imm).x, u, innovations)
    aid_state.pass_time(monitor, imu.span_s)
    if flight_state.is_on_ground(s.monitors.flight):
        if reading.variance_m2_s2 or monitor.state == aid_state.FUSING:
            aid_state.take_on_trust(monitor)
        return
    if monitor.state == aid_state.FUSING:
        renew_after_s = c.limits.sub_filter_s * (DOUBTED_AGE if monitor.separation_m_s else 1.0)
        aiding.step_sub_filters(
            a,
            s.imm,
            c.vehicle,
            c.noise,
            u,
            renew_after_s,
            s.monitors.force.gate_m_s2 + c.limits.doubt_margin_m_s2,
        )
    if not (reading.variance_m2_s2 and s.monitors.imu.confirmed):
        return

    m = history.propagate_to_now(a.history, c.vehicle, u.delta.last, imm.mixed(s.imm), reading)
    # Its axes rest on a compass or a mounting, so its error grows with the speed.
    askew_m2_s2 = c.noise.aid_askew_rad**2 * dot(reading.velocity_m_s, reading.velocity_m_s)
    noise_m2_s2 = max(reading.variance_m2_s2, monitor.jitter_m2_s2)
    variance_m2_s2 = noise_m2_s2 + askew_m2_s2
    z_variance_m2_s2 = variance_m2_s2 + reading.z_variance_m2_s2
    evidence = _evidence(s, c, m, variance_m2_s2, z_variance_m2_s2)
    interval_s = min(monitor.silent_s, c.limits.lasting_error_s)
    action = aid_state.judge_aid(monitor, s.events, c.limits, evidence)

    if action == aid_state.ROLL_BACK:
        aiding.take_back(a, s.imm, c.noise)
    elif action == aid_state.START_FUSION:
        aiding.start_fusion(a, s.imm, c.noise, evidence.innovation.velocity_m_s)
    elif action == aid_state.FUSE and u.mode.drag and u.mode.learning > LEARN_KINEMATICS:
        aiding.measure_gusts(s.imm, u, innovations, interval_s)
    if action in (aid_state.FUSE, aid_state.START_FUSION):
        # Readings that share their error tell less than as many independent ones.
        lasting_m2_s2 = max(noise_m2_s2 - c.limits.lasting_error_m_s**2, 0.0)
        shared_m2_s2 = lasting_m2_s2 * 2.0 * c.limits.lasting_error_s / interval_s
        xy_m2_s2, z_m2_s2 = variance_m2_s2 + shared_m2_s2, z_variance_m2_s2 + shared_m2_s2
        aiding.fuse_aid(
            s.imm, c.vehicle, c.noise, m, (xy_m2_s2, xy_m2_s2, z_m2_s2), u.mode.learning
        )
        f = imm.likelier(s.imm)
        if abs(f.x[AID_LAG]) > NOTABLE_LAG_S + 3.0 * math.sqrt(f.P[AID_LAG, AID_LAG]):
            note(s.events, Event.AID_LAG, float(f.x[AID_LAG]))


@kernel
def _evidence(
    s: State, c: Setup, m: VelocityMeasurement, variance_m2_s2: float, z_variance_m2_s2: float
) -> AidEvidence:
    out, disagreement_m2_s2 = s.output, s.aiding.disagreement_m2_s2
    separation_m_s = noticed_m_s = 0.0
    if s.monitors.aid.state == aid_state.FUSING:
        for sub in (s.aiding.newer, s.aiding.older):
            apart = aiding.separation(sub, m, variance_m2_s2, z_variance_m2_s2)
            beyond_m_s, unusual_m_s = aid_state.separation_m_s(apart, c.limits, disagreement_m2_s2)
            separation_m_s, noticed_m_s = (
                max(separation_m_s, beyond_m_s),
                max(noticed_m_s, unusual_m_s),
            )
    return AidEvidence(
        aiding.innovation(imm.likelier(s.imm), m, variance_m2_s2, z_variance_m2_s2),
        s.aiding.over_drag_m_s,
        variance_m2_s2,
        2.0 * out.drag_noise_m2_s3,
        GRAVITY_M_S2 * math.sqrt(out.own_tilt_variance_rad2 + out.aliased_rad**2),
        disagreement_m2_s2,
        s.status.unmodelled_m2_s2,
        separation_m_s,
        noticed_m_s,
        s.imm.wind_known,
    )


@kernel
def update_heading(s: State, c: Setup, u: UpdateInputs, reading: AidReading) -> None:
    """Fuse the heading once a span, unless it has turned where the gyro shows no turn."""
    h, is_sound = s.heading, u.mode.learning > LEARN_KINEMATICS
    heading.follow(h, u.delta, is_sound, aid_state.agrees(s.monitors.aid))
    if not (is_sound and s.imm.wind_known):
        return
    span_s = h.span_s
    bias_rad_s, variance_rad2_s2 = heading.measure_bias(h, s.imm, u.delta, reading)
    if not variance_rad2_s2:
        return
    predicted_rad_s, expected_rad2_s2 = heading.predicted_bias(s.imm, u.delta)
    innovation_rad_s, expected_rad2_s2 = (
        bias_rad_s - predicted_rad_s,
        expected_rad2_s2 + variance_rad2_s2,
    )
    limit_rad_s = gate(c.limits.heading_sigmas, expected_rad2_s2, 0.0)
    observe(
        s.monitors.heading, (innovation_rad_s, 0.0, 0.0), 1, expected_rad2_s2, limit_rad_s, span_s
    )
    if not s.monitors.heading.alarm_s:
        heading.fuse_heading(h, s.imm, c.vehicle, u.delta, bias_rad_s, variance_rad2_s2)
