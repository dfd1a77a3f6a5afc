"""Asks an autopilot for the messages that we need, and measures what comes."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.inputs.mavlink import ARDUPILOT, ESC_BLOCKS, message_ids

SET_MESSAGE_INTERVAL = 511
MEASURE_S = 2.0
ASK_AGAIN_S = 10.0
ENOUGH = 0.7  # of the rate that was asked for
SLOWEST_IMU_HZ = 45.0


class Wish(NamedTuple):
    name: str
    rate_hz: float
    without: str = ""  # what is lost if it does not come; empty if it is only asked for in case


def wishes(autopilot: int, imu_rate_hz: float) -> list[Wish]:
    is_ardupilot = autopilot == ARDUPILOT
    rotors, *more_rotors = ESC_BLOCKS if is_ardupilot else ["ESC_STATUS"]
    return [
        Wish("RAW_IMU" if is_ardupilot else "HIGHRES_IMU", imu_rate_hz, "there is no estimate"),
        Wish(rotors, 25.0, "there are no rotor speeds"),
        *(Wish(name, 25.0) for name in more_rotors),
        Wish("EXTENDED_SYS_STATE", 5.0, "the ground is recognised from the IMU"),
        Wish("ATTITUDE", 25.0, "there is no aid"),
        Wish("LOCAL_POSITION_NED", 12.5, "there is no aid, as is usual before the first fix"),
        Wish("GPS_RAW_INT", 10.0, "a loss of GNSS shows late"),
        Wish("GPS2_RAW", 5.0),
        Wish("EKF_STATUS_REPORT" if is_ardupilot else "ESTIMATOR_STATUS", 5.0, "an aid needs GNSS"),
    ]


class Streams:
    def __init__(self, mav: Any, target: tuple[int, int], wished: list[Wish]) -> None:
        self.rates_hz: dict[str, float] = {}  # by the autopilot's clock; empty until measured
        self._mav, self._ids, self._target, self._wished = mav, message_ids(), target, wished
        self._counts: Counter[str] = Counter()
        self._asked_s = -math.inf
        self._since: tuple[float, float] | None = None  # by our clock and by the autopilot's
        self._asks = 0

    def count(self, name: str) -> None:
        self._counts[name] += 1

    def tick(self, now_s: float, t_s: float) -> None:
        """A ground station may set other rates at any time, so whatever is short is asked again."""
        since_s, since_t_s = self._since = self._since or (now_s, t_s)
        if now_s - since_s >= MEASURE_S:
            span_s = t_s - since_t_s if t_s - since_t_s > 0.1 else now_s - since_s
            self.rates_hz = {each.name: self._counts[each.name] / span_s for each in self._wished}
            self._counts, self._since = Counter(), (now_s, t_s)
        is_urgent = self._asks < 3 or self.rates_hz.get(self._wished[0].name, 0) < SLOWEST_IMU_HZ
        if now_s - self._asked_s >= (MEASURE_S if is_urgent else ASK_AGAIN_S):
            self._asked_s, self._asks = now_s, self._asks + 1
            for name, rate_hz, without in self._wished:
                is_short = self.rates_hz.get(name, 0.0) < ENOUGH * rate_hz
                if is_short and (without or self._asks < 3):
                    number = self._ids[name]
                    self._mav.command_long_send(
                        *self._target, SET_MESSAGE_INTERVAL, 0, number, 1e6 / rate_hz, 0, 0, 0, 0, 0
                    )

    @property
    def is_settled(self) -> bool:
        """The rates have been measured since we asked."""
        return self._asks > 2 and bool(self.rates_hz)

    def __str__(self) -> str:
        return ", ".join(f"{name} at {hz:.0f} Hz" for name, hz in self.rates_hz.items() if hz)

    def findings(self) -> Iterator[Finding]:
        imu, rotors, *_ = self._wished
        for wish in self._wished if self.is_settled else ():
            rate_hz, code = self.rates_hz[wish.name], f"stream_{wish.name.lower()}"
            has_other = wish is rotors and any(map(self.rates_hz.get, ESC_BLOCKS))
            if not rate_hz and wish.without and not has_other:
                severity = {imu: Severity.ERROR, rotors: Severity.NOTE}.get(wish, Severity.WARNING)
                cause = f"{wish.name} was asked for and does not come, so {wish.without}"
                yield Finding(code, severity, cause, "see docs/vehicle.md")
            elif wish is imu and rate_hz < ENOUGH * wish.rate_hz:
                cause = f"{wish.name} comes at {rate_hz:.0f} Hz, not at {wish.rate_hz:g} Hz"
                yield Finding(code, Severity.WARNING, cause, "use a faster link or baud rate")
