"""An autopilot's heading, which keeps the wind's direction when the aid is gone.

The wind is held in the level frame, and the heading tells how that frame drifts: it measures the
gyro's bias about the vertical. Only its changes count, so its north does not matter.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.filter.imm import Imm, likelier
from quadobs_ros.core.filter.kalman import add_row
from quadobs_ros.core.filter.motion import LevelDelta
from quadobs_ros.core.filter.state import GYRO_BIAS, LEARN_WIND, WIND, V, vector
from quadobs_ros.core.filter.update import fuse
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.sensors.aid import AidReading
from quadobs_ros.core.vectors import Vector, dot
from quadobs_ros.core.vehicle import Vehicle

SPAN_S, LONGEST_SPAN_S = 2.0, 5.0
HEADING_RAD, TURN_SHARE = 0.004, 0.05  # 1σ of its change: a compass errs with where it points
SEPARATION_SHARE = 0.4
MIN_UPRIGHT = 0.5


@dataclass(slots=True)
class HeadingFusion:
    has_offset: bool
    offset_rad: float  # its heading less ours, at the start of the span
    span_s: float
    turned_rad: float
    removed_rad: float  # the gyro's error about the vertical that the frame has allowed for
    interrupted: bool  # the gyro may have missed a turn in this span
    # Since the aid was last fused.
    aided_bias_rad_s: float  # the gyro's about the vertical, as it was then
    separation_rad: float  # between the wind as it is and as the gyro with that bias would have it
    missed_rad: float  # 1σ of a turn that neither of them has shown


@kernel
def start_heading(h: HeadingFusion) -> None:
    h.has_offset = h.interrupted = False
    h.span_s = h.turned_rad = h.removed_rad = h.aided_bias_rad_s = 0.0
    h.separation_rad = h.missed_rad = 0.0


@kernel
def wind_direction_rad(h: HeadingFusion) -> float:
    """1σ of what the covariance leaves out of the wind's direction. Either sensor may be wrong."""
    return min(math.hypot(SEPARATION_SHARE * h.separation_rad, h.missed_rad), 1.0)


@kernel
def follow(h: HeadingFusion, delta: LevelDelta, gyro_is_sound: bool, aid_is_fused: bool) -> None:
    """Add one window to the span."""
    up, span_s = _up(delta), delta.span_s
    h.span_s += span_s
    h.turned_rad += span_s * abs(dot(up, delta.rate_rad_s))
    h.removed_rad += span_s * dot(up, delta.gyro_error_rad_s)
    h.interrupted = h.interrupted or not gyro_is_sound
    h.separation_rad += span_s * (dot(up, delta.gyro_error_rad_s) - h.aided_bias_rad_s)
    if aid_is_fused:
        h.aided_bias_rad_s = dot(up, delta.gyro_error_rad_s)
        h.separation_rad = h.missed_rad = 0.0


@kernel
def measure_bias(
    h: HeadingFusion, imm: Imm, delta: LevelDelta, reading: AidReading
) -> tuple[float, float]:
    """End the span if it is due. Return the bias that it shows and its variance, or zeros.

    After an interruption the frame has turned by an unknown angle. The heading tells that angle,
    and the wind is turned by it.
    """
    R, up = delta.last, _up(delta)
    if not reading.has_heading or up[2] < MIN_UPRIGHT or (h.span_s < SPAN_S and not h.interrupted):
        return 0.0, 0.0
    heading_rad = reading.heading_rad + reading.heading_age_s * dot(up, delta.rate_rad_s)
    offset_rad = heading_rad - math.atan2(R[3], R[0])
    drift_rad = (offset_rad - h.offset_rad + math.pi) % math.tau - math.pi
    bias_rad_s = variance_rad2_s2 = 0.0
    if h.has_offset and h.interrupted:
        _turn_wind(imm, -drift_rad)
        h.missed_rad = 0.0
    elif h.has_offset and h.span_s < LONGEST_SPAN_S:
        bias_rad_s = (h.removed_rad - drift_rad) / h.span_s
        variance_rad2_s2 = ((HEADING_RAD + TURN_SHARE * h.turned_rad) / h.span_s) ** 2
    h.has_offset, h.offset_rad, h.interrupted = True, offset_rad, False
    h.span_s = h.turned_rad = h.removed_rad = 0.0
    return bias_rad_s, variance_rad2_s2


@kernel
def predicted_bias(imm: Imm, delta: LevelDelta) -> tuple[float, float]:
    """The gyro's bias about the vertical, and its variance."""
    f, up, variance_rad2_s2 = likelier(imm), _up(delta), 0.0
    for i in range(3):
        variance_rad2_s2 += up[i] * dot(up, vector(f.P[GYRO_BIAS + i], GYRO_BIAS))
    return dot(up, vector(f.x, GYRO_BIAS)), variance_rad2_s2


@kernel
def fuse_heading(
    h: HeadingFusion,
    imm: Imm,
    vehicle: Vehicle,
    delta: LevelDelta,
    bias_rad_s: float,
    variance_rad2_s2: float,
) -> None:
    up, (x, y, _) = _up(delta), vector(likelier(imm).x, WIND)
    for f in (imm.nominal, imm.degraded):
        row = add_row(imm.rows, bias_rad_s - dot(up, vector(f.x, GYRO_BIAS)), variance_rad2_s2)
        row[GYRO_BIAS : GYRO_BIAS + 3] = up
        fuse(f, imm.rows, vehicle, LEARN_WIND, True)
    new_x, new_y, _ = vector(likelier(imm).x, WIND)  # which has been turned along with the bias
    h.separation_rad += math.atan2(x * new_y - y * new_x, x * new_x + y * new_y)


@kernel
def _turn_wind(imm: Imm, angle_rad: float) -> None:
    """The drag has told the airspeed, so v changes along with the wind."""
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    for f in (imm.nominal, imm.degraded):
        x, y, _ = vector(f.x, WIND)
        for i, change_m_s in enumerate((cos * x - sin * y - x, sin * x + cos * y - y)):
            f.x[WIND + i] += change_m_s
            f.x[V + i] += change_m_s


@kernel
def _up(delta: LevelDelta) -> Vector:
    return delta.last[6], delta.last[7], delta.last[8]
