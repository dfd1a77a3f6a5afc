"""What is said of the estimate until the next window: its phase, validity and variances."""

import math
from dataclasses import dataclass

from quadobs_ros.core.estimate import UNKNOWN_WIND_M2_S2, Phase
from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.output import Output
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.monitor import drag_monitor, external_force, flight_state, ground_monitor
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.monitor.monitors import Monitors
from quadobs_ros.core.vectors import dot
from quadobs_ros.core.vehicle import Vehicle

GROUND, CONVERGING, FLYING, FAULT = (
    int(phase) for phase in (Phase.GROUND, Phase.CONVERGING, Phase.FLYING, Phase.FAULT)
)

HYSTERESIS = 1.5  # a valid estimate stays so until its σ is this much past the limit
SETTLING_S = 1.0  # after missing data, σ falls sooner than the error of a poor linearisation
MOST_DRIFT_RAD = 0.25  # a tilt that drifts further raises the alarm
REST_VELOCITY_M_S = 0.02
HANDLED_S = 2.0  # longer than a landing shakes
NOTABLE_SCALE, NOTABLE_SIGMAS = 1.4, 2.5  # within either, adapting the drag is no news


@dataclass(slots=True)
class Status:
    phase: int
    valid: bool
    settled: bool  # the filter knows its tilt
    tilt_variance_rad2: float
    velocity_variance_m2_s2: float
    ground_variance_m2_s2: float
    wind_variance_m2_s2: float
    unmodelled_m2_s2: float  # the part of the last two that no covariance holds


@kernel
def evaluate(
    status: Status,
    m: Monitors,
    events: Events,
    vehicle: Vehicle,
    limits: Limits,
    out: Output,
    heading_rad: float,
) -> None:
    """`heading_rad` is 1σ of the wind's direction, beyond what the covariance holds."""
    _widen_variances(status, m, vehicle, limits, out, heading_rad)
    most_rad = limits.valid_tilt_rad * (HYSTERESIS if status.settled else 1.0)
    status.settled = out.own_tilt_variance_rad2 < most_rad**2
    has_converged = status.settled and m.imu.confirmed and m.complete_s > SETTLING_S
    status.phase = FLYING if has_converged else CONVERGING
    status.valid = has_converged and flight_state.TABLE[m.flight.state].valid
    if flight_state.is_on_ground(m.flight):
        _evaluate_on_ground(status, m, events)
    elif m.axes_are_wrong or not drag_monitor.is_trusted(m.drag, limits):
        status.phase, status.valid = FAULT, False
    if m.missing:
        status.phase, status.valid = FAULT, False

    notable = max(math.log(NOTABLE_SCALE), NOTABLE_SIGMAS * vehicle.drag_uncertainty)
    if status.valid and abs(math.log(out.hover_drag_1_s / vehicle.drag_1_s)) > notable:
        note(events, Event.DRAG_SCALE, out.hover_drag_1_s)


@kernel
def _widen_variances(
    status: Status, m: Monitors, vehicle: Vehicle, limits: Limits, out: Output, heading_rad: float
) -> None:
    """Add to the filter's variances what the monitors have found in excess of them."""
    c_1_s = min(out.hover_drag_1_s, vehicle.drag_1_s)  # the learnt one may have taken up a force
    # An unusual innovation is a velocity that the filter trails, perhaps because its tilt drifts.
    trailing_m_s = m.force.trailing_m_s2 / c_1_s
    force_m_s = limits.external_force_share * external_force.force_m_s2(m.force) / c_1_s
    tilt_m_s2 = math.hypot(
        min(trailing_m_s / limits.drift_s, MOST_DRIFT_RAD * GRAVITY_M_S2),
        limits.external_force_share * m.force.gradual_m_s2,
    )
    status.tilt_variance_rad2 = out.tilt_variance_rad2 + (tilt_m_s2 / GRAVITY_M_S2) ** 2
    status.velocity_variance_m2_s2 = out.air_variance_m2_s2 + trailing_m_s**2 + force_m_s**2

    status.unmodelled_m2_s2 = force_m_s**2 + heading_rad**2 * dot(out.wind_m_s, out.wind_m_s)
    if out.wind_known:
        added_m2_s2 = status.unmodelled_m2_s2 + m.aid.separation_m_s**2
        status.ground_variance_m2_s2 = out.ground_variance_m2_s2 + added_m2_s2
        status.wind_variance_m2_s2 = out.wind_variance_m2_s2 + added_m2_s2
    else:
        status.ground_variance_m2_s2 = status.velocity_variance_m2_s2 + UNKNOWN_WIND_M2_S2
        status.wind_variance_m2_s2 = UNKNOWN_WIND_M2_S2


@kernel
def _evaluate_on_ground(status: Status, m: Monitors, events: Events) -> None:
    """Where it could also be steady flight, the velocity's variance covers both."""
    f = m.flight
    unsure_m_s = 0.0 if f.surely_landed else f.airspeed_m_s
    status.phase, status.valid = GROUND, status.valid and m.ground.outcome == ground_monitor.LEVEL
    status.velocity_variance_m2_s2 = REST_VELOCITY_M_S**2 + unsure_m_s**2
    status.ground_variance_m2_s2 = status.velocity_variance_m2_s2
    if status.valid and flight_state.is_said_to_stand(f) and unsure_m_s > flight_state.SLOW_M_S:
        note(events, Event.SLOPE_OR_FLIGHT, unsure_m_s)
        status.valid = False
    elif f.handled_s > HANDLED_S:
        note(events, Event.CARRIED, 0.0)
