"""Faults of the IMU that show only over several windows: freezing, a wrong unit, a low rate."""

from dataclasses import dataclass
from typing import Annotated

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.monitor.stationarity import Stationarity
from quadobs_ros.core.sensors.clock import MAX_STEP_S
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.vectors import length, rotate_inverse
from quadobs_ros.core.vehicle import Vehicle

# Readings inside these for CONFIRMED_S are in the right units and axes.
USUAL_THRUST_G = 0.65, 3.0
USUAL_RATE_RAD_S = 12.0
CONFIRMED_S = 1.2
MAX_PERIOD_S = 0.055
FROZEN_SAMPLES = 10
CHANGING_TAU_S = 1.0
NOISELESS_VARIANCE = 1e-12
USUAL_GROUND_GAPS = 2


@dataclass(slots=True)
class ImuFaults:
    confirmed: bool  # the units and axes are right
    plausible_s: float  # rises while the readings are plausible, and falls while they are not
    implausible_s: float
    spinning_s: float
    changing: Annotated[Floats, 6]  # the share of each axis's recent readings that changed
    stuck_samples: Annotated[Floats, 6]
    ground_gaps: int


@kernel
def start_imu_faults(f: ImuFaults) -> None:
    f.confirmed, f.ground_gaps = False, 0
    f.plausible_s = f.implausible_s = f.spinning_s = 0.0
    f.changing[:] = f.stuck_samples[:] = 0.0


@kernel
def check_imu(
    f: ImuFaults,
    events: Events,
    vehicle: Vehicle,
    limits: Limits,
    imu: ImuDelta,
    motion: Stationarity,
    on_ground: bool,
    valid: bool,
) -> bool:
    """Report what is wrong with this window. Return whether its data must count as missing."""
    _check_gap(f, events, imu.gap_s, on_ground)
    missing = not _check_units(f, events, vehicle, limits, imu, motion, on_ground)
    is_usual = valid or motion.age_s < CONFIRMED_S  # a fault's noise is not the axis's own
    if _is_frozen(f, limits, imu, is_usual) and not on_ground:
        note(events, Event.FROZEN, 0.0)
        missing = True
    step_s = max(imu.span_s, imu.gap_s) / imu.samples
    if min(step_s, imu.period_s) > MAX_PERIOD_S:
        note(events, Event.IMU_SLOW, 1.0 / max(step_s, imu.period_s))
        missing = True
    return missing


@kernel
def _check_gap(f: ImuFaults, events: Events, gap_s: float, on_ground: bool) -> None:
    """On the ground a log pauses between flights, and an autopilot stalls as it arms."""
    if not gap_s or (on_ground and gap_s > MAX_STEP_S):
        return
    if on_ground:
        f.ground_gaps += 1
    if not on_ground or f.ground_gaps > USUAL_GROUND_GAPS:
        note(events, Event.GAP, gap_s)


@kernel
def _check_units(
    f: ImuFaults,
    events: Events,
    vehicle: Vehicle,
    limits: Limits,
    imu: ImuDelta,
    motion: Stationarity,
    on_ground: bool,
) -> bool:
    """Return False while the readings have been too strange for too long to be a flight's."""
    span_s, thrust_g = imu.span_s, motion.force_m_s2[2] / GRAVITY_M_S2
    spinning = length(imu.rate_rad_s) > USUAL_RATE_RAD_S
    f.spinning_s = min(max(f.spinning_s + (span_s if spinning else -0.25 * span_s), 0.0), 3.0)
    if spinning and f.spinning_s > limits.implausible_s:
        p, q, r = imu.rate_rad_s
        note(events, Event.GYRO_UNIT, max(abs(p), abs(q), abs(r)))

    highest_g = limits.max_thrust_g if f.confirmed else USUAL_THRUST_G[1]
    lifts = USUAL_THRUST_G[0] < thrust_g < highest_g
    f.implausible_s = 0.0 if lifts else f.implausible_s + span_s
    f.plausible_s = f.plausible_s + span_s if lifts and not spinning else 0.0
    if f.plausible_s > CONFIRMED_S or (lifts and on_ground and motion.quasi_static_s):
        f.confirmed = events.has_lifted = True
    if f.implausible_s < (limits.implausible_s if events.has_lifted else 0.5 * CONFIRMED_S):
        return True
    if limits.min_thrust_g < thrust_g < limits.max_thrust_g:
        note(events, Event.ACCEL_SCALE, motion.slow_force_m_s2[2] / GRAVITY_M_S2)
    else:
        note(events, Event.NO_THRUST, imu.force_m_s2[2])
        events.no_thrust_m_s2 = rotate_inverse(vehicle.imu_to_body, motion.slow_force_m_s2)
    return False


@kernel
def _is_frozen(f: ImuFaults, limits: Limits, imu: ImuDelta, is_usual: bool) -> bool:
    """An axis is frozen if it changed with nearly every reading, and then stopped.

    One that only flickers between whole units, or that has no noise, belongs to a quiet vehicle.
    """
    if imu.gap_s > MAX_STEP_S:  # the variances begin anew after a time jump
        return False
    frozen, alpha = False, imu.span_s / (CHANGING_TAU_S + imu.span_s)
    for i, variance in enumerate(imu.accel_variances + imu.gyro_variances):
        if variance == 0.0 and f.changing[i] > limits.frozen_share:
            f.stuck_samples[i] += imu.samples
            frozen = frozen or f.stuck_samples[i] >= FROZEN_SAMPLES
            continue
        f.stuck_samples[i] = 0.0
        if variance < NOISELESS_VARIANCE or imu.steps[i] == 0.0:
            f.changing[i] -= alpha * f.changing[i]
        elif is_usual:
            f.changing[i] += alpha * (1.0 - f.changing[i])
    return frozen
