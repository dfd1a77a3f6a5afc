"""Preintegration: the IMU samples of one window of about 80 ms, summed into one ImuDelta.

The filter runs once a window. Sums cost far less than a covariance, and a mean has lost most of
the vibration.
"""

from dataclasses import dataclass
from typing import NamedTuple

from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.vectors import IDENTITY, ZERO, Matrix, Vector, product, rotation

SPAN_S = 0.0787  # no multiple of a usual period, so that rounded stamps cannot move a window's end


class ImuDelta(NamedTuple):
    """Axes are the body's."""

    t_s: float  # of its last sample
    span_s: float
    samples: int
    delta_rotation: Matrix  # from the axes at its end to those at its start
    delta_velocity_m_s: Vector  # the integral of the specific force, in the axes at its start
    force_m_s2: Vector  # the mean specific force
    rate_rad_s: Vector  # the mean angular rate
    rate_change_rad_s2: Vector
    accel_variances: Vector  # of the vibration, along the sensor's own axes
    gyro_variances: Vector
    steps: tuple[float, ...]  # of the last reading from the one before, along all six axes
    accel_noise_m2_s3: float  # the density that it would have in the rotor plane, were it white
    gyro_noise_rad2_s: float
    unmeasured_rad: float  # 1σ of the rotation that a gap or a clipped reading may have hidden
    gap_s: float  # a gap in the stamps, or 0
    period_s: float  # the usual step between them


@dataclass(slots=True)
class Preintegrator:
    """The window that is open."""

    force_m_s2: Vector  # of the latest sample
    rate_rad_s: Vector
    first_rate_rad_s: Vector
    span_s: float
    samples: int
    delta_rotation: Matrix
    delta_velocity_m_s: Vector
    rotated_force_m_s2: Vector  # the latest, in the axes of the delta velocity
    force_m_s: Vector  # plain integrals
    rate_rad: Vector
    unmeasured_rad: float


@kernel
def open_window(sums: Preintegrator) -> None:
    sums.first_rate_rad_s, sums.rotated_force_m_s2 = sums.rate_rad_s, sums.force_m_s2
    sums.span_s, sums.samples, sums.unmeasured_rad = 0.0, 0, 0.0
    sums.delta_rotation = IDENTITY
    sums.delta_velocity_m_s = sums.force_m_s = sums.rate_rad = ZERO


@sample_kernel
def add_sample(sums: Preintegrator, force_m_s2: Vector, rate_rad_s: Vector, dt_s: float) -> None:
    """By the trapezoid rule. It runs for every sample, so the vectors are written out."""
    half_s = 0.5 * dt_s
    (p, q, r), (last_p, last_q, last_r) = rate_rad_s, sums.rate_rad_s
    x, y, z = half_s * (last_p + p), half_s * (last_q + q), half_s * (last_r + r)
    sum_x, sum_y, sum_z = sums.rate_rad
    sums.rate_rad = sum_x + x, sum_y + y, sum_z + z
    tangent = 0.5 + (x * x + y * y + z * z) / 24.0  # tan(θ/2)/θ
    turn = sums.delta_rotation = product(
        sums.delta_rotation, rotation(tangent * x, tangent * y, tangent * z)
    )

    (ax, ay, az), (last_x, last_y, last_z) = force_m_s2, sums.force_m_s2
    x, y, z = sums.force_m_s
    sums.force_m_s = (
        x + half_s * (last_x + ax),
        y + half_s * (last_y + ay),
        z + half_s * (last_z + az),
    )
    xx, xy, xz, yx, yy, yz, zx, zy, zz = turn
    x, y, z = xx * ax + xy * ay + xz * az, yx * ax + yy * ay + yz * az, zx * ax + zy * ay + zz * az
    (last_x, last_y, last_z), (u, v, w) = sums.rotated_force_m_s2, sums.delta_velocity_m_s
    sums.delta_velocity_m_s = (
        u + half_s * (last_x + x),
        v + half_s * (last_y + y),
        w + half_s * (last_z + z),
    )
    sums.force_m_s2, sums.rate_rad_s, sums.rotated_force_m_s2 = force_m_s2, rate_rad_s, (x, y, z)
    sums.span_s += dt_s
    sums.samples += 1
