"""Flights made harder in ways that keep their truth true."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from quadobs_ros.core.measurements import Floats
from quadobs_ros.inputs.flight import Flight


def with_imu(
    flight: Flight, accel_m_s2: Floats | float = 0.0, gyro_rad_s: Floats | float = 0.0
) -> Flight:
    """With these errors added to the IMU's readings."""
    m = flight.measurements
    m = replace(m, accel_m_s2=m.accel_m_s2 + accel_m_s2, gyro_rad_s=m.gyro_rad_s + gyro_rad_s)
    return replace(flight, measurements=m)


def with_drifting_gyro(flight: Flight, seed: int) -> Flight:
    """A cheaper gyro: its scale is 1 % off, its bias creeps as it warms, and its angle wanders."""
    generator, m = np.random.default_rng(seed), flight.measurements
    dt_s, warmed = float(np.median(np.diff(m.t_s))), 1 - np.exp((m.t_s[0] - m.t_s) / 30.0)
    wander = gaussian_filter1d(generator.normal(size=m.gyro_rad_s.shape), 0.2 / dt_s, axis=0)
    errors = 0.01 * generator.normal(size=3) * m.gyro_rad_s + 0.002 / math.sqrt(dt_s) * wander
    return with_imu(flight, gyro_rad_s=errors + np.outer(warmed, 0.0015 * generator.normal(size=3)))


def with_slow_imu(flight: Flight, rate_hz: float) -> Flight:
    """The IMU was logged at this low rate, and then interpolated to look like a fast one."""
    m = flight.measurements
    kept = np.unique(np.searchsorted(m.t_s, np.arange(m.t_s[0], m.t_s[-1], 1 / rate_hz)))
    accel, gyro = (
        np.column_stack([np.interp(m.t_s, m.t_s[kept], axis[kept]) for axis in values.T])
        for values in (m.accel_m_s2, m.gyro_rad_s)
    )
    return replace(flight, measurements=replace(m, accel_m_s2=accel, gyro_rad_s=gyro))


def with_junk(flight: Flight, end_s: float, seed: int) -> Flight:
    """Up to three bursts of offsets or noise of any size, on either sensor, ending at `end_s`."""
    generator, t_s = np.random.default_rng(seed), flight.measurements.t_s
    errors = np.zeros((len(t_s), 6))
    for _ in range(generator.integers(1, 4)):
        length_s = generator.uniform(0.1, 1.2) ** 2
        rows = (t_s >= end_s - length_s) & (t_s < end_s)
        sizes = 10 ** generator.uniform([-1, -1.5], [2, 1.3]) * generator.choice(
            [[1, 0], [0, 1], [1, 1]]
        )
        count = rows.sum() if generator.random() < 0.4 else 1
        errors[rows] = generator.normal(size=(count, 6)) * np.repeat(sizes, 3)
        end_s -= length_s
    return with_imu(flight, errors[:, :3], errors[:, 3:])
