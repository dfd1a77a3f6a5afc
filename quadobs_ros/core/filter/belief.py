"""What the two filters say together, in body axes, and how that follows each sample."""

import math
from dataclasses import dataclass

from quadobs_ros.core.filter.bank import Bank, mixed
from quadobs_ros.core.filter.regime import can_learn
from quadobs_ros.core.filter.state import (
    ETA,
    GYRO_BIAS,
    INTERCEPT,
    SCALE,
    WIND,
    Filter,
    V,
    level_vector,
    vector,
)
from quadobs_ros.core.intake.window import Sums
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.vectors import Vector, cross, dot, minus, plus, turned_back, unit
from quadobs_ros.core.vehicle import Vehicle

DOUBTFUL_ODDS = 0.3  # the variances take the odds to this power, so as to err on the wide side
# Vibration that is aliased to near 0 Hz looks like a true turn, so no covariance shows it.
ALIASED_RAD = 0.15  # for each m/s²/√Hz of roughness


@dataclass(slots=True)
class Belief:
    """At the end of a window."""

    eta: Vector
    air_m_s: Vector  # the IMU's velocity through the air
    wind_m_s: Vector
    heading: Vector  # the level frame's x axis
    gyro_bias_rad_s: Vector
    scale: float
    roughness_m2_s3: float  # of the drag
    swing_m2_s4: float
    tilt_variance_rad2: float  # of roll, and of pitch
    air_variance_m2_s2: float  # along each level axis
    ground_variance_m2_s2: float
    # How the gyro's bias and gravity change these until the next window.
    eta_1_s: Vector
    air_m_s2: Vector
    heading_1_s: Vector


@kernel
def believe(belief: Belief, bank: Bank, vehicle: Vehicle) -> None:
    x, attitude = mixed(bank), bank.attitude
    eta, wind_m_s, bias = vector(x, ETA), level_vector(x, WIND), vector(x, GYRO_BIAS)
    up = unit(eta)
    belief.heading = turned_back(attitude, unit(plus((1.0, 0.0, 0.0), up, -up[0])))
    belief.eta, belief.wind_m_s = turned_back(attitude, eta), turned_back(attitude, wind_m_s)
    belief.air_m_s = turned_back(attitude, minus(vector(x, V), wind_m_s))
    belief.gyro_bias_rad_s, belief.scale = bias, float(x[SCALE])
    belief.roughness_m2_s3 = bank.weather.roughness_m2_s3
    belief.swing_m2_s4 = bank.weather.swing_m2_s4
    belief.eta_1_s, belief.heading_1_s = cross(bias, belief.eta), cross(bias, belief.heading)
    belief.air_m_s2 = plus(cross(bias, belief.air_m_s), belief.eta, -GRAVITY_M_S2)

    c_1_s = vehicle.drag_1_s / belief.scale
    good, poor = _variances(bank.good, c_1_s), _variances(bank.poor, c_1_s)
    share = 1.0 / (1.0 + math.exp(-DOUBTFUL_ODDS * bank.log_odds))
    tilt, air, ground = plus(good, minus(poor, good), share)
    if not can_learn(bank.progress):  # s is held, though it is not known
        air += 0.5 * vehicle.drag_uncertainty**2 * dot(belief.air_m_s, belief.air_m_s)
    tilt += ALIASED_RAD**2 * bank.weather.roughness_m2_s3
    belief.tilt_variance_rad2, belief.air_variance_m2_s2 = tilt, air
    belief.ground_variance_m2_s2 = ground if bank.progress.knows_ground else math.inf


@kernel
def _variances(f: Filter, c_1_s: float) -> Vector:
    P, tilt, air, ground = f.P, 0.0, 0.0, 0.0
    for i in range(2):
        tilt += float(P[ETA + i, ETA + i])
        ground += float(P[V + i, V + i])
        air += float(P[WIND + i, WIND + i] - 2.0 * P[V + i, WIND + i])
        air += float(P[INTERCEPT + i, INTERCEPT + i]) / (c_1_s * c_1_s)
    return 0.5 * tilt, 0.5 * (ground + air), 0.5 * ground


@kernel
def followed(belief: Belief, sums: Sums, vehicle: Vehicle) -> tuple[Vector, Vector, Vector]:
    """η, the centre of mass's velocity through the air, and the heading, at the latest sample.

    It runs for every sample, so the vectors are written out.
    """
    t_s, turn = sums.span_s, sums.turn
    (x, y, z), (dx, dy, dz) = belief.eta, belief.eta_1_s
    eta = turned_back(turn, (x + t_s * dx, y + t_s * dy, z + t_s * dz))
    (x, y, z), (dx, dy, dz) = belief.heading, belief.heading_1_s
    heading = turned_back(turn, (x + t_s * dx, y + t_s * dy, z + t_s * dz))
    (u, v, w), (dx, dy, dz), (x, y, z) = belief.air_m_s, belief.air_m_s2, sums.kick_m_s
    u, v, w = turned_back(turn, (u + t_s * dx + x, v + t_s * dy + y, w + t_s * dz + z))
    (p, q, r), (x, y, z) = sums.rate_rad_s, vehicle.imu_position_m
    return eta, (u - q * z + r * y, v - r * x + p * z, w - p * y + q * x), heading
