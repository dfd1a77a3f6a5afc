"""One autopilot on a link that may carry others: found, asked, decoded and, if wanted, fed."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.core.samples import Aid, Sample
from quadobs_ros.inputs import mavlink
from quadobs_ros.inputs.mavlink import Decoder, Input
from quadobs_ros.inputs.text import listed
from quadobs_ros.mavlink.config import MavlinkConfig
from quadobs_ros.mavlink.feedback import Feedback
from quadobs_ros.mavlink.handover import Offer
from quadobs_ros.mavlink.link import Link
from quadobs_ros.mavlink.parameters import RULES, Parameters
from quadobs_ros.mavlink.streams import Streams, wishes

HEARTBEAT_S = 1.0
SILENCE_S = 3.0
REOPEN_S = 10.0  # of silence: a TCP peer that has lost power never says so
ONBOARD_CONTROLLER, ACTIVE = 18, 4  # MAV_TYPE and MAV_STATE
NAMES = {mavlink.ARDUPILOT: "ArduPilot", mavlink.PX4: "PX4"}

T = TypeVar("T")


class Session:
    def __init__(self, config: MavlinkConfig, now_s: float) -> None:
        self._config, self.link = config, Link(config.connection, config.baud)
        self.target: tuple[int, int] | None = None
        self.feedback: Feedback | None = None
        self.news: list[str] = []  # lines for the log, to be taken
        self._others: set[int] = set()
        self._heard_s = self._opened_s = now_s
        self._beat_s, self._has_told_rates = -math.inf, False

    def samples(self, timeout_s: float, now_s: float) -> Iterator[Sample]:
        """Wait for the link, and yield all that the autopilot has told the Estimator."""
        return self._receive(timeout_s, now_s, Decoder.samples)

    def receive(self, timeout_s: float, now_s: float) -> Iterator[Input]:
        """Like `samples`, but with the rotor speeds in rpm and without the winged flag."""
        return self._receive(timeout_s, now_s, Decoder.read)

    def _receive(
        self, timeout_s: float, now_s: float, decode: Callable[[Decoder, Any], Iterator[T]]
    ) -> Iterator[T]:
        for message in self.link.receive(timeout_s):
            if mavlink.sender(message) != self.target and not self._adopts(message):
                continue
            if now_s - self._heard_s > SILENCE_S and self.streams.rates_hz:
                self._ask_afresh("the link is back")
            self._heard_s, boots = now_s, self.decoder.boots
            self.streams.count(message.get_type())
            if message.get_type() == "PARAM_VALUE":
                self.parameters.hold(message)
            elif self.feedback:
                self.feedback.hear(message)
            for each in decode(self.decoder, message):
                if not (
                    isinstance(each, Aid) and self.feedback and self.feedback.echoes(self.decoder)
                ):
                    yield each
            if self.decoder.boots != boots:
                self._begin("the autopilot has rebooted")

    def tick(self, now_s: float, offer: Offer | None) -> None:
        if now_s - self._beat_s >= HEARTBEAT_S:
            self._beat_s = now_s
            self.link.mav.heartbeat_send(ONBOARD_CONTROLLER, mavlink.NO_AUTOPILOT, 0, 0, ACTIVE)
        if now_s - max(self._heard_s, self._opened_s) > REOPEN_S:
            self._opened_s = now_s
            if self.link.connection.startswith(("tcp:", "/")):
                self.link.close(self.link.trouble)
        if self.target is None or now_s - self._heard_s > SILENCE_S:
            return
        self.streams.tick(now_s, self.decoder.t_s)
        self.parameters.tick(now_s)
        if self.streams.is_settled and not self._has_told_rates:
            self._has_told_rates = True
            self.news.append(f"receiving {self.streams}")
        if self.feedback and not math.isnan(self.decoder.t_s):
            self.feedback.tick(self.decoder, offer)

    def close(self) -> None:
        if self.feedback:
            self.feedback.leave()
        self.link.close()

    def review(self, now_s: float) -> tuple[list[Finding], dict[str, Any]]:
        link, findings = self.link, []
        figures: dict[str, Any] = {"damaged_packets": link.damaged}
        if self._others:
            cause = f"the link also has system {listed(sorted(self._others))}, which is ignored"
            findings.append(Finding("other_systems", Severity.NOTE, cause, "system_id chooses one"))
        if now_s - self._heard_s > SILENCE_S:
            lead = "the link is lost" if self.target else "no multirotor's heartbeat has come"
            cause = f"{lead} on {link.connection}" + (f" ({link.trouble})" if link.trouble else "")
            remedy = (
                "check the connection, its baud rate, and that the autopilot's port has MAVLink"
            )
            findings.append(Finding("link_silent", Severity.ERROR, cause, remedy))
        elif self.target:
            findings += self._findings()
            figures |= {f"{name.lower()}_hz": hz for name, hz in self.streams.rates_hz.items()}
            figures["has_fix"] = self.decoder.has_fix
            if self.feedback:
                figures |= {
                    "fed": self.feedback.sent,
                    "flies_on_us": self.feedback.handover.is_ours,
                }
        return findings, figures

    def _findings(self) -> Iterator[Finding]:
        yield from self.streams.findings()
        imu_rate_hz = self.streams.rates_hz.get(self.decoder.imu, 0.0)
        yield from self.parameters.findings(imu_rate_hz * self.streams.is_settled)
        if self.decoder.gate.is_lost and self._config.needs_fix:
            cause = "the GNSS fix is lost, so the autopilot's velocity is no longer an aid"
            remedy = "set needs_fix to false if that velocity has another source"
            yield Finding("no_fix", Severity.WARNING, cause, remedy)
        if self.feedback and self._autopilot not in RULES:
            cause = "nothing is fed back, as the autopilot is neither ArduPilot nor PX4"
            yield Finding("feedback_unknown", Severity.ERROR, cause, "set feedback to false")
        elif self.feedback:
            yield from self.feedback.findings(self.decoder)

    def _adopts(self, message: Any) -> bool:
        if not mavlink.is_autopilot(message):
            return False
        system, wanted = message.get_srcSystem(), self._config.system_id
        if self.target or not (
            system == wanted or (not wanted and message.type in mavlink.MULTIROTORS)
        ):
            self._others |= {system} - set((self.target or ())[:1])
            return False
        self.target, self._autopilot = mavlink.sender(message), message.autopilot
        self.link.mav.srcSystem = system
        self.decoder = Decoder(self._autopilot, self._config.needs_fix)
        self._begin(f"found {NAMES.get(self._autopilot, 'an autopilot')}, system {system}")
        return True

    def _begin(self, why: str) -> None:
        assert self.target
        c, mav = self._config, self.link.mav
        self.parameters = Parameters(mav, self.target, self._autopilot, c.feedback)
        if c.feedback:
            self.feedback = Feedback(mav, self.target, self._autopilot, self.parameters, c)
        self._ask_afresh(why)

    def _ask_afresh(self, why: str) -> None:
        assert self.target
        wished = wishes(self._autopilot, self._config.imu_rate)
        self.streams = Streams(self.link.mav, self.target, wished)
        self._has_told_rates = False
        self.news.append(why)
