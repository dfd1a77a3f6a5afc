"""Our velocity as each autopilot takes it over MAVLink."""

import math
import re
from collections.abc import Iterator
from typing import Any

from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.inputs.mavlink import ARDUPILOT, HAS_ABSOLUTE, MAX_ATTITUDE_AGE_S, Decoder
from quadobs_ros.mavlink.config import MavlinkConfig
from quadobs_ros.mavlink.handover import UNSEEN_M2_S2, Handover, Offer
from quadobs_ros.mavlink.parameters import Parameters

PERIOD_S = 0.054  # EKF3 drops what comes sooner than 50 ms after the one before
SUREST_M_S, LEAST_SURE_M_S = 0.1, 0.9  # what EKF3 makes of a confidence of 100, and of 0
SET_EKF_SOURCE_SET = 42007
GNSS_SET, OUR_SET = 1, 2
REPEAT_S = 0.5
ACCEPTED = 0
LOCAL_FRD, BODY_FRD, VISION = 20, 12, 2  # MAV_FRAME and MAV_ESTIMATOR_TYPE
NAN = math.nan


class Feedback:
    """ArduPilot is fed all the time, and uses it on its second set of sources.

    PX4 would use it at once, so it is fed only in an outage.
    """

    def __init__(
        self,
        mav: Any,
        target: tuple[int, int],
        autopilot: int,
        parameters: Parameters,
        config: MavlinkConfig,
    ) -> None:
        self.handover, self.sent, self.is_good = Handover(), 0, False
        self._mav, self._target, self._parameters, self._config = mav, target, parameters, config
        self._is_ardupilot = autopilot == ARDUPILOT
        self._sent_s = self._asked_s = -math.inf
        self._set = self._asked = GNSS_SET  # as we have set it, and as we last asked
        self._pilots_set = GNSS_SET
        self._is_unanswered = self._is_refused = False

    def hear(self, message: Any) -> None:
        kind = message.get_type()
        if kind == "COMMAND_ACK" and message.command == SET_EKF_SOURCE_SET and self._is_unanswered:
            self._is_refused = message.result != ACCEPTED
            if not self._is_refused:
                self._set, self._is_unanswered = self._asked, False
                self._pilots_set = GNSS_SET
        elif kind == "STATUSTEXT" and (told := re.search(r"EKF Source Set (\d)", message.text)):
            self._pilots_set = int(told[1])

    def echoes(self, decoder: Decoder) -> bool:
        """Whether the autopilot's velocity may be our own."""
        if not self.sent:
            return False
        if not self._is_ardupilot:
            return self.handover.echoes(decoder.t_s)
        is_on_gnss = decoder.has_fix and (decoder.flags is None or decoder.flags & HAS_ABSOLUTE)
        is_switched = self._is_unanswered or (self._set, self._pilots_set) != (GNSS_SET,) * 2
        return not is_on_gnss or is_switched or self.handover.echoes(decoder.t_s)

    def tick(self, decoder: Decoder, offer: Offer | None) -> None:
        t_s, may_feed = decoder.t_s, self._parameters.may_feed
        self.is_good = offer is not None and offer.is_good(t_s, self._config.max_sigma)
        if not self._is_ardupilot or self._config.switch_source:
            can_take_over = self.is_good and self._parameters.may_switch
            self.handover.update(t_s, decoder.has_fix, can_take_over, bool(decoder.landed))
        if self._is_ardupilot:
            self._switch(OUR_SET if self.handover.is_ours else GNSS_SET, t_s)
        is_due = offer and not 0.0 <= offer.t_s - self._sent_s < PERIOD_S
        if offer and is_due and self.is_good and may_feed:
            if self._is_ardupilot:
                self._send_delta(offer, _along_z_m_s(decoder, offer))
            elif self.handover.is_ours:
                self._send_odometry(offer)

    def leave(self) -> None:
        """Without us the second set has nothing to go on."""
        if self._asked != GNSS_SET:
            self._switch(GNSS_SET, math.inf)

    def findings(self, decoder: Decoder) -> Iterator[Finding]:
        yield from self.handover.findings()
        if self._is_refused:
            cause = "the autopilot refuses to switch its source"
            yield Finding("switch_refused", Severity.ERROR, cause, "use ArduCopter 4.2 or later")
        if not self.is_good and decoder.landed is False:
            cause = "nothing is fed back, as the estimate is stale, not valid or too unsure"
            yield Finding("feedback_withheld", Severity.WARNING, cause, "see the observer's status")

    def _switch(self, wanted: int, t_s: float) -> None:
        if wanted != self._asked or (self._is_unanswered and t_s - self._asked_s > REPEAT_S):
            self._asked, self._asked_s, self._is_unanswered = wanted, t_s, True
            self._mav.command_long_send(*self._target, SET_EKF_SOURCE_SET, 0, wanted, *[0] * 6)

    def _send_delta(self, offer: Offer, w_m_s: float) -> None:
        """Only its ratio to the time counts. A confidence of 0 is fused like any other."""
        span_s, (u, v, _) = min(abs(offer.t_s - self._sent_s), 2 * PERIOD_S), offer.velocity_m_s
        doubt = (math.sqrt(offer.variance_m2_s2) - SUREST_M_S) / (LEAST_SURE_M_S - SUREST_M_S)
        self._mav.vision_position_delta_send(
            max(round(offer.t_s * 1e6), 0),
            round(span_s * 1e6),
            [span_s * rate for rate in offer.rate_rad_s],
            [span_s * u, span_s * v, span_s * w_m_s],
            100 * (1 - min(max(doubt, 0.0), 1.0)),
        )
        self._sent_s, self.sent = offer.t_s, self.sent + 1

    def _send_odometry(self, offer: Offer) -> None:
        covariance = [0.0] * 21  # the upper triangle, by rows
        covariance[0] = covariance[6] = offer.variance_m2_s2
        covariance[11] = UNSEEN_M2_S2
        self._mav.odometry_send(
            max(round(offer.t_s * 1e6), 0), LOCAL_FRD, BODY_FRD, NAN, NAN, NAN, [NAN] * 4,
            *offer.velocity_m_s, NAN, NAN, NAN, [NAN] * 21, covariance, 0, VISION, 100,
        )  # fmt: skip
        self._sent_s, self.sent = offer.t_s, self.sent + 1


def _along_z_m_s(decoder: Decoder, offer: Offer) -> float:
    """EKF3 fuses it whatever it is told, so it is made to agree with its own rate of climb."""
    (u, v, w), attitude, position = offer.velocity_m_s, decoder.attitude, decoder.position
    if attitude is None or position is None:
        return w
    age_s = max(abs(offer.t_s - each.time_boot_ms / 1e3) for each in (attitude, position))
    if not (
        age_s < MAX_ATTITUDE_AGE_S and math.isfinite(attitude.roll + attitude.pitch + position.vz)
    ):
        return w
    sin_roll, cos_roll = math.sin(attitude.roll), math.cos(attitude.roll)
    sin_pitch, cos_pitch = math.sin(attitude.pitch), math.cos(attitude.pitch)
    upright = max(cos_roll * cos_pitch, 0.3)
    return float(position.vz + sin_pitch * u - sin_roll * cos_pitch * v) / upright
