"""Random vehicles with nothing wrong, each on one simulated flight from the ground and back.

The simulator gives the motion at 1 kHz. This module adds what a real airframe and its autopilot
do to the readings: rotor tones, low-pass filters, a delay between the sensors, and a log's rate.
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import signal

from quadobs_ros import quaternions
from quadobs_ros.core.measurements import Floats, Measurements, Readings
from quadobs_ros.inputs.flight import Flight, Reference
from quadobs_ros.sim import trajectories
from quadobs_ros.sim.aid import aided
from quadobs_ros.sim.dynamics import Motion, fly
from quadobs_ros.sim.trajectories import Profile, Trajectory, ramp
from quadobs_ros.sim.vehicle import ROTOR_SIDES, ROTOR_SPINS, Vehicle

SIMULATED_HZ = 1000
FLIGHT_S = 66.0
IDLING_AT_S, IDLING_S = 4.0, 10.0  # the vehicle idles this much longer than whole_flight does
TAKE_OFF_S = trajectories.TAKE_OFF_S + IDLING_S
TOUCHDOWN_S = FLIGHT_S - trajectories.LANDED_S + IDLING_S
HOVER_RAD_S = 600.0
RACING_M_S, RACING_RAD_S = 18.0, 2.1  # a turn at this speed and rate takes 4 g
SLOW_LOG_HZ, SLOW_LOG_CUTOFF_HZ = 25, 20.0


@dataclass(frozen=True)
class Airframe:
    """One vehicle, its sensors, its weather and its pilot."""

    seed: int
    drag_1_s: tuple[float, float]
    rotors: int
    imu_position_m: tuple[float, float, float]
    rate_hz: int
    accel_cutoff_hz: float
    gyro_cutoff_hz: float
    gyro_delay_ms: int  # behind the accelerometer
    gyro_bias_rad_s: float
    vibration_m_s2: float  # RMS at hover, before the low-pass
    shakes_on_ground: bool  # a resonance makes it shake as much at idle
    wind_m_s: tuple[float, float]
    gust_m_s: float
    aggressiveness: float
    races: bool
    ringing_deg: float  # of a badly tuned attitude loop
    ringing_hz: float
    has_landed_flag: bool
    has_rotor_speeds: bool
    has_aid: bool


def draw(seed: int) -> Airframe:
    random = np.random.default_rng([seed, 17])
    drag_1_s, anisotropy = 0.15 * (0.8 / 0.15) ** random.random(), random.uniform(-0.1, 0.1)
    is_windy, rate_hz = random.random() < 0.6, int(random.choice([SLOW_LOG_HZ, 100, 200, 250, 500]))
    most_hz = SLOW_LOG_CUTOFF_HZ if rate_hz == SLOW_LOG_HZ else np.inf
    return Airframe(
        seed=seed,
        drag_1_s=(drag_1_s * (1 + anisotropy), drag_1_s * (1 - anisotropy)),
        rotors=int(random.choice([4, 4, 6])),
        imu_position_m=tuple(random.uniform(-0.05, 0.05, 3).tolist()),
        rate_hz=rate_hz,
        accel_cutoff_hz=min(random.choice([10.0, 20.0, 30.0, 60.0]), most_hz),
        gyro_cutoff_hz=min(random.choice([20.0, 40.0, 80.0, 120.0]), most_hz),
        gyro_delay_ms=int(random.integers(-5, 6)),
        gyro_bias_rad_s=random.choice([0.005, 0.005, 0.02, 0.08]),
        vibration_m_s2=random.choice([0.3, 1.0, 3.0, 6.0]),
        shakes_on_ground=random.random() < 0.3,
        wind_m_s=tuple((is_windy * random.normal(0.0, 2.5, 2)).tolist()),
        gust_m_s=is_windy * random.uniform(0.3, 1.5),
        aggressiveness=random.choice([0.1, 0.3, 1.0, 1.5, 2.0]),
        races=random.random() < 0.15,
        ringing_deg=(random.random() < 0.4) * random.uniform(1.0, 6.0),
        ringing_hz=random.uniform(1.0, 4.0),
        has_landed_flag=random.random() < 0.5,
        has_rotor_speeds=random.random() < 0.5,
        has_aid=random.random() < 0.5,
    )


def flight_of(airframe: Airframe) -> tuple[Flight, Floats]:
    """The flight with its truth, and the true velocity through the air in body axes."""
    a, random = airframe, np.random.default_rng([airframe.seed, 18])
    t_s = np.arange(round((FLIGHT_S + IDLING_S) * SIMULATED_HZ)) / SIMULATED_HZ
    plan = _plan(a)
    # So little inertia lets the rotors give any torque that the plan takes, even near idle.
    body = Vehicle(a.drag_1_s, hover_rotor_speed_rad_s=HOVER_RAD_S, inertia_kg_m2=(1e-4,) * 3)
    motion = fly(plan, body, t_s)
    speeds_rad_s = _rotor_speeds_rad_s(motion, a.rotors) * random.normal(1.0, 0.04, a.rotors)
    accel, gyro = _readings(a, motion, speeds_rad_s, plan.grounded(t_s), random)

    rows = slice(SIMULATED_HZ // a.rate_hz - 1, None, SIMULATED_HZ // a.rate_hz)
    t_s, q, velocity_m_s = t_s[rows], motion.orientation_wxyz[rows], motion.velocity_m_s[rows]
    m = Measurements(t_s, accel, gyro)
    if a.has_rotor_speeds:
        at = np.arange(0, len(t_s), max(a.rate_hz // 50, 1))
        m = replace(m, rotors=Readings(at, t_s[at], speeds_rad_s[rows][at]))
    if a.has_landed_flag:  # an autopilot clears it early and sets it late
        at = np.arange(0, len(t_s), a.rate_hz // 5)
        landed = (t_s[at] < TAKE_OFF_S - 0.8) | (t_s[at] > TOUCHDOWN_S + 1.0)
        m = replace(m, landed=Readings(at, t_s[at], landed[:, None].astype(float)))
    truth = Reference("truth", True, q, quaternions.to_world(q, velocity_m_s))
    flight = Flight(f"vehicle {a.seed}", m, truth)
    air_m_s = velocity_m_s - quaternions.to_body(q, plan.wind_m_s(t_s))
    return aided(flight, seed=a.seed) if a.has_aid else flight, air_m_s


def _plan(a: Airframe) -> Trajectory:
    calm = trajectories.whole_flight(FLIGHT_S, a.seed, a.aggressiveness, (0.03, -0.02))
    plan = trajectories.windy(_racing(calm) if a.races else calm, a.wind_m_s, a.gust_m_s, a.seed)

    def turn_rad(t_s: Floats) -> Floats:
        size_rad = np.radians(a.ringing_deg) * (ramp(t_s, 14.0, 2.0) - ramp(t_s, 38.0, 2.0))
        ringing_rad = size_rad * np.sin(2 * np.pi * a.ringing_hz * t_s)
        return plan.turn_rad(t_s) + np.outer(ringing_rad, [np.cos(a.seed), np.sin(a.seed), 0.0])

    def delayed(profile: Profile) -> Profile:
        return lambda t_s: profile(t_s - np.clip(t_s - IDLING_AT_S, 0.0, IDLING_S))

    ringing = replace(plan, turn_rad=turn_rad)
    return Trajectory(*(delayed(getattr(ringing, field.name)) for field in fields(Trajectory)))


def _racing(plan: Trajectory) -> Trajectory:
    """Laps whose turns tighten and open, and then two drops with the rotors near idle."""

    def velocity_m_s(t_s: Floats) -> Floats:
        speed_m_s = RACING_M_S * (ramp(t_s, 12.0, 6.0) - ramp(t_s, 34.0, 6.0))
        course_rad = RACING_RAD_S * (0.5 * t_s + np.sin(0.5 * t_s))
        laps = np.column_stack([np.cos(course_rad), np.sin(course_rad), np.zeros_like(t_s)])
        share = speed_m_s[:, None] / RACING_M_S
        return (1 - share) * plan.velocity_m_s(t_s) + speed_m_s[:, None] * laps

    def throttle(t_s: Floats) -> Floats:
        drops = sum(ramp(t_s, at_s, 0.15) - ramp(t_s, at_s + 0.8, 0.15) for at_s in (43.0, 49.0))
        return plan.throttle(t_s) * (1 - 0.92 * drops)

    return replace(plan, velocity_m_s=velocity_m_s, throttle=throttle)


def _rotor_speeds_rad_s(motion: Motion, rotors: int) -> Floats:
    """The simulated quadrotor's thrust and torques, shared among this many rotors on a circle."""
    angle_rad = 2 * np.pi * (np.arange(rotors) + 0.5) / rotors
    sides = np.sqrt(2) * np.column_stack([np.cos(angle_rad), np.sin(angle_rad)])
    quad = np.column_stack([np.ones(4), ROTOR_SIDES, ROTOR_SPINS])
    ours = np.column_stack([np.ones(rotors), sides, (-1.0) ** np.arange(rotors)])
    return np.sqrt(np.maximum(motion.rotor_speeds_rad_s**2 @ quad @ ours.T / 4, 0.0))


