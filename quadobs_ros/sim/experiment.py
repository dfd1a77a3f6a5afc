"""Simulated flights, and the experiment of Martin and Sarras' paper among them.

The paper's biases and restart are taken as printed, in FLU axes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import Measurements, Readings
from quadobs_ros.inputs.flight import Flight, Reference
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.dynamics import fly
from quadobs_ros.sim.sensors import read_imu
from quadobs_ros.sim.trajectories import Trajectory
from quadobs_ros.sim.vehicle import Vehicle

MAX_SAMPLES = 20_000_000
MAX_DURATION_S = 100_000.0
MIN_WHOLE_FLIGHT_S = 20.0

PAPER_VEHICLE = Vehicle(
    accel_bias_m_s2=(0.05, 0.04, 0.0),
    gyro_bias_rad_s=(0.02, -0.015, 0.01),
    accel_noise_m_s2_rthz=math.sqrt(1e-5),
    gyro_noise_rad_s_rthz=math.sqrt(1e-5),
)
# The parameters that describe PAPER_VEHICLE to the Estimator.
TRUE_CONFIG: dict[str, Any] = {
    "drag_coefficient": PAPER_VEHICLE.drag_1_s[0],
    "hover_rotor_speed": PAPER_VEHICLE.hover_rotor_speed_rad_s,
}
PAPER_GAINS: dict[str, Any] = {
    "observer": "paper", "k1": 7.0, "k2": 7.0, "k3": 0.1, "ku": 49.0, "kv": 49.0, "epsilon": 0.1
}  # fmt: skip

RESTART_S = 5.0
RESTART_STATE = (-4.0, -3.0, math.radians(-60.0), math.radians(60.0))  # u, v, roll, pitch

# Each takes the duration, the seed and the aggressiveness.
TRAJECTORIES: dict[str, Callable[[float, int, float], Trajectory]] = {
    "paper": lambda *_: trajectories.paper(),
    "random": lambda _, seed, aggressiveness: trajectories.random(seed, aggressiveness),
    "hover": lambda *_: trajectories.hover(),
    "whole_flight": trajectories.whole_flight,
    "free_fall": lambda *_: trajectories.free_fall(),
    "flip": lambda *_: trajectories.flip(),
}


def simulate(
    trajectory: str | Trajectory = "paper",
    vehicle: Vehicle = PAPER_VEHICLE,
    *,
    rate_hz: float = 200.0,
    duration_s: float = 30.0,
    seed: int = 0,
    aggressiveness: float = 1.0,
    biases: bool = True,
    noise: bool = True,
    coriolis: bool = True,
    jitter: float = 0.0,
    wind_m_s: Sequence[float] = (0.0, 0.0),
    gust_m_s: float = 0.0,
) -> Flight:
    """A flight with its truth, and rotor speeds before each IMU sample.

    `seed` chooses the noise, and with `aggressiveness` the path of `random` and `whole_flight`.
    `biases` and `noise` leave the vehicle's sensor errors in or out. Without `coriolis` the truth
    follows the paper's design model. `jitter` moves each sample by up to that share of a period.
    The wind goes along the world's x and y, and the true velocity is over the ground.
    """
    _check_range("the rate", rate_hz, 1.0, 10_000.0, " Hz")
    _check_range("the duration", duration_s, 1.0, min(MAX_DURATION_S, MAX_SAMPLES / rate_hz), " s")
    _check_range("the seed", seed, 0, 2**32 - 1)
    _check_range("the aggressiveness", aggressiveness, 0.0, 3.0)
    _check_range("the jitter", jitter, 0.0, 0.49)
    _check_range("the wind", math.hypot(*wind_m_s), 0.0, 20.0, " m/s")
    _check_range("the gusts", gust_m_s, 0.0, 5.0, " m/s")
    name = f"simulated {trajectory}" if isinstance(trajectory, str) else "simulated"
    if isinstance(trajectory, str):
        trajectory = _named(trajectory, duration_s, seed, aggressiveness)
    if any(wind_m_s) or gust_m_s:
        trajectory = trajectories.windy(trajectory, wind_m_s, gust_m_s, seed)
    if not biases:
        vehicle = replace(vehicle, accel_bias_m_s2=(0.0, 0.0, 0.0), gyro_bias_rad_s=(0.0, 0.0, 0.0))
    if not noise:
        vehicle = replace(vehicle, accel_noise_m_s2_rthz=0.0, gyro_noise_rad_s_rthz=0.0)
        vehicle = replace(vehicle, accel_vibration_m_s2=0.0, gyro_vibration_rad_s=0.0)

    generator = np.random.default_rng([seed, 1])  # not the stream that chose the path
    sample = np.arange(round(duration_s * rate_hz), dtype=np.int64)
    t_s = (sample + (sample > 0) * generator.uniform(-jitter, jitter, len(sample))) / rate_hz
    motion = fly(trajectory, vehicle, t_s, coriolis)
    accel, gyro = read_imu(motion, vehicle, rate_hz, generator)
    velocity_world = quaternions.to_world(motion.orientation_wxyz, motion.velocity_m_s)
    return Flight(
        name,
        Measurements(t_s, accel, gyro, Readings(sample, t_s, motion.rotor_speeds_rad_s)),
        Reference("truth", True, motion.orientation_wxyz, velocity_world),
    )


def _named(name: str, duration_s: float, seed: int, aggressiveness: float) -> Trajectory:
    if name not in TRAJECTORIES:
        raise InputError(f"unknown trajectory {name!r}: give one of {', '.join(TRAJECTORIES)}")
    if name == "whole_flight":
        _check_range("a whole flight's duration", duration_s, MIN_WHOLE_FLIGHT_S, MAX_DURATION_S)
    return TRAJECTORIES[name](duration_s, seed, aggressiveness)


def _check_range(what: str, value: float, low: float, high: float, unit: str = "") -> None:
    if not low <= value <= high:
        raise InputError(f"{what} cannot be {value}: give {low:.10g} to {high:.10g}{unit}")
