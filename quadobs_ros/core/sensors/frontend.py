"""A sample's way through the guards into the open window, and the closing of that window."""

from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.sensors import imu
from quadobs_ros.core.sensors.aid import AidBuffer
from quadobs_ros.core.sensors.clock import DROP, GAP, JUMP, START, Clock, judge_stamp, start_clock
from quadobs_ros.core.sensors.imu import Sensor, close_sensor, is_clipped, is_spike, start_sensor
from quadobs_ros.core.sensors.preintegration import (
    SPAN_S,
    ImuDelta,
    Preintegrator,
    add_sample,
    open_window,
)
from quadobs_ros.core.sensors.rotors import FRESH_S, Rotors, start_rotors
from quadobs_ros.core.vectors import Vector, dot, minus, rotate, times
from quadobs_ros.core.vehicle import Vehicle

# Missing data is noise. These give 1σ of the rotation that it may hide.
GAP_RAD_S2 = 2.5  # times the square of a gap's length
CLIPPED_GYRO_SHARE = 0.5  # of the rotation that a clipped gyro still shows
CLIPPED_ACCEL_RAD_S = 0.1  # this stands for the velocity that a clipped accelerometer hides
GYRO_JUMP_S = 0.05  # times a jump of the gyro's reading that proved to be no spike
MOST_UNMEASURED_RAD = 10.0

_MAX_ACCEL_SQUARED, _MAX_GYRO_SQUARED = imu.MAX_ACCEL_M_S2**2, imu.MAX_GYRO_RAD_S**2
_CLIP_ACCEL_SQUARED, _CLIP_GYRO_SQUARED = imu.CLIP_ACCEL_M_S2**2, imu.CLIP_GYRO_RAD_S**2


@dataclass(slots=True)
class Sensors:
    clock: Clock
    accel: Sensor
    gyro: Sensor
    rotors: Rotors
    aid: AidBuffer
    sums: Preintegrator
    is_full: bool  # the window is ready to be closed
    dropped_in_a_row: int


@sample_kernel
def take(
    s: Sensors, events: Events, vehicle: Vehicle, t_s: float, accel: Vector, gyro: Vector
) -> int:
    """Take a sample in the IMU's axes. Return what the clock made of it: DROP, START and so on."""
    (ax, ay, az), (p, q, r), sums, clock = accel, gyro, s.sums, s.clock
    accel_squared, gyro_squared = ax * ax + ay * ay + az * az, p * p + q * q + r * r
    dt_s, action = t_s - clock.t_s, DROP
    if accel_squared < _MAX_ACCEL_SQUARED and gyro_squared < _MAX_GYRO_SQUARED:
        action = judge_stamp(clock, events, t_s)
    else:
        imu.note_out_of_range(events, accel_squared, gyro_squared)
    if action == DROP:
        s.dropped_in_a_row += 1
        return action
    s.dropped_in_a_row = 0
    events.taken += 1

    if action >= GAP:
        sums.unmeasured_rad = min(
            sums.unmeasured_rad + GAP_RAD_S2 * dt_s * dt_s, MOST_UNMEASURED_RAD
        )
    if action >= JUMP:  # nothing leads up to this sample
        start_sensor(s.accel, accel)
        start_sensor(s.gyro, gyro)
        dt_s = clock.period_s if 0.0 < clock.period_s < SPAN_S else SPAN_S
    if is_spike(s.accel, ax, ay, az):
        note(events, Event.SPIKE, 0.0)
    elif accel_squared > _CLIP_ACCEL_SQUARED and is_clipped(s.accel, imu.CLIP_ACCEL_M_S2):
        note(events, Event.ACCEL_CLIPPED, s.accel.peak)
        sums.unmeasured_rad += CLIPPED_ACCEL_RAD_S * dt_s
    if is_spike(s.gyro, p, q, r):
        note(events, Event.SPIKE, 0.0)
    elif gyro_squared > _CLIP_GYRO_SQUARED and is_clipped(s.gyro, imu.CLIP_GYRO_RAD_S):
        note(events, Event.GYRO_CLIPPED, s.gyro.peak)
        sums.unmeasured_rad += CLIPPED_GYRO_SHARE * s.gyro.peak * dt_s

    force_m_s2, rate_rad_s = s.accel.value, s.gyro.value
    if vehicle.corrects_readings:
        force_m_s2 = minus(rotate(vehicle.imu_to_body, force_m_s2), vehicle.accel_bias_m_s2)
        rate_rad_s = rotate(vehicle.imu_to_body, rate_rad_s)
    if action == START:
        _start(s, t_s, force_m_s2, rate_rad_s)
        if events.taken == 1:  # what came before any stamp is dated to this one
            events.first_stamp_s[:] = events.last_stamp_s[:] = t_s
        events.stamp_s = t_s
    else:
        add_sample(sums, force_m_s2, rate_rad_s, dt_s)
        s.rotors.age_s += dt_s
        s.is_full = sums.span_s > SPAN_S or action == JUMP
    return action


@kernel
def _start(s: Sensors, t_s: float, force_m_s2: Vector, rate_rad_s: Vector) -> None:
    went_back = s.clock.started
    start_clock(s.clock, t_s)
    start_rotors(s.rotors, not went_back or abs(s.rotors.stamp_s - t_s) < FRESH_S)
    s.aid.variance_m2_s2 = 0.0
    s.sums.force_m_s2, s.sums.rate_rad_s = force_m_s2, rate_rad_s
    reopen(s)


@kernel
def reopen(s: Sensors) -> None:
    """Begin a window at the latest sample."""
    open_window(s.sums)
    s.is_full, s.clock.gap_s = False, 0.0


@kernel
def close(s: Sensors, vehicle: Vehicle) -> ImuDelta:
    """End the open window, and begin the next."""
    sums, span_s, samples = s.sums, s.sums.span_s, s.sums.samples
    step_s = span_s / samples
    unmeasured_rad = sums.unmeasured_rad + GYRO_JUMP_S * s.gyro.lasting_jump
    least_accel_spike = imu.SPIKE_ACCEL_M_S2 + imu.SPIKE_JERK_M_S3 * step_s
    least_gyro_spike = imu.SPIKE_GYRO_RAD_S + imu.SPIKE_TURN_RAD_S2 * step_s
    accel_variances = close_sensor(s.accel, least_accel_spike, span_s, samples)
    gyro_variances = close_sensor(s.gyro, least_gyro_spike, span_s, samples)
    x, y, z = vehicle.imu_to_body[6:]
    in_plane = 0.5 * (1.0 - x * x), 0.5 * (1.0 - y * y), 0.5 * (1.0 - z * z)  # each axis's share
    delta = ImuDelta(
        s.clock.t_s,
        span_s,
        samples,
        sums.delta_rotation,
        sums.delta_velocity_m_s,
        times(sums.force_m_s, 1.0 / span_s),
        times(sums.rate_rad, 1.0 / span_s),
        times(minus(sums.rate_rad_s, sums.first_rate_rad_s), 1.0 / span_s),
        accel_variances,
        gyro_variances,
        s.accel.jump + s.gyro.jump,
        step_s * dot(in_plane, accel_variances),
        step_s * dot(in_plane, gyro_variances),
        unmeasured_rad,
        s.clock.gap_s,
        s.clock.period_s,
    )
    reopen(s)
    return delta
