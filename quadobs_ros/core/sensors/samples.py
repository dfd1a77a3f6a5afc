"""A sample's way through the guards into the open window, and the closing of that window."""

from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note, note_unless_landing
from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.sensors import imu
from quadobs_ros.core.sensors.aid import Aid, close_aid
from quadobs_ros.core.sensors.clock import DROP, GAP, LEAP, START, Clock, judge_stamp, start_clock
from quadobs_ros.core.sensors.imu import Sensor, close_sensor, is_clipped, is_spike, start_sensor
from quadobs_ros.core.sensors.rotors import FRESH_S, Rotors, close_rotors, start_rotors
from quadobs_ros.core.sensors.window import SPAN_S, Sums, Window, add_sample, open_window
from quadobs_ros.core.vectors import Vector, dot, minus, rotate, times
from quadobs_ros.core.vehicle import Vehicle

# The turn that may have been missed:
UNKNOWN_TURN_RAD = 1.0  # in a leap of the clock, or while the gyro clips
GAP_TURN_RAD_S2 = 2.5  # in a gap, times its length squared
CLIPPED_ACCEL_RAD_S = 0.3  # for each second that the accelerometer clips
GYRO_LEAP_S = 0.05  # times a leap of the gyro's reading

_MAX_ACCEL_SQUARED, _MAX_GYRO_SQUARED = imu.MAX_ACCEL_M_S2**2, imu.MAX_GYRO_RAD_S**2
_CLIP_ACCEL_SQUARED, _CLIP_GYRO_SQUARED = imu.CLIP_ACCEL_M_S2**2, imu.CLIP_GYRO_RAD_S**2


@dataclass(slots=True)
class Intake:
    clock: Clock
    accel: Sensor
    gyro: Sensor
    rotors: Rotors
    aid: Aid
    sums: Sums
    is_full: bool  # the window wants closing
    dropped_in_a_row: int


@sample_kernel
def take(
    intake: Intake, events: Events, vehicle: Vehicle, t_s: float, accel: Vector, gyro: Vector
) -> int:
    """Take a sample in the IMU's axes. Gives what the clock made of it: DROP, START and so on."""
    (ax, ay, az), (p, q, r), sums = accel, gyro, intake.sums
    accel_squared, gyro_squared = ax * ax + ay * ay + az * az, p * p + q * q + r * r
    dt_s, action = t_s - intake.clock.t_s, DROP
    if accel_squared < _MAX_ACCEL_SQUARED and gyro_squared < _MAX_GYRO_SQUARED:
        action = judge_stamp(intake.clock, events, t_s)
    else:
        imu.note_out_of_range(events, accel_squared, gyro_squared)
    if action == DROP:
        intake.dropped_in_a_row += 1
        return action
    intake.dropped_in_a_row = 0
    events.taken += 1

    if action >= LEAP:  # nothing leads up to this sample
        start_sensor(intake.accel, accel)
        start_sensor(intake.gyro, gyro)
        dt_s = intake.clock.period_s if 0.0 < intake.clock.period_s < SPAN_S else SPAN_S
        sums.doubt_rad2 += UNKNOWN_TURN_RAD**2
    elif action == GAP:
        sums.doubt_rad2 += (GAP_TURN_RAD_S2 * dt_s * dt_s) ** 2
    if is_spike(intake.accel, ax, ay, az):
        sums.spikes += 1
    elif accel_squared > _CLIP_ACCEL_SQUARED and is_clipped(intake.accel, imu.CLIP_ACCEL_M_S2):
        note_unless_landing(events, Event.ACCEL_CLIPPED, intake.accel.peak)
        sums.doubt_rad2 += (CLIPPED_ACCEL_RAD_S * dt_s) ** 2
    if is_spike(intake.gyro, p, q, r):
        sums.spikes += 1
    elif gyro_squared > _CLIP_GYRO_SQUARED and (
        is_clipped(intake.gyro, imu.CLIP_GYRO_RAD_S) or imu.is_flat(intake.gyro)
    ):
        note(events, Event.GYRO_CLIPPED, max(abs(p), abs(q), abs(r)))
        sums.doubt_rad2 += UNKNOWN_TURN_RAD**2

    force_m_s2 = minus(rotate(vehicle.imu_to_body, intake.accel.value), vehicle.accel_bias_m_s2)
    rate_rad_s = rotate(vehicle.imu_to_body, intake.gyro.value)
    if action == START:
        _start(intake, t_s, force_m_s2, rate_rad_s)
        if events.taken == 1:  # what came before any stamp is dated to this one
            events.first_stamp_s[:] = events.last_stamp_s[:] = t_s
        events.stamp_s = t_s
    else:
        add_sample(sums, force_m_s2, rate_rad_s, dt_s)
        intake.rotors.age_s += dt_s
        intake.is_full = sums.span_s > SPAN_S or action == LEAP
    return action


@kernel
def _start(intake: Intake, t_s: float, force_m_s2: Vector, rate_rad_s: Vector) -> None:
    went_back = intake.clock.started
    start_clock(intake.clock, t_s)
    start_rotors(intake.rotors, not went_back or abs(intake.rotors.stamp_s - t_s) < FRESH_S)
    intake.aid.variance_m2_s2 = 0.0
    intake.sums.force_m_s2, intake.sums.rate_rad_s = force_m_s2, rate_rad_s
    reopen(intake)


@kernel
def reopen(intake: Intake) -> None:
    """Begin a window at the latest sample."""
    open_window(intake.sums)
    intake.is_full, intake.clock.gap_s = False, 0.0


@kernel
def close(intake: Intake, events: Events, vehicle: Vehicle) -> Window:
    sums, span_s, samples = intake.sums, intake.sums.span_s, intake.sums.samples
    step_s, force_m_s2 = span_s / samples, times(sums.force_m_s, 1.0 / span_s)
    doubt_rad2 = sums.doubt_rad2 + (GYRO_LEAP_S * intake.gyro.leap) ** 2
    least_accel_spike = imu.SPIKE_ACCEL_M_S2 + imu.SPIKE_JERK_M_S3 * step_s
    least_gyro_spike = imu.SPIKE_GYRO_RAD_S + imu.SPIKE_TURN_RAD_S2 * step_s
    accel_variances = close_sensor(intake.accel, least_accel_spike, span_s, samples)
    gyro_variances = close_sensor(intake.gyro, least_gyro_spike, span_s, samples)
    x, y, z = vehicle.imu_to_body[6:]
    in_plane = 0.5 * (1.0 - x * x), 0.5 * (1.0 - y * y), 0.5 * (1.0 - z * z)  # each axis's share
    window = Window(
        intake.clock.t_s,
        span_s,
        samples,
        sums.turn,
        sums.kick_m_s,
        force_m_s2,
        times(sums.rate_rad, 1.0 / span_s),
        times(minus(sums.rate_rad_s, sums.first_rate_rad_s), 1.0 / span_s),
        accel_variances,
        gyro_variances,
        intake.accel.jump,
        intake.gyro.jump,
        step_s * dot(in_plane, accel_variances),
        step_s * dot(in_plane, gyro_variances),
        doubt_rad2,
        sums.spikes,
        intake.clock.gap_s,
        intake.clock.period_s,
        close_rotors(intake.rotors, vehicle, force_m_s2[2]),
        close_aid(intake.aid, events, intake.clock.t_s),
    )
    reopen(intake)
    return window
