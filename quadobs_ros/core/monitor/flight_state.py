"""The flight state machine: what holds the vehicle up, and so which measurements hold.

The accelerometer cannot tell a slope from steady flight. The evidence is, best first: motion that
only flight explains, the autopilot's landed flag, the rotor speeds, and how still the IMU is.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.monitor.stationarity import (
    Stationarity,
    follows_tilting,
    is_quasi_static,
    shows_flight,
)
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.sensors.rotors import PLAUSIBLE_RATIO, STALE_S, Rotors, thrust_ratio
from quadobs_ros.core.vectors import minus
from quadobs_ros.core.vehicle import Vehicle


class Row(NamedTuple):
    """What is fused in one state, and whether the estimate can be valid."""

    zero_velocity_m_s_rthz: float  # the noise of the zero-velocity update, or 0 for none
    drag: bool
    velocity_m_s_rts: float  # process noise for what the model leaves out
    valid: bool


STATIONARY, HANDLED, TAKE_OFF, FLYING, BALLISTIC, UNMODELLED = range(6)
TABLE = (
    Row(0.05, False, 0.0, True),  # STATIONARY: it stands
    Row(0.3, False, 0.0, False),  # HANDLED: it is carried, or rocks on the ground
    Row(0.0, False, 0.0, True),  # TAKE_OFF: the ground may still push
    Row(0.0, True, 0.0, True),  # FLYING
    Row(0.0, False, 3.0, True),  # BALLISTIC: a fall or a flip, without the thrust that makes drag
    Row(0.0, True, 0.0, False),  # UNMODELLED: on a wing, or down after a crash
)

NO_FLAG, LANDED, IN_AIR = range(3)
NO_ROTORS, STOPPED, IDLING, TURNING, LIFTING = range(5)

MIN_HOVER_RAD_S = 130.0  # 1,240 rpm: rotors of a metre turn faster
SLOW_M_S = 1.0  # under this it hardly matters whether a still vehicle stands or flies
NOISELESS_M2_S4 = 1e-8  # such an IMU is a simulation's, whose stillness says nothing
VIBRATION_TAU_S = 0.5
FOUND_S = 0.2  # a start in the air has a rough tilt after this long
TILTED_RAD, TILTING_RAD_S = 0.01, 0.03  # slower tilting may be noise
# An autopilot clears its flag seconds before the take-off, so time counts less until it moves.
QUASI_STATIC_PACE, UNTILTED_PACE = 0.4, 0.1


@dataclass(slots=True)
class FlightState:
    state: int
    flag: int  # the autopilot's
    just_landed: bool  # it has begun to say so
    winged: bool  # it says that the vehicle is no multirotor, or not now
    rotors: int
    airspeed_m_s: float  # what the drag would make of the force in the rotor plane
    surely_landed: bool  # if it is on the ground, then no evidence says that it may be flying
    ground_s: float
    handled_s: float
    # Since the last landing.
    moved_s: float
    risen_s: float
    tilted_rad: float
    proven_s: float  # with evidence of flight
    has_stood: bool
    hover_rad_s: float  # the rotors' speed at hover, as measured in flight; 0 until then
    hover_measured_s: float
    vibration_m2_s4: float  # in flight
    unlifted_s: float  # since the rotors became too slow to carry the vehicle
    impact_s: float  # since an impact, until the vehicle is seen to fly on or to stand


@kernel
def start_flight_state(f: FlightState) -> None:
    f.state, f.just_landed, f.has_stood = FLYING, f.flag == LANDED, False
    f.surely_landed = False
    f.ground_s = f.handled_s = f.hover_rad_s = f.vibration_m2_s4 = f.airspeed_m_s = 0.0
    _begin_flight(f)


@kernel
def hold_landed(f: FlightState, landed: bool) -> None:
    f.just_landed = f.just_landed or (landed and f.flag != LANDED)
    f.flag = LANDED if landed else IN_AIR


@kernel
def is_on_ground(f: FlightState) -> bool:
    return f.state <= HANDLED


@kernel
def is_said_to_stand(f: FlightState) -> bool:
    return f.flag == LANDED or STOPPED <= f.rotors <= IDLING


@kernel
def has_tilted(f: FlightState) -> bool:
    """Until it has, nothing shows that the vehicle flies, nor what its drag is."""
    return f.tilted_rad > TILTED_RAD


@kernel
def is_clear(f: FlightState, limits: Limits) -> bool:
    """Whether the ground can no longer be the cause of a force."""
    return not is_on_ground(f) and f.risen_s > (limits.clear_s if f.has_stood else FOUND_S)


@kernel
def near_ground(f: FlightState) -> float:
    """1 at a take-off, and fading."""
    return math.exp(-f.risen_s) if f.has_stood and not is_on_ground(f) else 0.0


@kernel
def update_flight_state(
    f: FlightState,
    events: Events,
    vehicle: Vehicle,
    limits: Limits,
    imu: ImuDelta,
    motion: Stationarity,
    rotors: Rotors,
    impact: bool,
) -> None:
    """Move to this window's state. `impact` says that the drag has just had an outlier."""
    span_s, proven, was_on_ground = imu.span_s, shows_flight(motion, limits), is_on_ground(f)
    (ax, ay, _), (d_x, d_y) = motion.force_m_s2, vehicle.drag_intercept_m_s2
    f.airspeed_m_s = math.hypot(ax - d_x, ay - d_y) / vehicle.drag_1_s
    _follow_rotors(f, vehicle, limits, imu, rotors, proven)
    on_ground = not proven and _is_supported(f, limits, imu, motion)
    f.just_landed = False
    f.surely_landed = (
        f.rotors != LIFTING if f.flag == LANDED else is_said_to_stand(f) and rotors.have_stood
    )
    if proven and f.flag == LANDED and f.proven_s > limits.proven_s:
        note(events, Event.LANDED_IN_FLIGHT, 0.0)

    if on_ground:
        f.state = STATIONARY if is_quasi_static(motion, limits) else HANDLED
        f.ground_s += span_s
        f.handled_s = f.handled_s + span_s if f.state == HANDLED else 0.0
        if f.ground_s > limits.landed_s:
            f.has_stood = True
            _begin_flight(f)
        return
    if not was_on_ground:
        f.ground_s = f.handled_s = 0.0
    _time_flight(f, limits, imu, motion, proven, impact)
    thrust_g = imu.force_m_s2[2] / GRAVITY_M_S2
    if not limits.min_thrust_g < thrust_g < limits.max_thrust_g:
        f.state = BALLISTIC
    elif f.has_stood and f.moved_s < limits.take_off_s:
        f.state = TAKE_OFF
    else:
        f.state = FLYING
    if _is_unmodelled(f, events, limits, imu, motion):
        f.state = UNMODELLED


