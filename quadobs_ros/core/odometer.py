"""A pose as REP-105 wants it in `odom`: it drifts, but never jumps, and its variance grows."""

import math

from quadobs_ros.core.estimate import UNOBSERVED_VARIANCE, AidState, Estimate, Ground, Phase
from quadobs_ros.core.vectors import cross, dot, unit

LONGEST_STEP_S = 0.5  # what a longer gap hides goes into the variance alone
LONGEST_GAP_S = 60.0  # a longer one is a leap of the clock
AIDED_MEMORY_S, UNAIDED_MEMORY_S = 2.0, 30.0  # for which an error of velocity lasts
YAW_DRIFT_RAD_S = 0.002
LEAST_M2 = 1e-6  # since ROS reads a variance of zero as unknown


class Odometer:
    def __init__(self) -> None:
        self.x_m = self.y_m = self.z_m = 0.0
        self.variance_m2 = 0.0  # of x, and of y, from the velocity's errors
        self._growth_m2_s = 0.0  # the covariance of the position's error with the velocity's
        self._aided_m2 = self._flown_s = self._turn_rad = 0.0
        self._latest: Estimate | None = None
        self._rebases = False

    def rebase(self) -> None:
        """The Estimator has been reset, so its yaw starts at zero. Ours goes on."""
        self._rebases = True

    def advance(self, e: Estimate, ground: Ground) -> None:
        before, self._latest = self._latest or e, e
        gap_s = e.t_s - before.t_s
        if self._rebases or gap_s < 0.0:
            self._turn_rad, self._rebases = self._turn_rad + before.yaw_rad - e.yaw_rad, False
        if e.phase == Phase.GROUND or not 0.0 < gap_s < LONGEST_GAP_S:
            return
        step_s, up, forward, velocity_m_s = (
            min(gap_s, LONGEST_STEP_S),
            unit(e[1:4]),
            e[7:10],
            ground[:3],
        )
        x, y = dot(forward, velocity_m_s), dot(cross(up, forward), velocity_m_s)
        cos, sin = math.cos(self._turn_rad), math.sin(self._turn_rad)
        self.x_m += step_s * (cos * x - sin * y)
        self.y_m += step_s * (sin * x + cos * y)
        self.z_m += step_s * dot(up, velocity_m_s)

        is_aided = ground.aid == AidState.IN_USE
        memory_s = AIDED_MEMORY_S if is_aided else UNAIDED_MEMORY_S
        share = gap_s / (memory_s + gap_s)
        self._growth_m2_s += share * (ground.variance_m2_s2 * memory_s - self._growth_m2_s)
        self.variance_m2 += 2.0 * gap_s * self._growth_m2_s + (gap_s - step_s) ** 2 * (
            x * x + y * y
        )
        self._flown_s += gap_s
        if is_aided:
            self._aided_m2 = self.variance_m2

    @property
    def drift_m(self) -> float:
        """The RMS distance that has been lost since the aid was last in use."""
        return math.sqrt(2.0 * (self.variance_m2 - self._aided_m2))

    def variances(self, e: Estimate) -> tuple[float, ...]:
        """Of x, y, z, roll, pitch and yaw."""
        level_m2, tilt_rad2 = LEAST_M2 + self.variance_m2, e.tilt_variance_rad2
        yaw_rad2 = (YAW_DRIFT_RAD_S * (1.0 + self._flown_s)) ** 2
        return level_m2, level_m2, level_m2 + UNOBSERVED_VARIANCE, tilt_rad2, tilt_rad2, yaw_rad2

    @property
    def orientation_wxyz(self) -> tuple[float, float, float, float]:
        w, x, y, z = self._latest.orientation_wxyz if self._latest else (1.0, 0.0, 0.0, 0.0)
        cos, sin = math.cos(self._turn_rad / 2), math.sin(self._turn_rad / 2)
        return cos * w - sin * z, cos * x - sin * y, cos * y + sin * x, cos * z + sin * w
