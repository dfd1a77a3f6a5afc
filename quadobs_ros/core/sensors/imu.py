"""Guards the IMU's values, in the sensor's own axes: range, spikes and clipping."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.vectors import ZERO, Vector, dot, length, lerp, minus, times, unit

MAX_ACCEL_M_S2 = 700.0  # past 40 g on every axis
MAX_GYRO_RAD_S = 70.0  # 4000 °/s

# A jump between samples is a spike when it is past all that the vehicle and its vibration explain.
SPIKE_ACCEL_M_S2 = 5.0
SPIKE_JERK_M_S3 = 300.0
SPIKE_GYRO_RAD_S = 0.7
SPIKE_TURN_RAD_S2 = 200.0
SPIKE_SIGMAS = 13.0  # of the vibration
MAX_SPIKE_SAMPLES = 2  # what lasts longer is real
VIBRATION_MEMORY_S = 0.5

# Just under the smallest ranges in use: 2 g and 250 °/s.
CLIP_ACCEL_M_S2 = 19.0
CLIP_GYRO_RAD_S = 4.2
CLIP_HITS = 3
FLAT_SHARE = 0.09  # of the vibration that is usual along a direction,
FLAT_SAMPLES = 10  # in this many samples on end
USUAL_MEMORY_S = 5.0


@dataclass(slots=True)
class Sensor:
    value: Vector
    jump: Vector  # from the reading before
    bends: Vector  # the sum of the squared changes of that jump, in this window
    vibration: float  # its variance, summed over the axes
    spike_limit: float  # squared
    spike_samples: int
    leap: float  # the size of a spike that stayed, in this window
    peak: float
    peak_hits: int
    usual_variances: Vector  # of the vibration, while the sensor was within its range
    fast_jump: Vector  # the latest of a reading that was large enough to clip
    flat_samples: int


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
    sensor.value, sensor.jump, sensor.bends = value, ZERO, ZERO
    sensor.vibration = sensor.peak = sensor.leap = 0.0
    sensor.spike_limit = math.inf
    sensor.spike_samples = sensor.peak_hits = sensor.flat_samples = 0
    sensor.usual_variances = sensor.fast_jump = ZERO


@sample_kernel
def is_spike(sensor: Sensor, x: float, y: float, z: float) -> bool:
    """Take this reading as the sensor's value, unless it is a spike."""
    last_x, last_y, last_z = sensor.value
    dx, dy, dz = x - last_x, y - last_y, z - last_z
    if dx * dx + dy * dy + dz * dz > sensor.spike_limit:
        if sensor.spike_samples < MAX_SPIKE_SAMPLES:
            sensor.spike_samples += 1
            return True
        sensor.leap = math.sqrt(dx * dx + dy * dy + dz * dz)
    last_x, last_y, last_z = sensor.jump
    bend_x, bend_y, bend_z = dx - last_x, dy - last_y, dz - last_z
    sum_x, sum_y, sum_z = sensor.bends
    sensor.bends = sum_x + bend_x * bend_x, sum_y + bend_y * bend_y, sum_z + bend_z * bend_z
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
def is_flat(sensor: Sensor) -> bool:
    """Whether the vibration has gone along the reading, and there alone.

    That is what is left of clipping once a driver has turned or filtered the readings.
    """
    bend, sensor.fast_jump = minus(sensor.jump, sensor.fast_jump), sensor.jump
    x, y, z = along = unit(sensor.value)
    usual = dot((x * x, y * y, z * z), sensor.usual_variances)
    share = min(usual / (sum(sensor.usual_variances) + 1e-12), 1.0 / 3.0)
    flat = dot(bend, along) ** 2 < FLAT_SHARE * share * dot(bend, bend)
    sensor.flat_samples = sensor.flat_samples + 1 if flat else 0
    return sensor.flat_samples >= FLAT_SAMPLES


@kernel
def close_sensor(sensor: Sensor, least_spike: float, span_s: float, samples: int) -> Vector:
    """Set the spike limit, and give the variance of each axis's vibration in this window.

    Smooth motion has next to no second difference, and white noise has six times its variance.
    """
    x, y, z = variances = times(sensor.bends, 1.0 / (6 * samples))
    sensor.vibration += (x + y + z - sensor.vibration) * span_s / (VIBRATION_MEMORY_S + span_s)
    if length(sensor.value) < CLIP_GYRO_RAD_S:
        share = span_s / (USUAL_MEMORY_S + span_s)
        sensor.usual_variances = lerp(sensor.usual_variances, variances, share)
        sensor.flat_samples = 0
    sensor.spike_limit = least_spike**2 + SPIKE_SIGMAS**2 * sensor.vibration
    sensor.bends, sensor.leap = ZERO, 0.0
    return variances
