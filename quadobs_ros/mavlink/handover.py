"""When an autopilot is to fly on our velocity, and when on its GNSS again. Times are its own."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.core.vectors import Vector

LOST_S = 1.0  # without a fix. ArduPilot's failsafe comes after 8 s, and PX4's after 5 s
BACK_S = 10.0  # with one, which is as long as both test a receiver before they use it
LONGEST_BACK_S = 80.0
RELAPSE_S = 60.0  # a fix that goes again this soon must then last twice as long
UNFIT_S = 2.0  # without a good estimate, after which any fix is better
SETTLE_S = 3.0  # for the autopilot's velocity to be its own again
STALE_S = 0.25
UNSEEN_M2_S2 = 100.0  # for the velocity along z, which PX4 fuses as well


class Offer(NamedTuple):
    """Our velocity over the ground, in FRD body axes."""

    t_s: float
    velocity_m_s: Vector
    rate_rad_s: Vector
    variance_m2_s2: float

    def is_good(self, now_s: float, max_sigma_m_s: float) -> bool:
        """The variance of an estimate that is not valid, or has no wind, is past every limit."""
        is_finite = math.isfinite(sum(self.velocity_m_s + self.rate_rad_s))
        is_sure = 0.0 < self.variance_m2_s2 <= max_sigma_m_s**2
        return is_finite and is_sure and abs(now_s - self.t_s) < STALE_S


def px4_odometry_fields(offer: Offer) -> dict[str, Any]:
    """Of a px4_msgs/VehicleOdometry that has only a velocity, in the body's frame."""
    t_us, variance, unknown = max(round(offer.t_s * 1e6), 0), offer.variance_m2_s2, [math.nan] * 3
    return {
        "timestamp": t_us, "timestamp_sample": t_us,
        "pose_frame": 2, "position": unknown, "q": [math.nan] * 4,
        "position_variance": unknown, "orientation_variance": unknown,
        "velocity_frame": 3, "velocity": list(offer.velocity_m_s), "angular_velocity": unknown,
        "velocity_variance": [variance, variance, UNSEEN_M2_S2], "quality": 100,
    }  # fmt: skip


class Handover:
    def __init__(self) -> None:
        self.is_ours = False
        self._fixed_s = self._unfixed_s = self._good_s = self._returned_s = -math.inf
        self._back_s = BACK_S

    def update(self, t_s: float, has_fix: bool, is_good: bool, is_landed: bool) -> None:
        """A vehicle that has never had a fix has no GNSS to lose."""
        if t_s < max(self._fixed_s, self._unfixed_s) - 1.0:  # it has rebooted
            vars(self).update(vars(Handover()))
        self._fixed_s = t_s if has_fix else self._fixed_s
        self._unfixed_s = self._unfixed_s if has_fix else t_s
        self._good_s = t_s if is_good else self._good_s
        if not self.is_ours:
            if LOST_S < t_s - self._fixed_s < math.inf and is_good and not is_landed:
                relapses = t_s - self._returned_s < RELAPSE_S
                self._back_s = min(2 * self._back_s, LONGEST_BACK_S) if relapses else BACK_S
                self.is_ours = True
        elif has_fix and (
            t_s - self._unfixed_s > self._back_s or t_s - self._good_s > UNFIT_S or is_landed
        ):
            self.is_ours, self._returned_s = False, t_s

    def echoes(self, t_s: float) -> bool:
        """Whether the autopilot's velocity may be our own."""
        return self.is_ours or 0.0 <= t_s - self._returned_s < SETTLE_S

    def findings(self) -> Iterator[Finding]:
        if self.is_ours:
            cause = "GNSS has been lost, and the autopilot flies on our velocity, which drifts"
            yield Finding("feedback_in_use", Severity.WARNING, cause, "land, or regain the fix")
