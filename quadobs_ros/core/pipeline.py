"""A sample's way through the three stages. The node runs this, and Numba compiles it.

    each sample    take → numbers
    each window    update: sensors → flight state → filter → monitors → recovery → status

A sample is answered before the filter takes the window that it fills.
"""

from collections.abc import Sequence
from typing import Any

from quadobs_ros.core import aid_step, paper, paper_guard, recovery
from quadobs_ros.core.estimate import INVALID_TILT_RAD2, INVALID_VELOCITY_M2_S2
from quadobs_ros.core.filter import checkpoints, imm
from quadobs_ros.core.filter.aiding import start_aiding
from quadobs_ros.core.filter.heading import start_heading, wind_direction_rad
from quadobs_ros.core.filter.output import combine, predict_output
from quadobs_ros.core.filter.state import LEARN_KINEMATICS
from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.monitor import aid_state, flight_state, monitors, status
from quadobs_ros.core.monitor.flight_state import is_on_ground
from quadobs_ros.core.records import Setup, State
from quadobs_ros.core.sensors import clock, frontend
from quadobs_ros.core.sensors.aid import close_aid, hold_aid, hold_heading
from quadobs_ros.core.sensors.rotors import close_rotors, drag_ratio, hold_speeds
from quadobs_ros.core.vectors import ZERO, Vector, product, rotate_inverse, unit


@sample_kernel
def take(s: State, c: Setup, t_s: float, accel: Vector, gyro: Vector) -> bool:
    """Take a sample in the IMU's axes. False means that it was dropped."""
    dt_s, was_running = t_s - s.sensors.clock.t_s, s.sensors.clock.started
    action = frontend.take(s.sensors, s.events, c.vehicle, t_s, accel, gyro)
    if action == clock.START:
        _start(s, c, was_running)
    elif c.is_paper and clock.DROP < action < clock.JUMP:
        paper_guard.step_paper(s.paper, paper.Gains(*c.gains), paper_reading(s, c), dt_s)
    return action != clock.DROP


@sample_kernel
def numbers(s: State, c: Setup) -> tuple[Any, ...]:
    """The fields of Estimate at the latest sample."""
    said, sums = s.status, s.sensors.sums
    (eta_x, eta_y, eta_z), (u, v, w), (x, y, z) = predict_output(s.output, sums, c.vehicle)
    phase, valid, drag_1_s = said.phase, said.valid, s.drag_1_s
    tilt_rad2, velocity_m2_s2 = said.tilt_variance_rad2, said.velocity_variance_m2_s2
    if s.monitors.flight.state <= flight_state.HANDLED:
        u = v = w = 0.0
    elif c.is_paper:
        (u, v, eta_x, eta_y, eta_z), w, drag_1_s = s.paper.x, 0.0, s.paper.y[5]
    if sums.unmeasured_rad:  # which the filter has yet to hear of
        tilt_rad2 += sums.unmeasured_rad**2
        velocity_m2_s2 += _missing_m2_s2(sums.unmeasured_rad)
        if sums.unmeasured_rad > c.limits.valid_tilt_rad:
            phase, valid = status.FAULT, False
    if not valid:
        tilt_rad2 += INVALID_TILT_RAD2
        velocity_m2_s2 += INVALID_VELOCITY_M2_S2
    innovation_x, innovation_y, _ = s.monitors.drag.innovation_m_s2
    return (
        s.sensors.clock.t_s, eta_x, eta_y, eta_z, u, v, w, x, y, z, tilt_rad2, velocity_m2_s2,
        innovation_x, innovation_y, drag_1_s, phase, valid,
    )  # fmt: skip