@kernel
def _begin_flight(f: FlightState) -> None:
    f.moved_s = f.risen_s = f.tilted_rad = f.proven_s = 0.0
    f.hover_measured_s = f.unlifted_s = f.impact_s = 0.0


@kernel
def _is_supported(f: FlightState, limits: Limits, imu: ImuDelta, motion: Stationarity) -> bool:
    """Whether something else than the rotors holds the vehicle up, by the weaker evidence."""
    on_ground, quasi_static = is_on_ground(f), is_quasi_static(motion, limits)
    stationary = motion.stationary_s > limits.stationary_s
    if f.flag == LANDED:
        return on_ground or f.just_landed or quasi_static
    if f.flag == IN_AIR or f.rotors == LIFTING:
        return False
    if f.unlifted_s > limits.implausible_s:  # a landing is over by now, and a wing can be calm
        return stationary
    if f.unlifted_s and not stationary:  # a wing can be steady for a moment, but a landing stays so
        return quasi_static and (on_ground or f.rotors == IDLING)
    if f.rotors == IDLING:
        return on_ground or quasi_static
    if f.rotors == STOPPED and (on_ground or stationary or motion.age_s < limits.quasi_static_s):
        return True
    if f.rotors != TURNING and f.proven_s < limits.proven_s:
        least_m_s2 = limits.flight_tilting_m_s2 if on_ground else limits.handled_tilting_m_s2
        if follows_tilting(motion, limits, least_m_s2):
            return True
    if on_ground:
        return motion.quasi_static_s > 0.0
    # Stillness alone ends a flight only if the rotors have gone quiet, or if it hardly matters.
    vibration_m2_s4 = sum(imu.accel_variances)
    quieter = vibration_m2_s4 < limits.quieter * f.vibration_m2_s4
    may_stand = quieter or f.proven_s == 0.0 or f.airspeed_m_s < SLOW_M_S
    return stationary and f.rotors == NO_ROTORS and vibration_m2_s4 > NOISELESS_M2_S4 and may_stand


