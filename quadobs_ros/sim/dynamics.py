"""How the vehicle moves: the full model, with Coriolis terms and a drag that follows the rotors.

The attitude comes from the plan, and Euler's equation gives the torque, so every motion is one
that the rotors can produce. In FLU body axes, with η the world's z axis, the velocity obeys

    v′ = -ω×v - g·η + thrust·axis - c(t)·(v - wind) + pull

That is linear in v, so whole stretches are integrated at once, on a grid that does not depend on
the times asked for: the motion is the same at any sample rate.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.quaternions import UP
from quadobs_ros.sim.trajectories import Trajectory
from quadobs_ros.sim.vehicle import Vehicle

STEP_S = 1 / 128
STEPS_AT_ONCE = 2048
DIFFERENCE_S = 2.0**-11  # for the rates of the attitude
PLAN_DIFFERENCE_S = 2.0**-6  # for the planned acceleration, which need only be smooth
CLIMB_GAIN_1_S = 1.0  # thrust for each m/s that is missing along the body's z axis
CONTACT_1_S = 20.0  # how fast the ground stops the vehicle
DRAG_PASSES = 3  # thrust depends on v, and c on thrust; each pass gains about two digits


class Motion(NamedTuple):
    """The true state, a row for each time, in body axes."""

    orientation_wxyz: Floats
    rate_rad_s: Floats
    angular_acceleration_rad_s2: Floats
    velocity_m_s: Floats
    specific_force_m_s2: Floats  # at the centre of mass
    rotor_speeds_rad_s: Floats


def fly(trajectory: Trajectory, vehicle: Vehicle, t_s: Floats, coriolis: bool = True) -> Motion:
    """The motion at these rising times, from 0 on. Without `coriolis` u and v follow the paper's
    design model, under the same attitude and rotor speeds."""
    stretches = _stretches(trajectory, vehicle, t_s, coriolis)
    return Motion(*map(np.concatenate, zip(*stretches, strict=True)))


def _stretches(
    trajectory: Trajectory, vehicle: Vehicle, t_s: Floats, coriolis: bool
) -> Iterator[Motion]:
    full = design = _Forces(trajectory, vehicle, np.zeros(1)).planned_m_s
    last_step = int(t_s[-1] / STEP_S) + 1
    for first in range(0, last_step, STEPS_AT_ONCE):
        stop = min(first + STEPS_AT_ONCE, last_step)
        grid_s = np.arange(2 * first, 2 * stop + 1) * STEP_S / 2
        forces = _Forces(trajectory, vehicle, grid_s)
        full_start, full = full[-1], forces.planned_m_s
        for _ in range(DRAG_PASSES):
            a, b = forces.equation(full)
            full = _integrate(a, b, full_start)
        if not coriolis:
            a_design = a.copy()
            a_design[:, :2] -= forces.airborne[:, None, None] * forces.coriolis[:, :2]
            design = _integrate(a_design, b, design[-1])

        times_s = t_s[slice(*np.searchsorted(t_s, grid_s[[0, -1]]))]
        if len(times_s):
            at = (times_s - grid_s[0]) / STEP_S
            velocity = _between(full[::2], _affine(a, b, full)[::2], at)
            motion = _Forces(trajectory, vehicle, times_s).motion(velocity)
            if not coriolis:
                other = _between(design[::2], _affine(a_design, b, design)[::2], at)
                drag = vehicle.drag_at_1_s(motion.rotor_speeds_rad_s)
                force = motion.specific_force_m_s2 - drag * (other - velocity)
                motion = motion._replace(velocity_m_s=other, specific_force_m_s2=force)
            yield motion


class _Forces:
    """Everything that the plan alone settles at some times, and what follows once v is known."""

    def __init__(self, trajectory: Trajectory, vehicle: Vehicle, t_s: Floats) -> None:
        h = DIFFERENCE_S
        before, _, _ = _attitude(trajectory, vehicle, t_s - h)
        after, _, _ = _attitude(trajectory, vehicle, t_s + h)
        q, self.planned_m_s, self.planned_thrust_m_s2 = _attitude(trajectory, vehicle, t_s)
        back = quaternions.conjugate(q)
        self.vehicle, self.orientation = vehicle, q
        self.rate = quaternions.multiply(back, after - before)[:, 1:] / h
        self.turning = 2 * quaternions.multiply(back, after - 2 * q + before)[:, 1:] / h**2
        self.gravity = quaternions.to_body(q, GRAVITY_M_S2 * UP)
        self.wind = quaternions.to_body(q, trajectory.wind_m_s(t_s))
        self.coriolis = np.cross(self.rate[:, None], np.eye(3))  # times v, it is -ω×v
        self.pull = quaternions.to_body(q, trajectory.pull_m_s2(t_s))
        self.mass_ratio = trajectory.mass_ratio(t_s)
        self.throttle = trajectory.throttle(t_s)
        self.airborne = 1 - trajectory.grounded(t_s)
        inertia = np.array(vehicle.inertia_kg_m2)
        torque = inertia * self.turning + np.cross(self.rate, inertia * self.rate)
        self.torque_n_m = self.airborne[:, None] * torque

    def thrust_m_s2(self, w_m_s: Floats | float) -> Floats:
        missing_m_s = self.airborne * (self.planned_m_s[:, 2] - w_m_s)
        return self.throttle * (self.planned_thrust_m_s2 + CLIMB_GAIN_1_S * missing_m_s)

    def rotor_speeds_rad_s(self, velocity_m_s: Floats) -> Floats:
        thrust = self.thrust_m_s2(velocity_m_s[:, 2])
        return self.vehicle.rotor_speeds_rad_s(self.mass_ratio * thrust, self.torque_n_m)

    def equation(self, near_m_s: Floats) -> tuple[Floats, Floats]:
        """A and b of v′ = A·v + b, with c(t) as it is at the velocity `near_m_s`."""
        axis, airborne = self.vehicle.thrust_axis, self.airborne[:, None, None]
        drag = (
            self.vehicle.drag_at_1_s(self.rotor_speeds_rad_s(near_m_s)) / self.mass_ratio[:, None]
        )
        a = self.coriolis - drag[:, None] * np.eye(3)
        a[:, :, 2] += np.outer(self.thrust_m_s2(1.0) - self.thrust_m_s2(0.0), axis)
        b = np.outer(self.thrust_m_s2(0.0), axis) - self.gravity + drag * self.wind + self.pull
        return airborne * a - (1 - airborne) * CONTACT_1_S * np.eye(3), airborne[:, 0] * b

    def motion(self, velocity_m_s: Floats) -> Motion:
        change = _affine(*self.equation(velocity_m_s), velocity_m_s)
        force = change + np.cross(self.rate, velocity_m_s) + self.gravity
        rotors = self.rotor_speeds_rad_s(velocity_m_s)
        return Motion(self.orientation, self.rate, self.turning, velocity_m_s, force, rotors)


def _attitude(
    trajectory: Trajectory, vehicle: Vehicle, t_s: Floats
) -> tuple[Floats, Floats, Floats]:
    """The orientation, body velocity and thrust that would fly the plan at a constant drag.

    With one c for both axes, v′ + g + c·(v - wind) in the world lies along the thrust.
    """
    h, drag = PLAN_DIFFERENCE_S, np.mean(vehicle.drag_1_s) / np.sqrt(trajectory.mass_ratio(t_s))
    before, after = trajectory.velocity_m_s(t_s - h), trajectory.velocity_m_s(t_s + h)
    velocity = (before + after) / 2
    air = velocity - trajectory.wind_m_s(t_s)
    needed = (after - before) / (2 * h) + GRAVITY_M_S2 * UP + drag[:, None] * air
    needed -= trajectory.pull_m_s2(t_s)
    size = np.linalg.norm(needed, axis=1)
    lean = quaternions.between(UP, needed / size[:, None])
    heading = quaternions.from_rotation_vector(np.outer(trajectory.yaw_rad(t_s), UP))
    trim = quaternions.between(vehicle.thrust_axis / np.linalg.norm(vehicle.thrust_axis), UP)
    turn = quaternions.multiply(trim, quaternions.from_rotation_vector(trajectory.turn_rad(t_s)))
    q = quaternions.multiply(quaternions.multiply(lean, heading), turn)
    return q, quaternions.to_body(q, velocity), size - drag * quaternions.to_body(q, air)[:, 2]


def _affine(a: Floats, b: Floats, v: Floats) -> Floats:
    return np.einsum("nij,nj->ni", a, v) + b


def _integrate(a: Floats, b: Floats, start: Floats) -> Floats:
    """Solve v′ = A·v + b by Runge-Kutta. A, b and the result have a row for every half step.

    Each step is a matrix on (v, 1); doubling multiplies them all up in log₂(steps) rounds.
    """
    m = np.zeros((len(a), 4, 4))
    m[:, :3, :3], m[:, :3, 3] = STEP_S * a, STEP_S * b
    k1, middle, end = m[:-1:2], m[1::2], m[2::2]
    k2 = middle + middle @ k1 / 2
    k3 = middle + middle @ k2 / 2
    k4 = end + end @ k3
    so_far = np.eye(4) + (k1 + 2 * k2 + 2 * k3 + k4) / 6
    span = 1
    while span < len(so_far):
        so_far[span:] = so_far[span:] @ so_far[:-span]
        span *= 2
    v = np.vstack([start, so_far[:, :3] @ np.append(start, 1.0)])
    return _between(v, _affine(a[::2], b[::2], v), np.arange(len(a)) / 2)


def _between(v: Floats, change: Floats, at: Floats) -> Floats:
    """Cubic Hermite interpolation; `at` counts steps."""
    k = np.minimum(at.astype(int), len(v) - 2)
    s = (at - k)[:, None]
    rise = v[k + 1] - v[k]
    bend = (1 - s) * (STEP_S * change[k] - rise) - s * (STEP_S * change[k + 1] - rise)
    return v[k] + s * rise + s * (1 - s) * bend
