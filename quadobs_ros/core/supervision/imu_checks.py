"""Faults that show only over windows: freezing, a wrong unit or scale, no lift, a low rate."""

from dataclasses import dataclass
from typing import Annotated

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.supervision.contact import Contact
from quadobs_ros.core.vectors import length, rotate_inverse
from quadobs_ros.core.vehicle import Vehicle

MIN_THRUST_M_S2 = 0.3 * GRAVITY_M_S2
MAX_THRUST_M_S2 = 7.0 * GRAVITY_M_S2
LOW_THRUST_M_S2 = 0.65 * GRAVITY_M_S2  # no flight stays outside these for long
HIGH_THRUST_M_S2 = 3.0 * GRAVITY_M_S2
MAX_FALL_S = 2.5
MAX_STARTING_FALL_S = 0.5
LIFTED_S = 1.0
SPIN_RAD_S = 12.0  # held for this long, it is more likely °/s
MAX_SPIN_S = 2.0
MAX_PERIOD_S = 0.055

FROZEN_SAMPLES = 10
LIVELY_S, FADING_S = 0.5, 0.55
PERFECT_CREDIT = 10.0  # seconds of liveliness that a second of perfect constancy outweighs
# MAVLink gives whole mg and mrad/s, so a quiet vehicle repeats readings that only flicker.
UNIT_M_S2, UNIT_RAD_S, FLICKER_UNITS = 0.00981, 0.001, 1.5
LIVELY_VARIANCE = 1e-12

# What a check makes of a window: nothing, no valid estimate, or one that may be anywhere.
SOUND, UNFIT, BROKEN = range(3)


@dataclass(slots=True)
class ImuChecks:
    lively_s: Annotated[Floats, 6]  # how long each axis had been changing under a valid estimate
    stuck_samples: Annotated[Floats, 6]
    no_thrust_s: float
    odd_thrust_s: float
    lifted_s: float
    spinning_s: float


@kernel
def start_checks(checks: ImuChecks) -> None:
    checks.lively_s[:] = checks.stuck_samples[:] = 0.0
    checks.no_thrust_s = checks.odd_thrust_s = checks.lifted_s = checks.spinning_s = 0.0


@kernel
def check_imu(
    checks: ImuChecks,
    events: Events,
    vehicle: Vehicle,
    window: Window,
    contact: Contact,
    valid: bool,
    started: bool,
) -> int:
    """SOUND, UNFIT or BROKEN."""
    outcome = max(
        _check_thrust(checks, events, vehicle, window, contact, started),
        _check_spin(checks, events, window, valid),
    )
    if _is_frozen(checks, window, valid) and not contact.supported:
        note(events, Event.FROZEN, 0.0)
        outcome = BROKEN
    step_s = max(window.span_s, window.gap_s) / window.samples
    if min(step_s, window.period_s) > MAX_PERIOD_S:
        note(events, Event.IMU_SLOW, 1.0 / max(step_s, window.period_s))
        outcome = max(outcome, UNFIT)
    return outcome


@kernel
def _check_thrust(
    checks: ImuChecks,
    events: Events,
    vehicle: Vehicle,
    window: Window,
    contact: Contact,
    started: bool,
) -> int:
    thrust_m_s2, motion = window.force_m_s2[2], contact.motion
    lifted = MIN_THRUST_M_S2 < thrust_m_s2 < MAX_THRUST_M_S2
    odd = lifted and not LOW_THRUST_M_S2 < motion.force_m_s2[2] < HIGH_THRUST_M_S2
    checks.no_thrust_s = 0.0 if lifted else checks.no_thrust_s + window.span_s
    checks.odd_thrust_s = checks.odd_thrust_s + window.span_s if odd else 0.0
    checks.lifted_s = checks.lifted_s + window.span_s if lifted and not odd else 0.0
    events.has_lifted = events.has_lifted or checks.lifted_s > LIFTED_S
    if checks.no_thrust_s > (MAX_FALL_S if started else MAX_STARTING_FALL_S):
        note(events, Event.NO_THRUST, thrust_m_s2)
        events.no_thrust_m_s2 = rotate_inverse(vehicle.imu_to_body, motion.slow_force_m_s2)
        return BROKEN
    if checks.odd_thrust_s > (MAX_FALL_S if events.has_lifted else 2 * MAX_STARTING_FALL_S):
        note(events, Event.ACCEL_SCALE, motion.slow_force_m_s2[2] / GRAVITY_M_S2)
        return BROKEN
    return SOUND


@kernel
def _check_spin(checks: ImuChecks, events: Events, window: Window, valid: bool) -> int:
    (p, q, r), span_s = window.rate_rad_s, window.span_s
    spinning = length(window.rate_rad_s) > SPIN_RAD_S
    checks.spinning_s += span_s if spinning else -0.25 * span_s
    checks.spinning_s = min(max(checks.spinning_s, 0.0), MAX_SPIN_S + span_s)
    if spinning and checks.spinning_s > MAX_SPIN_S:
        note(events, Event.GYRO_UNIT, max(abs(p), abs(q), abs(r)))
        return BROKEN
    return UNFIT if spinning and not valid else SOUND


@kernel
def _is_frozen(checks: ImuChecks, window: Window, valid: bool) -> bool:
    """Frozen is lively and then constant. Never lively, or fading out, is a quiet vehicle."""
    frozen, lively_s, stuck_samples = False, checks.lively_s, checks.stuck_samples
    jumps = window.accel_jump_m_s2 + window.gyro_jump_rad_s
    for i, variance in enumerate(window.accel_variances + window.gyro_variances):
        unit = UNIT_M_S2 if i < 3 else UNIT_RAD_S
        is_whole = abs(jumps[i] / unit - round(jumps[i] / unit)) < 0.01
        if variance > ((FLICKER_UNITS * unit) ** 2 if is_whole else LIVELY_VARIANCE):
            stuck_samples[i] = 0.0
            if valid:
                lively_s[i] += window.span_s
        elif variance > 0.0:
            is_first = lively_s[i] > FADING_S  # which may be the one in which it froze
            stuck_samples[i], lively_s[i] = 0.0, FADING_S if is_first else min(lively_s[i], 0.0)
        elif lively_s[i] <= 0.0:
            lively_s[i] = max(lively_s[i] - PERFECT_CREDIT * window.span_s, -PERFECT_CREDIT)
        else:
            stuck_samples[i] += window.samples
            frozen = frozen or (stuck_samples[i] >= FROZEN_SAMPLES and lively_s[i] > LIVELY_S)
    return frozen
