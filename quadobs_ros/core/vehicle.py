"""The parameters as a step uses them: plain numbers, with their units in their names."""

import math
from dataclasses import dataclass

from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.vectors import Matrix, Pair, Vector, add_scaled


@dataclass(frozen=True, slots=True)
class Vehicle:
    drag_1_s: float
    drag_follows_thrust: bool
    drag_anisotropy: float
    drag_intercept_m_s2: Pair
    drag_climb_coupling: Pair
    body_drag_1_m: float
    rotor_height_m: float
    hover_rotor_speed_rad_s: float
    imu_to_body: Matrix
    imu_position_m: Vector
    accel_bias_m_s2: Vector
    drag_uncertainty: float
    intercept_uncertainty_m_s2: float
    level_uncertainty_rad: float
    aid_stddev_m_s: float
    aid_position_m: Vector
    # Where these are false, each sample is spared some arithmetic.
    corrects_readings: bool
    has_lever_arm: bool


def vehicle_of(config: EstimatorConfig) -> Vehicle:
    return Vehicle(
        config.drag_coefficient,
        config.drag_follows_thrust,
        config.drag_anisotropy,
        config.drag_intercept,
        config.drag_climb_coupling,
        config.body_drag,
        config.rotor_height,
        config.hover_rotor_speed,
        mounting_matrix(config.imu_mounting),
        config.imu_position,
        add_scaled(
            config.accel_bias, config.autopilot_accel_bias, -float(config.imu_biases_removed)
        ),
        config.drag_uncertainty,
        config.intercept_uncertainty,
        config.level_uncertainty,
        config.aid_stddev,
        config.aid_position,
        any((*config.imu_mounting, *config.accel_bias, *config.autopilot_accel_bias)),
        any(config.imu_position),
    )


def mounting_matrix(roll_pitch_yaw_rad: Vector) -> Matrix:
    """The rotation from IMU axes to body axes."""
    sr, sp, sy = map(math.sin, roll_pitch_yaw_rad)
    cr, cp, cy = map(math.cos, roll_pitch_yaw_rad)
    return (
        cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr,
        sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr,
        -sp, cp * sr, cp * cr,
    )  # fmt: skip
