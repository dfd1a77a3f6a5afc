"""The drag model, for the filter and for calibration, which gives it arrays in place of numbers.

In flight, with (u, v, w) the rotors' velocity through the air,

    a_x = d_x·a_z/g - (c_x + β|v|)·u + c·κ_x·w

and likewise along y. d is the intercept, β the body drag and κ the climb coupling.
"""

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.vectors import Vector, cross, minus
from quadobs_ros.core.vehicle import Vehicle


@kernel
def specific_force_com_m_s2(
    vehicle: Vehicle, force_m_s2: Vector, rate_rad_s: Vector, rate_change_rad_s2: Vector
) -> Vector:
    """The specific force at the centre of mass, less the intercept: drag, drag and thrust.

    An IMU at r also reads ω′ × r + ω × (ω × r).
    """
    arm_m, (d_x, d_y) = vehicle.imu_position_m, vehicle.drag_intercept_m_s2
    at_centre = minus(force_m_s2, cross(rate_change_rad_s2, arm_m))
    x, y, z = minus(at_centre, cross(rate_rad_s, cross(rate_rad_s, arm_m)))
    return x - d_x * z / GRAVITY_M_S2, y - d_y * z / GRAVITY_M_S2, z


@kernel
def at_rotors_m_s(vehicle: Vehicle, at_centre_m_s: Vector, rate_rad_s: Vector) -> Vector:
    """The rotors swing about the centre of mass."""
    (u, v, w), (p, q, _) = at_centre_m_s, rate_rad_s
    return u + q * vehicle.rotor_height_m, v - p * vehicle.rotor_height_m, w


@kernel
def slopes_1_s(vehicle: Vehicle, c_1_s: float, body_1_s: float) -> tuple[Vector, Vector]:
    """The drags along x and y are these, times the velocity at the rotors. `body_1_s` is β|v|."""
    (kappa_x, kappa_y), apart_1_s = vehicle.drag_climb_coupling, c_1_s * vehicle.drag_anisotropy
    return (
        (-(c_1_s + apart_1_s + body_1_s), 0.0, c_1_s * kappa_x),
        (0.0, -(c_1_s - apart_1_s + body_1_s), c_1_s * kappa_y),
    )
