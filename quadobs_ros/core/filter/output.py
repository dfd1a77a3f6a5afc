"""What the two filters say together, in body axes, and the output predictor that follows it."""

import math
from dataclasses import dataclass

from quadobs_ros.core.filter.imm import Imm, mixed
from quadobs_ros.core.filter.state import (
    DRAG_OFFSET,
    DRAG_SCALE,
    ETA,
    GUST,
    GYRO_BIAS,
    MASS_RATIO,
    WIND,
    Filter,
    V,
    horizontal_covariance,
    horizontal_vector,
    vector,
)
from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.sensors.preintegration import Preintegrator
from quadobs_ros.core.vectors import Vector, add_scaled, cross, dot, minus, rotate_inverse, unit
from quadobs_ros.core.vehicle import Vehicle

# The noises are chosen for the least error, which is not quite the most honest covariance. These
# factors on the variances put at least 90 % of each real vehicle's errors inside 2σ.
NOMINAL_TILT, DEGRADED_TILT = 0.5, 12.0  # a poor gyro errs in bursts
NOMINAL_VELOCITY = 0.4
GROUND = 0.54
OFFSET = 7.0
GUST_VELOCITY, GUST_RAD_S2_M = 0.3, 0.15  # without an aid, slow gusts pass for motion and for tilt
GUSTY_M_S2 = 0.12
TEMPERED = 0.5  # the power to which the odds are taken
# Vibration that is aliased to near 0 Hz looks like a true turn, so no covariance shows it.
ALIASED_RAD = 0.4  # for each m/s²/√Hz of the drag's low-frequency noise,
ALIASING_S = 0.01  # where samples are this far apart, which is about one turn of a rotor
MOST_ALIASED_RAD = 0.1


@dataclass(slots=True)
class Output:
    """The estimate at the end of a window."""

    eta: Vector
    air_m_s: Vector  # the IMU's velocity through the air
    wind_m_s: Vector
    heading: Vector  # the level frame's x axis
    gyro_bias_rad_s: Vector
    hover_drag_1_s: float  # c̄/s
    mass_ratio: float  # 0 until the rotors have told it
    accel_noise_m2_s3: float  # these three are the NoiseEstimator's
    drag_noise_m2_s3: float
    smooth_gust_m2_s4: float
    own_tilt_variance_rad2: float  # by the covariances alone
    aliased_rad: float
    tilt_variance_rad2: float  # of roll, and of pitch, with what the covariances leave out
    air_variance_m2_s2: float  # along each level axis
    wind_known: bool  # without that the wind is a guess, and the next two mean nothing
    ground_variance_m2_s2: float
    wind_variance_m2_s2: float
    # How the gyro's bias and gravity change these until the next window.
    eta_1_s: Vector
    air_m_s2: Vector
    heading_1_s: Vector


@kernel
def combine(out: Output, imm: Imm, vehicle: Vehicle, period_s: float) -> None:
    """Mix the two filters by their odds."""
    x, attitude = mixed(imm), imm.attitude
    eta, wind_m_s, bias = vector(x, ETA), horizontal_vector(x, WIND), vector(x, GYRO_BIAS)
    out.hover_drag_1_s, out.wind_known = vehicle.drag_1_s / float(x[DRAG_SCALE]), imm.wind_known
    out.accel_noise_m2_s3 = imm.noise.accel_m2_s3
    out.drag_noise_m2_s3 = imm.noise.low_frequency_m2_s3
    out.smooth_gust_m2_s4 = imm.noise.smooth_gust_m2_s4
    # The gust state is wind as far as gusts have been measured. The rest of it is model error.
    gust_share = 1.0 if imm.wind_known else _gustiness(out)
    wind_m_s = add_scaled(wind_m_s, horizontal_vector(x, GUST), gust_share / out.hover_drag_1_s)
    up = unit(eta)
    out.heading = rotate_inverse(attitude, unit(add_scaled((1.0, 0.0, 0.0), up, -up[0])))
    out.eta, out.wind_m_s = rotate_inverse(attitude, eta), rotate_inverse(attitude, wind_m_s)
    out.air_m_s = rotate_inverse(attitude, minus(vector(x, V), wind_m_s))
    out.gyro_bias_rad_s = bias
    out.mass_ratio = float(x[MASS_RATIO]) if imm.mass_known else 0.0
    out.eta_1_s, out.heading_1_s = cross(bias, out.eta), cross(bias, out.heading)
    out.air_m_s2 = add_scaled(cross(bias, out.air_m_s), out.eta, -GRAVITY_M_S2)

    aliased_rad = ALIASED_RAD * math.sqrt(imm.noise.low_frequency_m2_s3)
    out.aliased_rad = min(aliased_rad * min(period_s / ALIASING_S, 1.0), MOST_ALIASED_RAD)
    _combine_variances(out, imm, vehicle)


