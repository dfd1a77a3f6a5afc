"""The priors of one filter, and every change to its state that is no prediction or update.

Each works on one block: the kinematics (v, η, gust and climb), the wind, or the parameters.
"""

import numpy as np

from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.state import (
    ACCEL_BIAS_Z,
    AID_ARM,
    AID_LAG,
    BODY_DRAG,
    CLIMB,
    CLIMB_DRAG,
    DRAG_OFFSET,
    DRAG_SCALE,
    ETA,
    GUST,
    GYRO_BIAS,
    GYRO_SCALE,
    MASS_RATIO,
    SIZE,
    WIND,
    Filter,
    V,
    horizontal_vector,
    inflate,
    inflate_up_to,
    reset_states,
)
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.vectors import Vector, dot, length
from quadobs_ros.core.vehicle import Vehicle

# Each is 1σ of what is known at a start.
SPEED_M_S = 4.0
CLIMB_M_S = 2.0
TILT_RAD = 0.3
ETA_LENGTH = 0.15
WIND_M_S = 5.0
LAG_S = 0.1
UNKNOWN_ARM_M, GIVEN_ARM_M = 0.3, 0.03
MASS_SHARE = 0.2
USUAL_CLIMB_DRAG, CLIMB_DRAG_SPREAD = 0.7, 0.3

TOUCHDOWN_RAD = 0.02


@kernel
def start(f: Filter, vehicle: Vehicle, noise: Noise, bias_sigma_rad_s: float) -> None:
    """Set the parameters to the calibration. The drag is held there until `free_drag`."""
    reset_states(f, 0, SIZE, 0.0, 0.0)
    f.x[DRAG_SCALE] = f.x[MASS_RATIO] = 1.0
    inflate(f, GYRO_BIAS, 3, bias_sigma_rad_s**2)
    inflate(f, GYRO_SCALE, 3, noise.gyro_scale**2)
    inflate(f, ACCEL_BIAS_Z, 1, noise.accel_bias_z_m_s2**2)
    inflate(f, DRAG_OFFSET, 2, (noise.intercept_share * vehicle.intercept_uncertainty_m_s2) ** 2)
    reset_states(f, CLIMB_DRAG, 1, USUAL_CLIMB_DRAG, CLIMB_DRAG_SPREAD)
    inflate(f, AID_LAG, 1, LAG_S**2)
    inflate(f, AID_ARM, 3, (GIVEN_ARM_M if length(vehicle.aid_position_m) else UNKNOWN_ARM_M) ** 2)


@kernel
def reset_kinematics(f: Filter, noise: Noise, air_m_s: Vector) -> None:
    """Take the vehicle to be level with the frame at this airspeed, but be barely sure of it."""
    reset_states(f, V, 2, 0.0, SPEED_M_S)
    reset_states(f, V + 2, 1, air_m_s[2], CLIMB_M_S)
    f.x[V], f.x[V + 1] = air_m_s[0] + f.x[WIND], air_m_s[1] + f.x[WIND + 1]
    reset_states(f, ETA, 2, 0.0, TILT_RAD)
    reset_states(f, ETA + 2, 1, 1.0, ETA_LENGTH)
    reset_states(f, GUST, 2, 0.0, 0.0)
    reset_states(f, CLIMB, 1, 0.0, noise.climb_m_s)


@kernel
def inflate_kinematics(f: Filter, speed_m_s: float, tilt_rad: float) -> None:
    """Admit errors of about these sizes, but of no more than a start admits."""
    inflate_up_to(f, V, 2, speed_m_s**2, SPEED_M_S**2)
    inflate_up_to(f, V + 2, 1, speed_m_s**2, CLIMB_M_S**2)
    inflate_up_to(f, ETA, 2, tilt_rad**2, TILT_RAD**2)
    inflate_up_to(f, ETA + 2, 1, 0.5 * tilt_rad**4, ETA_LENGTH**2)


@kernel
def inflate_wind(f: Filter, speed_m_s: float, angle_rad: float) -> None:
    """Admit that the wind may have changed by this speed, and turned by this angle."""
    wind_m_s = horizontal_vector(f.x, WIND)
    turned_m2_s2 = min(0.5 * angle_rad**2, 1.0) * dot(wind_m_s, wind_m_s)
    inflate_up_to(f, WIND, 2, speed_m_s**2 + turned_m2_s2, max(WIND_M_S**2, turned_m2_s2))


@kernel
def touch_down(f: Filter, noise: Noise) -> None:
    """What is left of v was an error of the wind, and must not be taken for a tilt."""
    reset_states(f, V, 3, 0.0, CLIMB_M_S)
    reset_states(f, GUST, 2, 0.0, 0.0)
    reset_states(f, CLIMB, 1, 0.0, noise.climb_m_s)
    inflate(f, ETA, 2, TOUCHDOWN_RAD**2)


@kernel
def init_mass(f: Filter, mass_ratio: float, airspeed_factor: float, knows_ground: bool) -> None:
    """The rotors' first word on the mass changes c, and so the airspeed that the drag has told."""
    reset_states(f, MASS_RATIO, 1, mass_ratio, MASS_SHARE)
    f.x = f.x + (airspeed_factor - 1.0) * _along_airspeed(f, knows_ground)


@kernel
def free_wind(f: Filter, noise: Noise, variance_m2_s2: float, is_first: bool) -> None:
    """Make room for an aid. The drag tells only the airspeed, so v and the wind vary together."""
    if is_first:
        variance_m2_s2 += WIND_M_S**2
        inflate(f, WIND, 2, noise.aided_wind_m_s**2)
    for i in range(2):
        for row in (V + i, WIND + i):
            for column in (V + i, WIND + i):
                f.P[row, column] += variance_m2_s2


@kernel
def free_drag(
    f: Filter, vehicle: Vehicle, scale_share: float, body_drag_1_m: float, knows_ground: bool
) -> None:
    """Let s and β vary. The drag has told the airspeed so far, so that varies along with s."""
    along = _along_airspeed(f, knows_ground)
    along[DRAG_SCALE] = 1.0
    f.P = f.P + (scale_share * vehicle.drag_uncertainty) ** 2 * np.outer(along, along)
    inflate(f, BODY_DRAG, 1, (body_drag_1_m * vehicle.drag_uncertainty) ** 2)


@kernel
def _along_airspeed(f: Filter, knows_ground: bool) -> Floats:
    """What doubling the airspeed adds to x: to the wind if v is known, and otherwise to v."""
    along = np.zeros(SIZE)
    for i in range(2):
        air_m_s = f.x[V + i] - f.x[WIND + i]
        along[WIND + i if knows_ground else V + i] = -air_m_s if knows_ground else air_m_s
    return along
