"""All the monitors together, and the filter's mode that follows from them."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import LANDING_S, Event, Events, excuse_ground_contact, note
from quadobs_ros.core.filter import state
from quadobs_ros.core.filter.mode import Mode
from quadobs_ros.core.filter.output import Output
from quadobs_ros.core.filter.update import Innovations, UpdateInputs
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.monitor import (
    aid_state,
    drag_monitor,
    excitation,
    external_force,
    flight_state,
    ground_monitor,
    imu_faults,
    rotor_faults,
    stationarity,
    thrust_monitor,
)
from quadobs_ros.core.monitor.flight_state import FLYING, HANDLED, STATIONARY, is_on_ground
from quadobs_ros.core.monitor.innovation import InnovationMonitor, start_monitor
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.sensors.rotors import Rotors
from quadobs_ros.core.vehicle import Vehicle

STARTING_S = 2.0  # a start must learn the biases and the drag while it converges
PUSHED_M_S_RTS, PUSHED_RAD_RTS = 10.0, 0.05  # the process noise while something pushes the vehicle
MOST_BIAS_RAD_S_RTS = 0.1
NOTABLE_GUST_M_S2 = 0.1


@dataclass(slots=True)
class Monitors:
    motion: stationarity.Stationarity
    excitation: excitation.Excitation
    imu: imu_faults.ImuFaults
    rotors: rotor_faults.RotorFaults
    flight: flight_state.FlightState
    drag: drag_monitor.DragMonitor
    force: external_force.ExternalForce
    thrust: thrust_monitor.ThrustMonitor
    ground: ground_monitor.GroundMonitor
    aid: aid_state.AidMonitor
    heading: InnovationMonitor
    missing: bool  # this window's readings say nothing that the model can use
    complete_s: float  # since data was last missing
    axes_are_wrong: bool


@kernel
def start_monitors(m: Monitors, limits: Limits) -> None:
    stationarity.start_stationarity(m.motion, limits)
    excitation.start_excitation(m.excitation)
    imu_faults.start_imu_faults(m.imu)
    rotor_faults.start_rotor_faults(m.rotors)
    flight_state.start_flight_state(m.flight)
    drag_monitor.start_drag_monitor(m.drag)
    external_force.start_external_force(m.force)
    thrust_monitor.start_thrust_monitor(m.thrust)
    ground_monitor.start_ground_monitor(m.ground)
    aid_state.start_aid_monitor(m.aid)
    start_monitor(m.heading)
    m.missing, m.complete_s, m.axes_are_wrong = False, math.inf, False


@kernel
def inspect_readings(
    m: Monitors,
    events: Events,
    vehicle: Vehicle,
    limits: Limits,
    imu: ImuDelta,
    rotors: Rotors,
    valid: bool,
) -> None:
    """Go over a window's readings, before the filter sees them."""
    f, was_on_ground = m.flight, is_on_ground(m.flight)
    stationarity.update_stationarity(m.motion, limits, imu)
    impact = m.drag.outcome == drag_monitor.OUTLIER
    flight_state.update_flight_state(f, events, vehicle, limits, imu, m.motion, rotors, impact)
    on_ground = is_on_ground(f)
    unusable = imu_faults.check_imu(m.imu, events, vehicle, limits, imu, m.motion, on_ground, valid)
    m.missing = unusable or f.state == flight_state.UNMODELLED
    f.has_stood = f.has_stood and not unusable  # what follows is a start, and no take-off
    is_complete = not m.missing and imu.unmeasured_rad < limits.valid_tilt_rad
    m.complete_s = m.complete_s + imu.span_s if is_complete else 0.0
    if not (m.imu.implausible_s or f.unlifted_s):  # the thrust is what checks the rotors
        flying, has_flown = f.state == FLYING, f.hover_rad_s > 0.0
        rotor_faults.check_rotors(m.rotors, events, vehicle, rotors, imu, flying, has_flown)

    is_rising = f.has_stood and not on_ground and f.moved_s < limits.take_off_s + limits.clear_s
    if on_ground and not was_on_ground:
        excuse_ground_contact(events, LANDING_S)
    elif is_rising or f.state == HANDLED:
        excuse_ground_contact(events, 3.0 * imu.span_s)


