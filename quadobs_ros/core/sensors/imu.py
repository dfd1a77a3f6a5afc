"""Guards the IMU's values, in the sensor's own axes: range, spikes and clipping."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.vectors import ZERO, Vector, times

MAX_ACCEL_M_S2 = 700.0  # past 40 g on every axis
MAX_GYRO_RAD_S = 70.0  # 4000 °/s

# A jump between samples is a spike when it is past all that the vehicle and its vibration explain.
SPIKE_ACCEL_M_S2 = 5.0
SPIKE_JERK_M_S3 = 300.0
SPIKE_GYRO_RAD_S = 0.7
SPIKE_TURN_RAD_S2 = 200.0
SPIKE_SIGMAS = 13.0  # of the vibration
MAX_SPIKE_SAMPLES = 2  # what lasts longer is real
VIBRATION_TAU_S = 0.5

# Just under the smallest ranges in use: 2 g and 250 °/s.
CLIP_ACCEL_M_S2 = 19.0
CLIP_GYRO_RAD_S = 4.2
CLIP_HITS = 3


@dataclass(slots=True)
class Sensor:
    value: Vector
    jump: Vector  # from the reading before
    second_differences: Vector  # the sum of the squared second differences, in this window
    vibration: float  # its variance, summed over the axes
    spike_limit: float  # squared
    spike_samples: int
    lasting_jump: float  # the size of a spike that stayed, in this window
    peak: float
    peak_hits: int


@kernel
def note_out_of_range(events: Events, accel_squared: float, gyro_squared: float) -> None:
    if not math.isfinite(accel_squared + gyro_squared):
        note(events, Event.NOT_FINITE, 0.0)
    elif accel_squared >= MAX_ACCEL_M_S2**2:
        note(events, Event.ACCEL_RANGE, math.sqrt(accel_squared))
    else:
        note(events, Event.GYRO_RANGE, math.sqrt(gyro_squared))


@kernel
def start_sensor(sensor: Sensor, value: Vector) -> None:
    sensor.value, sensor.jump, sensor.second_differences = value, ZERO, ZERO
    sensor.vibration = sensor.peak = sensor.lasting_jump = 0.0
    sensor.spike_limit = math.inf
    sensor.spike_samples = sensor.peak_hits = 0


@sample_kernel
def is_spike(sensor: Sensor, x: float, y: float, z: float) -> bool:
    """Take this reading as the sensor's value, unless it is a spike."""
    last_x, last_y, last_z = sensor.value
    dx, dy, dz = x - last_x, y - last_y, z - last_z
    if dx * dx + dy * dy + dz * dz > sensor.spike_limit:
        if sensor.spike_samples < MAX_SPIKE_SAMPLES:
            sensor.spike_samples += 1
            return True
        sensor.lasting_jump = math.sqrt(dx * dx + dy * dy + dz * dz)
    last_x, last_y, last_z = sensor.jump
    ddx, ddy, ddz = dx - last_x, dy - last_y, dz - last_z
    sum_x, sum_y, sum_z = sensor.second_differences
    sensor.second_differences = sum_x + ddx * ddx, sum_y + ddy * ddy, sum_z + ddz * ddz
    sensor.value, sensor.jump, sensor.spike_samples = (x, y, z), (dx, dy, dz), 0
    return False


@kernel
def is_clipped(sensor: Sensor, least_range: float) -> bool:
    """Whether the reading stands on a peak that the sensor keeps hitting and never passes."""
    x, y, z = sensor.value
    largest = max(abs(x), abs(y), abs(z))
    if largest < sensor.peak or largest < least_range:
        return False
    sensor.peak_hits = sensor.peak_hits + 1 if largest == sensor.peak else 1
    sensor.peak = largest
    return sensor.peak_hits >= CLIP_HITS


@kernel
def close_sensor(sensor: Sensor, least_spike: float, span_s: float, samples: int) -> Vector:
    """Set the spike limit, and give the variance of each axis's vibration in this window.

    Smooth motion has next to no second difference, and white noise has six times its variance.
    """
    x, y, z = variances = times(sensor.second_differences, 1.0 / (6 * samples))
    sensor.vibration += (x + y + z - sensor.vibration) * span_s / (VIBRATION_TAU_S + span_s)
    sensor.spike_limit = least_spike**2 + SPIKE_SIGMAS**2 * sensor.vibration
    sensor.second_differences, sensor.lasting_jump = ZERO, 0.0
    return variances
