"""What the two filters say together, in body axes, and how that follows each sample."""

import math
from dataclasses import dataclass

from quadobs_ros.core.filter.bank import Bank, mixed
from quadobs_ros.core.filter.regime import can_learn
from quadobs_ros.core.filter.state import (
    ETA,
    GUST,
    GYRO_BIAS,
    INTERCEPT,
    LIGHTNESS,
    SCALE,
    WIND,
    Filter,
    V,
    level_variance,
    level_vector,
    vector,
)
from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.sensors.window import Sums
from quadobs_ros.core.vectors import Vector, add_scaled, cross, dot, minus, rotate_inverse, unit
from quadobs_ros.core.vehicle import Vehicle

# The noises are chosen for the least error, which is not quite the most honest covariance. These
# factors on the variances put at least 90 % of each real vehicle's errors inside 2σ.
GOOD_TILT, POOR_TILT = 0.5, 12.0  # a poor gyro errs in bursts
GOOD_VELOCITY = 0.4
GROUND = 0.54
INTERCEPT_DOUBT = 7.0
TEMPERED = 0.5  # the power to which the odds are taken
# Vibration that is aliased to near 0 Hz looks like a true turn, so no covariance shows it.
ALIASED_RAD = 0.3  # for each m/s²/√Hz of roughness,
ALIASING_S = 0.01  # where samples are this far apart, which is about one turn of a rotor
MOST_ALIASED_RAD = 0.08


@dataclass(slots=True)
class Belief:
    """At the end of a window."""

    eta: Vector
    air_m_s: Vector  # the IMU's velocity through the air
    wind_m_s: Vector
    heading: Vector  # the level frame's x axis
    scale: float
    lightness: float  # 0 until the rotors have told it
    roughness_m2_s3: float  # of the drag
    swing_m2_s4: float
    own_tilt_variance_rad2: float  # by the covariances alone
    tilt_variance_rad2: float  # of roll, and of pitch, with what they leave out
    air_variance_m2_s2: float  # along each level axis
    aided: bool  # without that the wind is a guess, and the two that follow mean nothing
    ground_variance_m2_s2: float
    wind_variance_m2_s2: float
    # How the gyro's bias and gravity change these until the next window.
    eta_1_s: Vector
    air_m_s2: Vector
    heading_1_s: Vector


@kernel
def believe(belief: Belief, bank: Bank, vehicle: Vehicle, period_s: float) -> None:
    x, attitude = mixed(bank), bank.attitude
    eta, wind_m_s, bias = vector(x, ETA), level_vector(x, WIND), vector(x, GYRO_BIAS)
    if bank.progress.aided:  # and so a gust is known from motion
        wind_m_s = add_scaled(wind_m_s, level_vector(x, GUST), float(x[SCALE]) / vehicle.drag_1_s)
    up = unit(eta)
    belief.heading = rotate_inverse(attitude, unit(add_scaled((1.0, 0.0, 0.0), up, -up[0])))
    belief.eta, belief.wind_m_s = rotate_inverse(attitude, eta), rotate_inverse(attitude, wind_m_s)
    belief.air_m_s = rotate_inverse(attitude, minus(vector(x, V), wind_m_s))
    belief.scale, belief.lightness = float(x[SCALE]), float(x[LIGHTNESS]) * bank.weighed
    belief.roughness_m2_s3 = bank.weather.roughness_m2_s3
    belief.swing_m2_s4 = bank.weather.swing_m2_s4
    belief.eta_1_s, belief.heading_1_s = cross(bias, belief.eta), cross(bias, belief.heading)
    belief.air_m_s2 = add_scaled(cross(bias, belief.air_m_s), belief.eta, -GRAVITY_M_S2)

    _give_variances(belief, bank, vehicle, period_s)


@kernel
def _give_variances(belief: Belief, bank: Bank, vehicle: Vehicle, period_s: float) -> None:
    poor = 1.0 / (1.0 + math.exp(-TEMPERED * bank.log_odds))
    good, c_1_s = 1.0 - poor, vehicle.drag_1_s / belief.scale
    good_tilt, good_air, good_intercept = _variances(bank.good)
    poor_tilt, poor_air, poor_intercept = _variances(bank.poor)
    aliased_rad = ALIASED_RAD * math.sqrt(belief.roughness_m2_s3) * min(period_s / ALIASING_S, 1.0)
    belief.own_tilt_variance_rad2 = good * good_tilt + poor * poor_tilt
    belief.tilt_variance_rad2 = (
        good * GOOD_TILT * good_tilt
        + poor * POOR_TILT * poor_tilt
        + min(aliased_rad, MOST_ALIASED_RAD) ** 2
        + vehicle.level_uncertainty_rad**2
    )
    intercept_m2_s2 = INTERCEPT_DOUBT * (good * good_intercept + poor * poor_intercept) / c_1_s**2
    belief.air_variance_m2_s2 = good * GOOD_VELOCITY * good_air + poor * poor_air + intercept_m2_s2
    if not can_learn(bank.progress):  # s is held, though it is not known
        speed_m2_s2 = dot(belief.air_m_s, belief.air_m_s)
        belief.air_variance_m2_s2 += 0.5 * vehicle.drag_uncertainty**2 * speed_m2_s2
    belief.aided = bank.progress.aided
    if belief.aided:
        ground_m2_s2 = good * level_variance(bank.good, V, V) + poor * level_variance(
            bank.poor, V, V
        )
        belief.ground_variance_m2_s2 = GROUND * ground_m2_s2
        gust_m2_s2 = level_variance(bank.good, GUST, GUST) / c_1_s**2
        apart_m2_s2 = 2.0 * level_variance(bank.good, GUST, WIND) / c_1_s
        belief.wind_variance_m2_s2 = (
            level_variance(bank.good, WIND, WIND) + gust_m2_s2 + apart_m2_s2
        )
        with_gust_m2_s2 = (
            gust_m2_s2 + apart_m2_s2 - 2.0 * level_variance(bank.good, GUST, V) / c_1_s
        )
        belief.air_variance_m2_s2 = max(good_air + with_gust_m2_s2, 0.0)


@kernel
def _variances(f: Filter) -> tuple[float, float, float]:
    """Of the tilt, the airspeed and the intercept."""
    air = level_variance(f, V, V) - 2.0 * level_variance(f, V, WIND) + level_variance(f, WIND, WIND)
    return level_variance(f, ETA, ETA), air, level_variance(f, INTERCEPT, INTERCEPT)


@sample_kernel
def followed(belief: Belief, sums: Sums, vehicle: Vehicle) -> tuple[Vector, Vector, Vector]:
    """η, the centre of mass's velocity through the air, and the heading, at the latest sample.

    It runs for every sample, so the vectors are written out.
    """
    t_s, turn = sums.span_s, sums.turn
    (x, y, z), (dx, dy, dz) = belief.eta, belief.eta_1_s
    eta = rotate_inverse(turn, (x + t_s * dx, y + t_s * dy, z + t_s * dz))
    (x, y, z), (dx, dy, dz) = belief.heading, belief.heading_1_s
    heading = rotate_inverse(turn, (x + t_s * dx, y + t_s * dy, z + t_s * dz))
    (u, v, w), (dx, dy, dz), (x, y, z) = belief.air_m_s, belief.air_m_s2, sums.kick_m_s
    u, v, w = rotate_inverse(turn, (u + t_s * dx + x, v + t_s * dy + y, w + t_s * dz + z))
    (p, q, r), (x, y, z) = sums.rate_rad_s, vehicle.imu_position_m
    return eta, (u - q * z + r * y, v - r * x + p * z, w - p * y + q * x), heading
