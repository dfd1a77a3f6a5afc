"""Reads an autopilot's parameters, and says which do not suit us. It never writes one."""

import math
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.inputs.flight import TRIMS, ardupilot_mounting
from quadobs_ros.inputs.mavlink import ARDUPILOT, PX4
from quadobs_ros.inputs.skipping import skipping_finding

INT32 = 6  # MAV_PARAM_TYPE
RETRY_S, TRIES, REFRESH_S = 1.0, 5, 10.0
EXTERNAL_NAV = 6
NOTABLE_TRIM_RAD = 0.005


class Rule(NamedTuple):
    name: str
    wanted: int
    why: str = ""
    is_vital: bool = True  # for our velocity to take over from GNSS


RULES = {
    ARDUPILOT: (
        Rule("AHRS_EKF_TYPE", 3),
        Rule("VISO_TYPE", 1),
        Rule("EK3_SRC2_POSXY", 0),
        Rule("EK3_SRC2_VELXY", EXTERNAL_NAV),
        Rule("EK3_SRC2_POSZ", 1),
        Rule("EK3_SRC2_VELZ", 0),
        Rule("EK3_SRC2_YAW", 1),
        Rule("VISO_ORIENT", 0, "we send the vehicle's own axes"),
    ),
    PX4: (
        Rule("EKF2_EV_CTRL", 4, "we send a velocity and nothing else", False),
        Rule("EKF2_EV_DELAY", 0, is_vital=False),
        Rule("EKF2_EV_NOISE_MD", 0, "or our variance is ignored", False),
    ),
}
PX4_SETUP = ", ".join(f"{rule.name} {rule.wanted}" for rule in RULES[PX4])
# Until these are known to be harmless, ArduPilot is not fed.
GUARDS = ("EK3_SRC_OPTIONS", "EK3_SRC1_VELXY")
# It hides the rest of VISO_* while VISO_TYPE is 0.
MAY_BE_HIDDEN = ("VISO_ORIENT",)


class Parameters:
    def __init__(self, mav: Any, target: tuple[int, int], autopilot: int, feedback: bool) -> None:
        self.values: dict[str, float] = {}
        self._mav, self._target, self._autopilot = mav, target, autopilot
        self._rules = RULES.get(autopilot, ()) if feedback else ()
        self._guards = GUARDS if feedback and autopilot == ARDUPILOT else ()
        plain = TRIMS if autopilot == ARDUPILOT else ("IMU_INTEG_RATE",)
        self._names = [*self._guards, *(rule.name for rule in self._rules), *plain]
        self._asked_s, self._tries = -math.inf, 0

    def hold(self, message: Any) -> None:
        value = message.param_value
        if self._autopilot == PX4 and message.param_type == INT32:  # its bytes, in a float
            (value,) = struct.unpack("<i", struct.pack("<f", value))
        if message.param_id in self._names and math.isfinite(value):
            self.values[message.param_id] = value

    def tick(self, now_s: float) -> None:
        """One that is changed on another link is not announced on ours, so they are read again."""
        missing = [name for name in self._names if name not in self.values]
        is_early = self._tries < TRIES
        if now_s - self._asked_s >= (RETRY_S if is_early else REFRESH_S):
            self._asked_s, self._tries = now_s, self._tries + 1
            for name in missing if is_early else self._names:
                self._mav.param_request_read_send(*self._target, name.encode(), -1)

    @property
    def may_feed(self) -> bool:
        is_known = all(name in self.values for name in self._guards)
        return self._autopilot in RULES and is_known and not self._dangers()

    @property
    def may_switch(self) -> bool:
        wrong = (rule for rule in self._rules if rule.is_vital and self._is_wrong(rule))
        return self.may_feed and not any(wrong)

    def findings(self, imu_rate_hz: float) -> Iterator[Finding]:
        if dangers := self._dangers():
            cause = "nothing is fed back, as the autopilot would fuse it while its GNSS is healthy"
            yield Finding("feedback_unsafe", Severity.ERROR, cause, f"set {', '.join(dangers)}")
        if self._tries < TRIES and not all(name in self.values for name in self._names):
            return
        if unread := [name for name in self._guards if name not in self.values]:
            cause = f"nothing is fed back, as {' and '.join(unread)} cannot be read"
            yield Finding("feedback_unread", Severity.ERROR, cause, "check that the link sends too")
        if wrong := [self._worded(rule) for rule in self._rules if self._is_wrong(rule)]:
            cause = "the autopilot is not set up to fly on our velocity"
            yield Finding("feedback_setup", Severity.ERROR, cause, f"set {', '.join(wrong)}")
        roll, pitch, _ = ardupilot_mounting(self.values) or (0.0, 0.0, 0.0)
        if math.hypot(roll, pitch) > NOTABLE_TRIM_RAD:
            cause = "the IMU comes in the board's axes, which AHRS_TRIM says are not level"
            remedy = f"calibrate, or set imu_mounting to [{roll:.4f}, {pitch:.4f}, 0]"
            yield Finding("trim", Severity.NOTE, cause, remedy)
        if imu_rate_hz and self.values.get("IMU_INTEG_RATE", 0) > 0:
            yield from skipping_finding(1 / self.values["IMU_INTEG_RATE"], 1 / imu_rate_hz)

    def _dangers(self) -> list[str]:
        options, first = (int(self.values.get(name, 0)) for name in GUARDS)
        found = [f"EK3_SRC_OPTIONS to {options - 1} (it is {options})"] * (options & 1)
        return found + [f"EK3_SRC1_VELXY to 3 (it is {first})"] * (first == EXTERNAL_NAV)

    def _is_wrong(self, rule: Rule) -> bool:
        unread = rule.wanted if rule.name in MAY_BE_HIDDEN else math.nan
        return self.values.get(rule.name, unread) != rule.wanted

    def _worded(self, rule: Rule) -> str:
        now = f"it is {self.values[rule.name]:g}" if rule.name in self.values else "it is not read"
        return f"{rule.name} to {rule.wanted} ({'; '.join(filter(None, (now, rule.why)))})"