@kernel
def _is_unmodelled(
    f: FlightState, events: Events, limits: Limits, imu: ImuDelta, motion: Stationarity
) -> bool:
    """Whether it has not landed, and yet the rotors do not carry it."""
    quieter = NOISELESS_M2_S4 < sum(imu.accel_variances) < limits.quieter * f.vibration_m2_s4
    if f.winged:
        note(events, Event.WINGED, 0.0)
    elif f.unlifted_s > limits.unlifted_s:
        note(events, Event.UNLIFTED, 0.0)
    elif f.impact_s and quieter and is_quasi_static(motion, limits):
        note(events, Event.DOWN, 0.0)
    else:
        return False
    return True


@kernel
def _time_flight(
    f: FlightState, limits: Limits, imu: ImuDelta, motion: Stationarity, proven: bool, impact: bool
) -> None:
    span_s, (p, q, _) = imu.span_s, minus(imu.rate_rad_s, motion.resting_rate_rad_s)
    f.moved_s += span_s * (QUASI_STATIC_PACE if motion.quasi_static_s else 1.0)
    f.risen_s += span_s * (1.0 if has_tilted(f) else UNTILTED_PACE)
    f.tilted_rad += span_s * max(math.hypot(p, q) - TILTING_RAD_S, 0.0)
    if proven or f.rotors == LIFTING:
        f.proven_s += span_s
        alpha = span_s / (VIBRATION_TAU_S + span_s)
        f.vibration_m2_s4 += alpha * (sum(imu.accel_variances) - f.vibration_m2_s4)
    if impact and is_clear(f, limits):
        f.impact_s = span_s
    elif f.impact_s:  # an impact's own tumbling looks like flight
        f.impact_s = 0.0 if proven and f.impact_s > limits.proven_s else f.impact_s + span_s


@kernel
def _follow_rotors(
    f: FlightState, vehicle: Vehicle, limits: Limits, imu: ImuDelta, rotors: Rotors, proven: bool
) -> None:
    """Compare the rotors' speed with that at hover, which the start of each flight measures."""
    span_s, speed_rad_s = imu.span_s, rotors.speed_rad_s
    as_hover_rad_s = speed_rad_s / thrust_ratio(imu.force_m_s2[2])
    is_fresh = rotors.received and rotors.age_s < STALE_S
    if is_fresh and rotors.turning and proven and f.hover_measured_s < limits.proven_s:
        f.hover_measured_s += span_s
        f.hover_rad_s += span_s / f.hover_measured_s * (as_hover_rad_s - f.hover_rad_s)
    given_rad_s = vehicle.hover_rotor_speed_rad_s
    hover_rad_s = min(f.hover_rad_s, given_rad_s) or max(f.hover_rad_s, given_rad_s)

    if not is_fresh:
        f.rotors = NO_ROTORS
    elif not rotors.turning:
        f.rotors = STOPPED
    elif speed_rad_s < (hover_rad_s / PLAUSIBLE_RATIO or MIN_HOVER_RAD_S):
        f.rotors = IDLING
    else:
        f.rotors = LIFTING if speed_rad_s > limits.lifting_ratio * hover_rad_s > 0.0 else TURNING

    # Rotors wind down through the speeds between, or stop at an impact. Telemetry just fails.
    have_slowed = f.rotors > STOPPED or (f.rotors == STOPPED and f.impact_s > 0.0)
    if not f.proven_s or (is_fresh and as_hover_rad_s * PLAUSIBLE_RATIO >= hover_rad_s):
        f.unlifted_s = 0.0
    elif (f.unlifted_s or have_slowed) and not is_on_ground(f):
        f.unlifted_s += span_s
