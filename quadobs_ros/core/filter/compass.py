"""An autopilot's heading, which outlives its GNSS. The wind is held in a frame that the gyro
keeps, and the heading tells how that frame drifts: the gyro's bias about the vertical.

Only its changes count, so where it has its north does not matter, and a reset is left out.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.filter.bank import Bank
from quadobs_ros.core.filter.correction import apply
from quadobs_ros.core.filter.kalman import add_row
from quadobs_ros.core.filter.motion import Stride
from quadobs_ros.core.filter.state import GYRO_BIAS, vector
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.sensors.aid import AidReading
from quadobs_ros.core.vectors import dot
from quadobs_ros.core.vehicle import Vehicle

SPAN_S, LONGEST_SPAN_S = 2.0, 5.0
HEADING_RAD, TURN_SHARE = 0.004, 0.05  # 1σ of its change: a compass errs with where it points
RESET_RAD = 0.04
MIN_UPRIGHT = 0.5


@dataclass(slots=True)
class Compass:
    apart_rad: float  # its heading less ours, at the span's start
    span_s: float
    turned_rad: float
    taken_off_rad: float  # the gyro's error about the vertical, as the frame has had it


@kernel
def steer(c: Compass, bank: Bank, vehicle: Vehicle, stride: Stride, aid: AidReading) -> None:
    R = stride.last
    up, span_s = (R[6], R[7], R[8]), stride.span_s
    rate_rad_s = dot(up, stride.rate_rad_s)
    c.span_s += span_s if bank.progress.aided and up[2] > MIN_UPRIGHT else LONGEST_SPAN_S
    c.turned_rad += span_s * abs(rate_rad_s)
    c.taken_off_rad += span_s * dot(up, stride.gyro_error_rad_s)
    if c.span_s < SPAN_S or not aid.has_heading:
        return
    apart_rad = aid.heading_rad + aid.heading_age_s * rate_rad_s - math.atan2(R[3], R[0])
    drift_rad = (apart_rad - c.apart_rad + math.pi) % math.tau - math.pi
    if c.span_s < LONGEST_SPAN_S and abs(drift_rad) < RESET_RAD:
        bias_rad_s = (c.taken_off_rad - drift_rad) / c.span_s
        sigma_rad_s = (HEADING_RAD + TURN_SHARE * c.turned_rad) / c.span_s
        for f in (bank.good, bank.poor):
            h = add_row(bank.rows, bias_rad_s - dot(up, vector(f.x, GYRO_BIAS)), sigma_rad_s**2)
            h[GYRO_BIAS : GYRO_BIAS + 3] = up
            apply(f, bank.rows, vehicle, True)
    c.apart_rad, c.span_s, c.turned_rad, c.taken_off_rad = apart_rad, 0.0, 0.0, 0.0
