"""What the simulated pilot asks for, as smooth functions of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quadobs_ros.core.measurements import Floats

Profile = Callable[[Floats], Floats]

TAKE_OFF_S = 6.0  # of whole_flight
LANDED_S = 4.0  # whole_flight stands on the ground for this long at its end
STUNT_S = 8.0  # when free_fall and flip begin theirs
FASTEST_GUST_RAD_S = 1.5
IDLE_THROTTLE = 0.04  # a fifth of the hover rotor speed


def _nothing(t_s: Floats) -> Floats:
    return np.zeros((len(t_s), 3))


@dataclass(frozen=True)
class Trajectory:
    """A plan. The vehicle leans as the plan requires, and its velocity follows from the forces."""

    velocity_m_s: Profile = _nothing  # (N, 3) in the world, z up
    yaw_rad: Profile = np.zeros_like
    throttle: Profile = np.ones_like  # the share of the planned thrust that is given
    turn_rad: Profile = _nothing  # (N, 3) a rotation vector on top of the planned attitude
    grounded: Profile = np.zeros_like  # 1 while the ground holds the vehicle, 0 in the air
    wind_m_s: Profile = _nothing  # (N, 3) in the world: where the air goes
    exposed: Profile = np.ones_like  # the share of the wind that reaches the vehicle
    mass_ratio: Profile = np.ones_like  # to the vehicle's own
    pull_m_s2: Profile = _nothing  # (N, 3) in the world: a load's, a tether's or a wall's


def windy(plan: Trajectory, mean_m_s: Sequence[float], gust_m_s: float, seed: int) -> Trajectory:
    """The same path over the ground, in a level wind. `gust_m_s` is an RMS along each axis."""
    generator = np.random.default_rng([seed, 3])
    east, north = (_waves(generator, gust_m_s, FASTEST_GUST_RAD_S) for _ in range(2))

    def wind_m_s(t: Floats) -> Floats:
        free_m_s = np.column_stack([mean_m_s[0] + east(t), mean_m_s[1] + north(t), 0 * t])
        return plan.exposed(t)[:, None] * free_m_s

    return replace(plan, wind_m_s=wind_m_s)


def hover() -> Trajectory:
    return Trajectory()


def paper() -> Trajectory:
    """A climbing, turning figure of eight from hover: ours, since the paper gives none."""

    def velocity_m_s(t: Floats) -> Floats:
        eight = [-4.2 * np.sin(0.9 * t), 4.0 * np.sin(1.8 * t), 0.8 * np.sin(0.7 * t)]
        return ramp(t, 0.0, 3.0)[:, None] * np.column_stack(eight)

    return Trajectory(velocity_m_s, lambda t: 0.8 * ramp(t, 0.0, 3.0) * np.sin(0.6 * t))


def random(seed: int = 0, aggressiveness: float = 1.0) -> Trajectory:
    """Wandering, already under way at t = 0. At 1 it reaches about 4 m/s and 25° of tilt."""
    generator = np.random.default_rng(seed)
    east, north, up, yaw = (
        _waves(generator, aggressiveness * rms, fastest_rad_s)
        for rms, fastest_rad_s in ((1.6, 2.4), (1.6, 2.4), (0.35, 1.5), (1.0, 0.8))
    )
    return Trajectory(lambda t: np.column_stack([east(t), north(t), up(t)]), yaw)


def whole_flight(
    duration_s: float,
    seed: int = 0,
    aggressiveness: float = 1.0,
    slope_rad: tuple[float, float] = (0.1, -0.07),
) -> Trajectory:
    """Standing on a slope, rotors at idle from 3 s, take-off, wandering, and a level landing."""
    cruise, touch_down_s = random(seed, aggressiveness), duration_s - LANDED_S

    def under_way(t: Floats) -> Floats:
        return ramp(t, TAKE_OFF_S + 0.5, 5.0) * (1 - ramp(t, touch_down_s - 6.0, 5.0))

    def velocity_m_s(t: Floats) -> Floats:
        climb = _pulse(t, TAKE_OFF_S, 3.0, 1.5) - 0.5 * _pulse(t, touch_down_s - 5.0, 6.0, 1.5)
        return under_way(t)[:, None] * cruise.velocity_m_s(t) + np.outer(climb, [0.0, 0.0, 1.0])

    def throttle(t: Floats) -> Floats:
        idling = ramp(t, 3.0, 0.3) - ramp(t, touch_down_s + 2.0, 0.5)
        lifting = ramp(t, TAKE_OFF_S - 1.0, 0.6) - ramp(t, touch_down_s + 0.2, 0.5)
        return IDLE_THROTTLE * idling + (1 - IDLE_THROTTLE) * lifting

    return Trajectory(
        velocity_m_s,
        lambda t: under_way(t) * cruise.yaw_rad(t) / 2,
        throttle,
        lambda t: np.outer(1 - ramp(t, TAKE_OFF_S - 0.6, 0.6), [*slope_rad, 0.0]),
        lambda t: 1 - ramp(t, TAKE_OFF_S, 0.1) + ramp(t, touch_down_s, 0.1),
        exposed=lambda t: ramp(t, TAKE_OFF_S, 2.0) - ramp(t, touch_down_s - 2.0, 2.0),
    )


def free_fall(fall_s: float = 1.0) -> Trajectory:
    """Steady flight, in which the rotors drop to idle for a while."""
    return replace(
        _steady(),
        throttle=lambda t: 1 - (1 - IDLE_THROTTLE) * _pulse(t, STUNT_S, fall_s + 0.2, 0.1),
    )


def flip() -> Trajectory:
    """Steady flight, a burst of thrust, and a full roll in 0.9 s."""
    return replace(
        _steady(),
        throttle=lambda t: (
            1 + _pulse(t, STUNT_S - 0.7, 0.7, 0.1) - 0.25 * _pulse(t, STUNT_S, 0.9, 0.1)
        ),
        turn_rad=lambda t: np.outer(ramp(t, STUNT_S, 0.9), [2 * np.pi, 0.0, 0.0]),
    )


def _steady() -> Trajectory:
    return Trajectory(lambda t: np.outer(ramp(t, 0.0, 4.0), [2.0, 1.0, 0.0]))


def ramp(t_s: Floats, start_s: float, length_s: float) -> Floats:
    """From 0 to 1 with three continuous derivatives, so that the torque has no jump."""
    x = np.clip((t_s - start_s) / length_s, 0.0, 1.0)
    return (x * x) ** 2 * (35 + x * (-84 + x * (70 - 20 * x)))


def _pulse(t_s: Floats, start_s: float, length_s: float, edge_s: float) -> Floats:
    return ramp(t_s, start_s, edge_s) - ramp(t_s, start_s + length_s - edge_s, edge_s)


def _waves(generator: np.random.Generator, rms: float, fastest_rad_s: float) -> Profile:
    """A sum of sines over a decade of frequencies, the slow ones larger."""
    count = 4
    rate_rad_s = fastest_rad_s * 0.1 ** ((np.arange(count) + generator.random(count)) / count)
    phase_rad = generator.uniform(0.0, 2 * np.pi, count)
    amplitude = rate_rad_s**-0.25
    amplitude *= rms * np.sqrt(2) / np.linalg.norm(amplitude)
    return lambda t: np.sin(np.outer(t, rate_rad_s) + phase_rad) @ amplitude