def _readings(
    a: Airframe, motion: Motion, speeds_rad_s: Floats, grounded: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The specific force and the angular rate, as they reach the log."""
    loudness = (speeds_rad_s / HOVER_RAD_S) ** 2
    if a.shakes_on_ground:
        loudness = np.maximum(loudness, grounded[:, None] * np.minimum(25 * loudness, 1.0))
    tones = loudness * np.sin(np.cumsum(speeds_rad_s, axis=0) / SIMULATED_HZ)

    def logged(x: Floats, shaking: float, density: float, cutoff_hz: float, late_ms: int) -> Floats:
        x = x + tones @ random.normal(0.0, shaking * np.sqrt(2 / a.rotors), (a.rotors, 3))
        x = x + random.normal(0.0, density * np.sqrt(SIMULATED_HZ), x.shape)
        low_pass = signal.butter(2, cutoff_hz, fs=SIMULATED_HZ, output="sos")
        x = x[0] + signal.sosfilt(low_pass, x - x[0], axis=0)
        x = np.pad(x, ((max(late_ms, 0), 0), (0, 0)), "edge")[: len(x)]
        blocks = x.reshape(-1, SIMULATED_HZ // a.rate_hz, 3)
        # A slow log keeps single samples, as ArduPilot's does. A faster one has their means.
        return blocks[:, -1] if a.rate_hz == SLOW_LOG_HZ else blocks.mean(axis=1)

    rate, arm_m = motion.rate_rad_s, np.array(a.imu_position_m)
    force = motion.specific_force_m_s2 + np.cross(motion.angular_acceleration_rad_s2, arm_m)
    force += np.cross(rate, np.cross(rate, arm_m)) + random.normal(0.0, 0.04, 3)
    direction = random.normal(size=3)
    rate = rate + a.gyro_bias_rad_s * direction / np.linalg.norm(direction)
    return (
        logged(force, a.vibration_m_s2, 2e-3, a.accel_cutoff_hz, -a.gyro_delay_ms),
        logged(rate, a.vibration_m_s2 / 30, 2e-4, a.gyro_cutoff_hz, a.gyro_delay_ms),
    )