@kernel
def choose_mode(m: Monitors, limits: Limits, out: Output, settled: bool) -> Mode:
    """The flight state's row of the table, with what the other monitors add to it."""
    f, row = m.flight, flight_state.TABLE[m.flight.state]
    learning = _learning(m, limits, out, settled)
    is_struck = m.drag.outlier_s > 0.0
    is_pushed = is_struck or (is_on_ground(f) and m.ground.outcome == ground_monitor.ACCELERATING)
    is_steady = f.state == STATIONARY and m.motion.quasi_static_s > 2.0 * limits.quasi_static_s
    stands = f.surely_landed or f.rotors == flight_state.IDLING or m.motion.stationary_s > 0.0
    drifting_m_s2 = max(
        m.force.unusual_m_s2, aid_state.trailing_m_s(m.aid, limits) / limits.drift_s
    )
    return Mode(
        row.zero_velocity_m_s_rthz,
        is_steady and stands,
        row.drag and m.imu.implausible_s < limits.implausible_s,
        learning >= state.LEARN_OFFSETS and flight_state.is_clear(f, limits),
        learning,
        flight_state.near_ground(f),
        not m.complete_s or (is_struck and drag_monitor.is_brief(m.drag, limits)),
        learning >= state.LEARN_WIND and not m.force.unusual_m_s2,
        (PUSHED_M_S_RTS if is_pushed else row.velocity_m_s_rts) ** 2,
        PUSHED_RAD_RTS**2 if is_struck else 0.0,
        min(limits.bias_step_rts_m * drifting_m_s2, MOST_BIAS_RAD_S_RTS) ** 2,
        m.drag.excess_m2_s4,
        m.thrust.excess_m2_s5,
    )


@kernel
def _learning(m: Monitors, limits: Limits, out: Output, settled: bool) -> int:
    """How much this window may teach the filter."""
    f, is_converging = m.flight, not settled and m.motion.age_s > STARTING_S
    if is_converging or not m.complete_s or m.drag.outcome >= drag_monitor.OUTLIER:
        return state.LEARN_KINEMATICS
    is_doubtful = out.wind_known and m.force.unusual_m_s2 and not aid_state.agrees(m.aid)
    if is_on_ground(f) or is_doubtful:  # without an aid, nothing could teach the wind again
        return state.LEARN_IMU
    has_recovered = min(m.drag.clear_s, m.complete_s) > limits.recovery_s and not m.axes_are_wrong
    if not (f.state == FLYING and flight_state.has_tilted(f) and has_recovered):
        return state.LEARN_WIND
    is_aided = m.aid.state == aid_state.FUSING  # an aid tells gusts from motion by itself
    is_excited = is_aided or excitation.is_excited(m.excitation, limits, out.drag_noise_m2_s3)
    is_clear = flight_state.is_clear(f, limits)
    return state.LEARN_ALL if is_clear and is_excited else state.LEARN_OFFSETS


@kernel
def inspect_innovations(
    m: Monitors,
    events: Events,
    limits: Limits,
    imu: ImuDelta,
    u: UpdateInputs,
    innovations: Innovations,
    out: Output,
) -> None:
    """Go over how the window has fitted. The outcomes are left in `drag` and `ground`."""
    thrust_monitor.judge_thrust(m.thrust, events, limits, innovations, out, imu.span_s)
    aid_agrees = aid_state.agrees(m.aid)
    outcome = drag_monitor.judge_drag(
        m.drag, events, limits, u, innovations, out, aid_agrees, m.force.unusual_m_s2
    )
    if is_on_ground(m.flight):
        has_landed = m.flight.ground_s > limits.landed_s
        ground_monitor.judge_ground(m.ground, events, limits, imu, out, has_landed)
        external_force.start_external_force(m.force)
    else:
        ground_monitor.start_ground_monitor(m.ground)
        is_outlier = outcome == drag_monitor.OUTLIER
        external_force.update_external_force(
            m.force, events, limits, u, innovations, out, is_outlier, aid_agrees
        )

    if m.flight.state < FLYING or not m.complete_s or outcome == drag_monitor.OUTLIER:
        excitation.start_excitation(m.excitation)
    else:
        excitation.update_excitation(m.excitation, imu, out.gyro_bias_rad_s, out.hover_drag_1_s)
    # To the filter, wrong axes look like gusts. Without such gusts they are doing no harm.
    has_gusts = out.smooth_gust_m2_s4 > NOTABLE_GUST_M_S2**2 or m.axes_are_wrong
    is_moving = has_gusts and not stationarity.is_quasi_static(m.motion, limits)
    m.axes_are_wrong = is_moving and excitation.other_axes_fit(
        m.excitation, limits, m.axes_are_wrong
    )
    if m.axes_are_wrong and not is_on_ground(m.flight):
        note(events, Event.GYRO_AXES, 0.0)
