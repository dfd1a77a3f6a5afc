"""The simulated vehicle: a quadrotor in X layout, and the IMU that it carries."""

from dataclasses import dataclass

import numpy as np

from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.vectors import Vector

# Rotors front right, rear left, front left, rear right; the first two turn anticlockwise.
ROTOR_SIDES = np.array([[1.0, -1.0], [-1.0, 1.0], [1.0, 1.0], [-1.0, -1.0]])
ROTOR_SPINS = np.array([1.0, 1.0, -1.0, -1.0])


@dataclass(frozen=True)
class Vehicle:
    """Axes are FLU. The drag is the paper's; it gives no other number, so the rest are ours."""

    drag_1_s: tuple[float, float] = (0.25, 0.25)  # c̄ along x and y
    drag_intercept_m_s2: tuple[float, float] = (0.0, 0.0)  # a tilted thrust axis, at hover thrust
    hover_rotor_speed_rad_s: float = 600.0
    mass_kg: float = 1.0
    inertia_kg_m2: Vector = (0.008, 0.008, 0.014)
    rotor_offset_m: float = 0.15  # from the centre of mass, along x and along y
    torque_per_thrust_m: float = 0.016

    imu_mounting_rad: Vector = (0.0, 0.0, 0.0)  # roll, pitch and yaw of the IMU in the body
    imu_position_m: Vector = (0.0, 0.0, 0.0)  # from the centre of mass, in body axes
    accel_bias_m_s2: Vector = (0.0, 0.0, 0.0)  # in the IMU's own axes
    gyro_bias_rad_s: Vector = (0.0, 0.0, 0.0)
    accel_noise_m_s2_rthz: float = 0.0  # white: a sample's deviation is this times √rate
    gyro_noise_rad_s_rthz: float = 0.0
    accel_vibration_m_s2: float = 0.0  # RMS at hover; grows with the square of the rotor speed
    gyro_vibration_rad_s: float = 0.0
    climb_drag_1_s: float = 0.0  # the thrust that flow along z costs

    def rotor_speeds_rad_s(self, thrust_m_s2: Floats, torque_n_m: Floats) -> Floats:
        """The four speeds that give this thrust per mass and this torque."""
        ahead, left = (self.rotor_offset_m * ROTOR_SIDES).T
        wrench_per_force = np.array(
            [np.ones(4), left, -ahead, -self.torque_per_thrust_m * ROTOR_SPINS]
        )
        wrench = np.column_stack([self.mass_kg * thrust_m_s2, torque_n_m])
        load = wrench @ np.linalg.inv(wrench_per_force).T / (self.mass_kg * GRAVITY_M_S2 / 4)
        if load.min() < -1e-6:
            raise InputError(
                "the simulated vehicle cannot fly this, as a rotor would have to push downwards: "
                "choose a gentler trajectory"
            )
        return self.hover_rotor_speed_rad_s * np.sqrt(np.maximum(load, 0.0))

    def drag_at_1_s(self, rotor_speeds_rad_s: Floats) -> Floats:
        """c(t) along x, y and z."""
        ratio = rotor_speeds_rad_s.mean(axis=1) / self.hover_rotor_speed_rad_s
        return np.outer(ratio, [*self.drag_1_s, self.climb_drag_1_s])

    @property
    def thrust_axis(self) -> Floats:
        """Specific force per unit of thrust."""
        return np.array([*self.drag_intercept_m_s2, GRAVITY_M_S2]) / GRAVITY_M_S2
