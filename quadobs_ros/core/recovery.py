"""How the filter answers what the monitors find. No answer forgets what has been learnt."""

import math

from quadobs_ros.core.filter import checkpoints, imm, resets
from quadobs_ros.core.filter.mode import Mode
from quadobs_ros.core.filter.output import combine
from quadobs_ros.core.filter.state import GYRO_BIAS, V, inflate, inflate_up_to, vector
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.monitor import aid_state, drag_monitor, flight_state, ground_monitor
from quadobs_ros.core.records import Setup, State
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.vectors import UP, ZERO, Vector, angle_rad, dot, length, minus, unit

MISSING_RAD = 0.2  # the rotation that one window without usable readings may hide
M_S_PER_RAD = 4.0  # the velocity that missing data hides, for the rotation that it hides
YAW_SHARE = 0.3  # a multirotor yaws more slowly than it tilts
HANDLED_M_S2 = 2.0  # how fast a vehicle may gather speed while it is taken to be handled
REPEATED_RESET_RAD_S = 0.03


@kernel
def admit_missing_data(s: State, c: Setup, imu: ImuDelta, was_missing: bool) -> None:
    """Missing data is process noise, until the filter knows no more than at a start.

    The wind may have turned in the frame. An aid learns it again, and a heading turns it back.
    Without either it is kept, and only its published variance grows.
    """
    is_missing = s.monitors.missing
    if imu.unmeasured_rad > resets.TILT_RAD or (was_missing and not is_missing):
        reset_kinematics(s, c, imu)
    if is_missing or imu.unmeasured_rad:
        tilt_rad = math.hypot(imu.unmeasured_rad, MISSING_RAD if is_missing else 0.0)
        yaw_rad = YAW_SHARE * imu.unmeasured_rad
        s.heading.missed_rad = math.hypot(s.heading.missed_rad, yaw_rad)
        for f in (s.imm.nominal, s.imm.degraded, s.aiding.newer.f, s.aiding.older.f):
            resets.inflate_kinematics(f, M_S_PER_RAD * tilt_rad, tilt_rad)
            if s.monitors.aid.state == aid_state.FUSING:
                resets.inflate_wind(f, 0.0, yaw_rad)


@kernel
def reset_kinematics(s: State, c: Setup, imu: ImuDelta) -> None:
    """Converge afresh, with the wind and the parameters from before the trouble began."""
    checkpoints.restore(s.checkpoints, s.imm)
    up = likely_up(imu.force_m_s2)
    eta = s.output.eta if angle_rad(s.output.eta, up) < c.limits.relevel_rad else up
    imm.reset_kinematics(s.imm, c.noise, eta, ZERO)


@kernel
def follow_ground_contact(s: State, c: Setup, was_on_ground: bool, span_s: float) -> None:
    """Reset and inflate what a touchdown, a landing or a take-off makes uncertain."""
    flight, filters = s.monitors.flight, s.imm
    on_ground = flight_state.is_on_ground(flight)
    has_landed = flight.ground_s - span_s <= c.limits.landed_s < flight.ground_s and on_ground
    for f in (filters.nominal, filters.degraded):
        if on_ground and not was_on_ground:
            resets.touch_down(f, c.noise)
        elif was_on_ground and not on_ground:
            is_brief = flight.ground_s <= c.limits.landed_s  # so it was no landing
            speed_m_s = resets.SPEED_M_S if is_brief else HANDLED_M_S2 * flight.handled_s
            resets.inflate_kinematics(f, speed_m_s, 0.0)
            inflate_up_to(f, GYRO_BIAS, 3, c.noise.gyro_bias_at_take_off_rad_s**2, math.inf)
        if has_landed:  # the next flight may meet another wind
            resets.inflate_wind(f, c.noise.aided_wind_m_s if filters.wind_known else 0.0, math.pi)
    if has_landed:
        filters.knows_ground, filters.mass_known = True, False
        filters.noise.low_frequency_m2_s3 = filters.noise.measured_s = 0.0
    if on_ground != was_on_ground:
        filters.revision += 1


@kernel
def admit_gyro_bias(s: State, mode: Mode) -> None:
    """An untrimmed gyro may have any bias, and that shows when the vehicle comes to rest."""
    if mode.zero_rate and not s.was_at_rest:
        for f in (s.imm.nominal, s.imm.degraded):
            error_rad_s = minus(s.monitors.motion.rate_rad_s, vector(f.x, GYRO_BIAS))
            inflate_up_to(f, GYRO_BIAS, 3, 0.25 * dot(error_rad_s, error_rad_s), math.inf)
    s.was_at_rest = mode.zero_rate


@kernel
def answer_ground(s: State) -> None:
    """Let a vehicle that stands level itself again, if its tilt has proved wrong."""
    monitors = s.monitors
    is_wrong = monitors.ground.outcome == ground_monitor.TILT_IS_WRONG
    if is_wrong and monitors.flight.state == flight_state.STATIONARY:
        tilt_rad = angle_rad(s.output.eta, monitors.motion.force_m_s2)
        for f in (s.imm.nominal, s.imm.degraded):
            resets.inflate_kinematics(f, 0.0, tilt_rad)


@kernel
def answer_drag(s: State, c: Setup, imu: ImuDelta) -> None:
    """Climb the ladder of the drag's monitor. The Mode stops the learning on every rung."""
    outcome = s.monitors.drag.outcome
    if outcome == drag_monitor.WIND_CHANGED:
        change_m_s = length(s.monitors.drag.innovation_m_s2) / s.output.hover_drag_1_s
        for f in (s.imm.nominal, s.imm.degraded):
            resets.inflate_wind(f, change_m_s, 0.0)
    elif outcome == drag_monitor.OUTLIER:  # a push must not be taken for a tilt
        speed_m_s = s.monitors.drag.outlier_m_s2 / s.output.hover_drag_1_s
        for f in (s.imm.nominal, s.imm.degraded, s.aiding.newer.f, s.aiding.older.f):
            inflate(f, V, 2, speed_m_s**2)
    elif outcome >= drag_monitor.RESET:
        reset_kinematics(s, c, imu)
        combine(s.output, s.imm, c.vehicle, imu.period_s)
        s.resets += 1
    if outcome == drag_monitor.REPEATED_RESET:
        for f in (s.imm.nominal, s.imm.degraded):
            inflate_up_to(f, GYRO_BIAS, 3, REPEATED_RESET_RAD_S**2, (3 * REPEATED_RESET_RAD_S) ** 2)


@kernel
def likely_up(force_m_s2: Vector) -> Vector:
    """A force that is far from gravity's size says less than that vehicles are mostly upright."""
    return unit(force_m_s2) if abs(length(force_m_s2) / GRAVITY_M_S2 - 1.0) < 0.3 else UP