@kernel
def _gustiness(out: Output) -> float:
    """0 in calm air, and nearly 1 in strong smooth gusts."""
    return out.smooth_gust_m2_s4 / (out.smooth_gust_m2_s4 + GUSTY_M_S2**2)


@kernel
def _combine_variances(out: Output, imm: Imm, vehicle: Vehicle) -> None:
    degraded = 1.0 / (1.0 + math.exp(-TEMPERED * imm.log_odds))
    nominal, c_1_s = 1.0 - degraded, out.hover_drag_1_s
    tilt, air, offset, ground, wind = _variances(imm.nominal, c_1_s, imm.wind_known)
    tilt_2, air_2, offset_2, ground_2, wind_2 = _variances(imm.degraded, c_1_s, imm.wind_known)
    # A mixture also has the spread of its means.
    apart = imm.degraded.x - imm.nominal.x
    tilt_spread = 0.5 * nominal * degraded * float(apart[ETA] ** 2 + apart[ETA + 1] ** 2)
    speed_spread = 0.5 * nominal * degraded * float(apart[V] ** 2 + apart[V + 1] ** 2)

    out.own_tilt_variance_rad2 = nominal * tilt + degraded * tilt_2
    out.tilt_variance_rad2 = (
        nominal * NOMINAL_TILT * tilt
        + degraded * DEGRADED_TILT * tilt_2
        + tilt_spread
        + out.aliased_rad**2
        + vehicle.level_uncertainty_rad**2
    )
    out.ground_variance_m2_s2 = GROUND * (nominal * ground + degraded * ground_2) + speed_spread
    out.wind_variance_m2_s2 = nominal * wind + degraded * wind_2
    if imm.wind_known:
        out.air_variance_m2_s2 = nominal * air + degraded * air_2
    else:
        out.air_variance_m2_s2 = nominal * NOMINAL_VELOCITY * air + degraded * air_2 + speed_spread
        out.air_variance_m2_s2 += OFFSET * (nominal * offset + degraded * offset_2) / c_1_s**2
        out.air_variance_m2_s2 += GUST_VELOCITY * out.smooth_gust_m2_s4 / c_1_s**2
        out.tilt_variance_rad2 += GUST_RAD_S2_M**2 * out.smooth_gust_m2_s4
    # s is not known while it is held, nor where gusts may have misled it.
    unknown = (0.0 if imm.wind_known else _gustiness(out)) if imm.drag_freed else 0.5
    out.air_variance_m2_s2 += unknown * vehicle.drag_uncertainty**2 * dot(out.air_m_s, out.air_m_s)


@kernel
def _variances(
    f: Filter, c_1_s: float, with_gust: bool
) -> tuple[float, float, float, float, float]:
    """Of the tilt, the airspeed, the drag's offset, the velocity and the wind."""
    velocity, wind = horizontal_covariance(f, V, V), horizontal_covariance(f, WIND, WIND)
    shared = horizontal_covariance(f, V, WIND)
    if with_gust:
        wind += horizontal_covariance(f, GUST, GUST) / c_1_s**2
        wind += 2.0 * horizontal_covariance(f, GUST, WIND) / c_1_s
        shared += horizontal_covariance(f, GUST, V) / c_1_s
    air = max(velocity - 2.0 * shared + wind, 0.0)
    offset = horizontal_covariance(f, DRAG_OFFSET, DRAG_OFFSET)
    return horizontal_covariance(f, ETA, ETA), air, offset, velocity, wind


@sample_kernel
def predict_output(
    out: Output, sums: Preintegrator, vehicle: Vehicle
) -> tuple[Vector, Vector, Vector]:
    """η, the centre of mass's velocity through the air, and the heading, at the latest sample.

    It runs for every sample, so the rotations into the present axes are written out.
    """
    t_s, (xx, xy, xz, yx, yy, yz, zx, zy, zz) = sums.span_s, sums.delta_rotation
    (x, y, z), (dx, dy, dz) = out.eta, out.eta_1_s
    x, y, z = x + t_s * dx, y + t_s * dy, z + t_s * dz
    eta = xx * x + yx * y + zx * z, xy * x + yy * y + zy * z, xz * x + yz * y + zz * z
    (x, y, z), (dx, dy, dz) = out.heading, out.heading_1_s
    x, y, z = x + t_s * dx, y + t_s * dy, z + t_s * dz
    heading = xx * x + yx * y + zx * z, xy * x + yy * y + zy * z, xz * x + yz * y + zz * z
    (x, y, z), (dx, dy, dz), (u, v, w) = out.air_m_s, out.air_m_s2, sums.delta_velocity_m_s
    x, y, z = x + t_s * dx + u, y + t_s * dy + v, z + t_s * dz + w
    u, v, w = xx * x + yx * y + zx * z, xy * x + yy * y + zy * z, xz * x + yz * y + zz * z
    if vehicle.has_lever_arm:
        return eta, minus((u, v, w), cross(sums.rate_rad_s, vehicle.imu_position_m)), heading
    return eta, (u, v, w), heading