@sample_kernel
def ground_numbers(s: State, fields: tuple[Any, ...]) -> tuple[Any, ...]:
    """The fields of Ground, from those of the Estimate at the latest sample."""
    said, aid, (u, v, w) = s.status, s.monitors.aid, (fields[4], fields[5], fields[6])
    x = y = z = 0.0
    if s.output.wind_known:
        x, y, z = rotate_inverse(s.sensors.sums.delta_rotation, s.output.wind_m_s)
    if s.monitors.flight.state > flight_state.HANDLED:
        u, v, w = u + x, v + y, w + z
    variance_m2_s2 = said.ground_variance_m2_s2 + _missing_m2_s2(s.sensors.sums.unmeasured_rad)
    if not fields[16]:
        variance_m2_s2 += INVALID_VELOCITY_M2_S2
    state = aid_state.reported_state(aid)
    return u, v, w, variance_m2_s2, x, y, z, said.wind_variance_m2_s2, aid.away_s, state


@sample_kernel
def _missing_m2_s2(unmeasured_rad: float) -> float:
    return (recovery.M_S_PER_RAD * unmeasured_rad) ** 2


@kernel
def update(s: State, c: Setup) -> None:
    """Close the window, and pass it through the filter and the monitors."""
    m, events, vehicle, limits = s.monitors, s.events, c.vehicle, c.limits
    imu = frontend.close(s.sensors, vehicle)
    rotors = close_rotors(s.sensors.rotors, vehicle, imu.force_m_s2[2])
    events.elapsed_s, events.stamp_s = events.elapsed_s + imu.span_s, imu.t_s
    if s.guessed:
        imm.reset_kinematics(s.imm, c.noise, recovery.likely_up(imu.force_m_s2), ZERO)
        s.guessed = False

    was_on_ground, was_missing = is_on_ground(m.flight), m.missing
    monitors.inspect_readings(m, events, vehicle, limits, imu, s.sensors.rotors, s.status.valid)
    mode = monitors.choose_mode(m, limits, s.output, s.status.settled)
    recovery.admit_missing_data(s, c, imu, was_missing)
    recovery.follow_ground_contact(s, c, was_on_ground, imu.span_s)
    recovery.admit_gyro_bias(s, mode)

    u = imm.prepare(s.imm, vehicle, c.noise, imu, rotors, mode)
    sound_s = imu.span_s if mode.learning > LEARN_KINEMATICS else 0.0
    checkpoints.keep(s.checkpoints, s.imm, sound_s, limits.checkpoint_s)
    innovations = imm.step(s.imm, vehicle, c.noise, u)
    if s.sensors.aid.received:
        reading = close_aid(s.sensors.aid, events, imu.t_s)
        aid_step.update_aid(s, c, imu, u, innovations, reading)
        aid_step.update_heading(s, c, u, reading)
    combine(s.output, s.imm, vehicle, imu.period_s)
    s.drag_1_s = u.c_1_s * s.output.hover_drag_1_s / vehicle.drag_1_s

    monitors.inspect_innovations(m, events, limits, imu, u, innovations, s.output)
    recovery.answer_ground(s)
    recovery.answer_drag(s, c, imu)
    _evaluate(s, c, imu.span_s)


@kernel
def _evaluate(s: State, c: Setup, span_s: float) -> None:
    m, heading_rad = s.monitors, wind_direction_rad(s.heading)
    status.evaluate(s.status, m, s.events, c.vehicle, c.limits, s.output, heading_rad)
    if c.is_paper:
        paper_guard.judge_paper(s.paper, s.status, m, s.events, s.output, span_s)


@kernel
def set_state(s: State, c: Setup, eta: Vector, air_m_s: Vector) -> None:
    """Put both observers here, to converge from it."""
    if s.sensors.clock.started:
        s.imm.attitude = product(s.imm.attitude, s.sensors.sums.delta_rotation)
        frontend.reopen(s.sensors)
    else:
        _forget(s, c)
        s.placed = True
    _place(s, c, eta, air_m_s)
    paper_guard.follow(s.paper, eta, air_m_s)
    s.guessed, s.paper.following_s = False, 0.0
    _evaluate(s, c, 0.0)


@kernel
def paper_reading(s: State, c: Setup) -> paper.Measured:
    sums, motion = s.sensors.sums, s.monitors.motion
    thrust_m_s2 = motion.force_m_s2[2] if motion.age_s else sums.force_m_s2[2]
    ratio = drag_ratio(s.sensors.rotors, c.vehicle, thrust_m_s2)
    return paper_guard.measured(c.vehicle, sums.force_m_s2, sums.rate_rad_s, ratio)


