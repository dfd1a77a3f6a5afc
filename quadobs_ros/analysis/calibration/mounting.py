"""How the IMU sits in the body, and the accelerometer's offset."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial.transform import Rotation

from quadobs_ros import quaternions
from quadobs_ros.analysis.calibration.stretches import STEP_S, THINNING, Stretch, smoothed
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats
from quadobs_ros.core.sensors.imu import MAX_ACCEL_M_S2
from quadobs_ros.inputs.flight import Flight

SMOOTHING_S = 0.13  # a low-pass at 1 Hz, which a reference's delay hardly shifts
MEMORY_S = 1.0  # misfits closer than this count as one
PRIOR_RAD = 0.02  # how far off a mounting that is meant to be right is
PLAINLY_OFF_SIGMAS = 5.0
MIN_AGREEMENT = 0.6  # the share of the reference's rates that the gyro must explain
FAR_OFF_RAD = math.radians(15)  # more than drag tilts the specific force for long
MIN_RATE_NOISE_RAD_S = 0.002
RESET_RAD_S, RESET_ROWS = 1.0, 9  # a turn that the gyro did not feel is an autopilot's reset of yaw


@dataclass(frozen=True)
class Mounting:
    to_body: Floats  # the rotation matrix from the IMU's axes
    sigma_rad: Floats


def fit_mounting(stretches: list[Stretch], configured: Floats) -> Mounting | None:
    """The rotation that takes the gyro's rates to the reference's. A bias moves neither.

    None if no rotation makes the reference agree with the IMU.
    """
    gyro, body = (np.concatenate(rates) for rates in zip(*map(_rates, stretches), strict=True))
    # Three faint pairs more hold it to the configured one where the vehicle did not turn.
    faint = MIN_RATE_NOISE_RAD_S * np.eye(3)
    free = Rotation.align_vectors(np.vstack([body, faint]), np.vstack([gyro, faint @ configured]))[
        0
    ]
    noise_rad_s = max(math.sqrt(np.mean((body - free.apply(gyro)) ** 2)), MIN_RATE_NOISE_RAD_S)
    if noise_rad_s**2 > (1 - MIN_AGREEMENT) * np.mean(body**2):
        return None
    information = (np.sum(body**2) * np.eye(3) - body.T @ body) / noise_rad_s**2
    information *= THINNING * STEP_S / MEMORY_S

    off_rad = Rotation.from_matrix(free.as_matrix() @ configured.T).as_rotvec()
    expected = np.linalg.inv(information + 1e-6 * np.eye(3)) + PRIOR_RAD**2 * np.eye(3)
    plainly_off = off_rad @ np.linalg.solve(expected, off_rad) > PLAINLY_OFF_SIGMAS**2
    covariance = np.linalg.inv(information + np.eye(3) / (1.0 if plainly_off else PRIOR_RAD) ** 2)
    turn = Rotation.from_rotvec(covariance @ information @ off_rad)
    to_body = turn.as_matrix() @ configured
    forces = [quaternions.to_world(s.orientation_wxyz, s.accel_m_s2 @ to_body.T) for s in stretches]
    x, y, z = np.concatenate(forces).mean(axis=0)
    is_level = math.atan2(math.hypot(x, y), z) < FAR_OFF_RAD
    return Mounting(to_body, np.sqrt(np.diag(covariance))) if is_level else None


def acceleration_ratio(stretches: list[Stretch], to_body: Floats) -> float:
    """The reference's level acceleration over the IMU's: near 1 if its velocity is right."""
    products = squares = 0.0
    for s in stretches:
        by_imu = smoothed(quaternions.to_world(s.orientation_wxyz, s.accel_m_s2 @ to_body.T))[:, :2]
        by_reference = smoothed(np.gradient(s.velocity_world_m_s, STEP_S, axis=0))[:, :2]
        by_imu -= by_imu.mean(axis=0)
        products, squares = products + np.sum(by_imu * by_reference), squares + np.sum(by_imu**2)
    return float(products / max(squares, 1e-9))


def accel_offsets_m_s2(stretches: list[Stretch], to_body: Floats) -> Floats:
    """The accelerometer less the reference's specific force: a row of means for each stretch."""
    rows = []
    for stretch in stretches:
        accel = np.gradient(stretch.velocity_world_m_s, STEP_S, axis=0)
        force = quaternions.to_body(stretch.orientation_wxyz, accel + GRAVITY_M_S2 * quaternions.UP)
        rows.append(np.mean(stretch.accel_m_s2 @ to_body.T - force, axis=0))
    return np.array(rows)


def upright(flights: Sequence[Flight], to_body: Floats) -> Floats:
    """The nearest mounting that puts the usual specific force along z, if this one is far off."""
    accel = np.concatenate([flight.measurements.accel_m_s2 for flight in flights])
    accel = accel[(np.abs(accel) < MAX_ACCEL_M_S2).all(axis=1)]
    level = levelled(to_body @ np.median(accel, axis=0)) @ to_body if len(accel) else to_body
    return level if angle_rad(level, to_body) > FAR_OFF_RAD else to_body


def levelled(up: Floats) -> Floats:
    """The least rotation that takes this direction to z."""
    axis = np.cross(up, quaternions.UP) + np.array([1e-12, 0.0, 0.0])
    tilt_rad = math.atan2(math.hypot(up[0], up[1]), up[2])
    return Rotation.from_rotvec(tilt_rad * axis / np.linalg.norm(axis)).as_matrix()


def angle_rad(a: Floats, b: Floats) -> float:
    return float(Rotation.from_matrix(a @ b.T).magnitude())


def roll_pitch_yaw_rad(to_body: Floats) -> Floats:
    """As `imu_mounting` has them, at a pitch of 90° too."""
    pitch = math.atan2(-to_body[2, 0], math.hypot(to_body[0, 0], to_body[1, 0]))
    yaw = math.atan2(to_body[1, 0], to_body[0, 0])
    rest = Rotation.from_euler("ZY", [yaw, pitch]).as_matrix().T @ to_body
    return np.array([math.atan2(rest[2, 1], rest[2, 2]), pitch, yaw])


def _rates(stretch: Stretch) -> tuple[Floats, Floats]:
    q = stretch.orientation_wxyz
    turns = quaternions.multiply(quaternions.conjugate(q[:-1]), q[1:])
    gyro, body = 0.5 * (stretch.gyro_rad_s[1:] + stretch.gyro_rad_s[:-1]), 2 * turns[:, 1:] / STEP_S
    felt_rad_s = maximum_filter1d(np.linalg.norm(gyro, axis=1), RESET_ROWS)
    reset = np.linalg.norm(body, axis=1) > RESET_RAD_S + 2 * felt_rad_s
    kept = ~maximum_filter1d(reset, RESET_ROWS)[:, None]
    gyro, body = smoothed(kept * gyro, SMOOTHING_S), smoothed(kept * body, SMOOTHING_S)
    return gyro - gyro.mean(axis=0), body - body.mean(axis=0)
