"""Whether an autopilot's velocity still rests on GNSS. It goes on giving one when it does not.

A vehicle that has never had a fix flies on something else, and its velocity is let through.
"""

import math

import numpy as np

from quadobs_ros.inputs.references import Track

MIN_FIX_TYPE = 3  # 3D, as PX4, ArduPilot and MAVLink count
SILENCE_S = 2.5  # some links give the receiver's state once a second
SETTLE_S = 2.0  # for the autopilot to take a returning fix


class FixGate:
    """It goes by the velocity's own stamps, since the receiver's may be on another clock."""

    def __init__(self) -> None:
        self.has_had_fix = self.is_lost = False
        self._is_fixed = self._is_news = False
        self._heard_s = self._lost_s = -math.inf

    def hold(self, is_fixed: bool) -> None:
        self._is_fixed, self._is_news = is_fixed, True
        self.has_had_fix = self.has_had_fix or is_fixed

    def has_fix(self, t_s: float) -> bool:
        if self._is_news:
            self._heard_s, self._is_news = t_s, False
        return self._is_fixed and abs(t_s - self._heard_s) < SILENCE_S

    def is_open(self, t_s: float) -> bool:
        if not self.has_fix(t_s) and self.has_had_fix:
            self._lost_s = t_s
        self.is_lost = 0.0 <= t_s - self._lost_s < SETTLE_S
        return not self.is_lost


def void_without_fix(velocity: Track, fixes: Track, warnings: list[str]) -> None:
    """In place, for a log. `fixes` has one column, which is 1 where there is a fix."""
    gate, told = FixGate(), 0
    counts = np.searchsorted(np.maximum.accumulate(fixes.t_s), velocity.t_s, "right").tolist()
    is_fixed, lost = fixes.values[:, 0].tolist(), np.zeros(len(counts), bool)
    for row, (t_s, count) in enumerate(zip(velocity.t_s.tolist(), counts, strict=True)):
        if told and t_s - velocity.t_s[row - 1] > SILENCE_S:  # the log has paused, not the receiver
            told -= 1
        while told < count:
            gate.hold(is_fixed[told] > 0)
            told += 1
        lost[row] = not gate.is_open(t_s)
    velocity.values[lost] = np.nan
    if lost.any():
        warnings.append(
            f"the GNSS fix is first lost at {velocity.t_s[lost][0]:.1f} s, and the log's own "
            "velocity is not used without it: --set aid_fix_topic=none if it has another source"
        )