@kernel
def _start(s: State, c: Setup, went_back: bool) -> None:
    """At the first sample, after `reset`, and when time goes backwards."""
    if went_back:  # the flags belong to another flight
        s.monitors.flight.flag, s.monitors.flight.winged = flight_state.NO_FLAG, False
    if went_back or not s.placed:
        _forget(s, c)
        _place(s, c, unit(s.sensors.sums.force_m_s2), ZERO)
        s.guessed = True
    s.placed = False
    s.paper.y = paper_reading(s, c)
    s.drag_1_s = s.paper.y[5]
    _evaluate(s, c, 0.0)


@kernel
def _forget(s: State, c: Setup) -> None:
    imm.start(s.imm, c.vehicle, c.noise)
    monitors.start_monitors(s.monitors, c.limits)
    start_heading(s.heading)
    paper_guard.start_paper(s.paper)
    start_aiding(s.aiding)
    s.was_at_rest = False


@kernel
def _place(s: State, c: Setup, eta: Vector, air_m_s: Vector) -> None:
    imm.reset_kinematics(s.imm, c.noise, eta, air_m_s)
    checkpoints.keep(s.checkpoints, s.imm, 0.0, c.limits.checkpoint_s)
    combine(s.output, s.imm, c.vehicle, s.sensors.clock.period_s)


# The streams of `run`, in the order of Measurements.
ROTORS, LANDED, AID, HEADING, WINGED = range(5)


@sample_kernel
def _hold(s: State, c: Setup, kind: int, t_s: float, values: Sequence[float]) -> None:
    sensors = s.sensors
    if kind == ROTORS:
        hold_speeds(sensors.rotors, s.events, t_s, values)
    elif kind == LANDED:
        flight_state.hold_landed(s.monitors.flight, values[0] > 0.5)
    elif kind == AID:
        hold_aid(sensors.aid, c.vehicle, sensors.clock.t_s, t_s, values)
    elif kind == HEADING:
        hold_heading(sensors.aid, sensors.clock.t_s, t_s, values[0])
    else:
        s.monitors.flight.winged = values[0] > 0.5


@kernel
def run(
    s: State,
    c: Setup,
    imu: tuple[Any, Any, Any],
    streams: Sequence[tuple[Any, Any, Any]],
    table: Any,
    ground: Any,
    answered: Any,
) -> int:
    """Fill rows of the last three arguments, and count them.

    `imu` has the stamps, and the two sensors' readings flattened. Each stream has the fields of
    Readings. `ground` may have no rows, where it is not wanted.
    """
    t_s, accel, gyro = imu
    rows, taken, due = 0, [0] * len(streams), [0] * len(streams)
    for i in range(len(t_s) + 1):
        for kind in range(len(streams)):
            if due[kind] <= i:
                before_sample, stamps_s, values = streams[kind]
                k = taken[kind]
                while k < len(stamps_s) and before_sample[k] <= i:
                    _hold(s, c, kind, stamps_s[k], values[k])
                    k += 1
                taken[kind], due[kind] = k, before_sample[k] if k < len(stamps_s) else len(t_s) + 1
        if i == len(t_s):
            break
        j = 3 * i
        force, rate = (accel[j], accel[j + 1], accel[j + 2]), (gyro[j], gyro[j + 1], gyro[j + 2])
        if take(s, c, t_s[i], force, rate):
            fields = numbers(s, c)
            floats, phase, valid = fields[:15], fields[15], fields[16]
            for column in range(15):  # compiled, this is quicker than a whole row at once
                table[rows, column] = floats[column]
            table[rows, 15], table[rows, 16], answered[rows] = phase, valid, i
            if len(ground):
                more = ground_numbers(s, fields)
                for column, value in enumerate(more[:9]):
                    ground[rows, column] = value
                ground[rows, 9] = more[9]
            rows += 1
            if s.sensors.is_full:
                update(s, c)
    return rows
