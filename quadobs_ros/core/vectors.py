"""Vectors and rotations as plain tuples, which at this size are quicker than arrays."""

import math

from quadobs_ros.core.kernel import kernel

Pair = tuple[float, float]
Vector = tuple[float, float, float]
Matrix = tuple[float, float, float, float, float, float, float, float, float]  # by rows

ZERO = (0.0, 0.0, 0.0)
UP = (0.0, 0.0, 1.0)
IDENTITY = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


@kernel
def add_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    """a + factor·b"""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def times(a: Vector, factor: float) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def lerp(a: Vector, b: Vector, share: float) -> Vector:
    """A step of a low-pass."""
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@kernel
def horizontal(a: Vector) -> Vector:
    return a[0], a[1], 0.0


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def length(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@kernel
def unit(a: Vector) -> Vector:
    """The direction of a vector; z for one that has none."""
    size = length(a)
    return times(a, 1.0 / size) if size > 1e-9 else UP


@kernel
def angle_rad(a: Vector, b: Vector) -> float:
    return math.atan2(length(cross(a, b)), dot(a, b))


@kernel
def rotate(m: Matrix, a: Vector) -> Vector:
    """m·a"""
    xx, xy, xz, yx, yy, yz, zx, zy, zz = m
    x, y, z = a
    return xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z


@kernel
def rotate_inverse(m: Matrix, a: Vector) -> Vector:
    """mᵀ·a"""
    xx, xy, xz, yx, yy, yz, zx, zy, zz = m
    x, y, z = a
    return xx * x + yx * y + zx * z, xy * x + yy * y + zy * z, xz * x + yz * y + zz * z


@kernel
def product(m: Matrix, n: Matrix) -> Matrix:
    a, b, c, d, e, f, g, h, i = m
    xx, xy, xz, yx, yy, yz, zx, zy, zz = n
    return (
        a * xx + b * yx + c * zx, a * xy + b * yy + c * zy, a * xz + b * yz + c * zz,
        d * xx + e * yx + f * zx, d * xy + e * yy + f * zy, d * xz + e * yz + f * zz,
        g * xx + h * yx + i * zx, g * xy + h * yy + i * zy, g * xz + h * yz + i * zz,
    )  # fmt: skip


@kernel
def rotation(x: float, y: float, z: float) -> Matrix:
    """About this axis, by the angle θ whose tan(θ/2) is its length: Cayley's form."""
    scale = 2.0 / (1.0 + x * x + y * y + z * z)
    sx, sy, sz, same = scale * x, scale * y, scale * z, scale - 1.0
    xy, xz, yz = sx * y, sx * z, sy * z
    return (
        same + sx * x, xy - sz, xz + sy,
        xy + sz, same + sy * y, yz - sx,
        xz - sy, yz + sx, same + sz * z,
    )  # fmt: skip


@kernel
def levelling(up: Vector) -> Matrix:
    """The least rotation that takes this direction to z."""
    x, y, z = unit(up)
    return (
        rotation(y / (1.0 + z), -x / (1.0 + z), 0.0) if z > -0.999999 else rotation(1e9, 0.0, 0.0)
    )
