"""The node's health, on /diagnostics and in the log."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from quadobs_ros.core.estimate import AidState, Ground
from quadobs_ros.core.health import Finding, Health, Severity
from quadobs_ros.core.odometer import Odometer

LEVELS = {
    Severity.NOTE: DiagnosticStatus.OK,
    Severity.WARNING: DiagnosticStatus.WARN,
    Severity.ERROR: DiagnosticStatus.ERROR,
}
# How often a finding that still holds is logged again.
REPEAT_S = {Severity.NOTE: math.inf, Severity.WARNING: 60.0, Severity.ERROR: 10.0}
PHASE_LOG_S = 5.0


class Diagnostics:
    def __init__(self, node: Node, part: str = "estimator") -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._namespace = node.get_namespace()
        self._name = f"{self._namespace}/{node.get_name()}: {part}".lstrip("/")
        self._logged_s: dict[str, float] = {}
        self._phase, self._phase_s = "waiting", -math.inf

    def report(self, health: Health, figures: Mapping[str, Any], now_s: float) -> None:
        phase = health.phase.name.lower()
        if phase != self._phase and now_s - self._phase_s >= PHASE_LOG_S:
            self._phase, self._phase_s = phase, now_s
            self._node.get_logger().info(f"phase: {phase}")
        values = {
            "phase": phase,
            "valid": health.valid,
            "imu_rate_hz": health.imu_rate_hz,
            "rotor_rate_hz": health.rotor_rate_hz,
            "innovation_m_s2": health.innovation_m_s2,
            "drag_model_fits": health.drag_model_fits,
            "resets": health.resets,
            **{f"nis_{name}": nis for name, nis in health.nis.items()},
        }
        self.publish(
            phase, health.valid, health.findings, {**values, **health.counts, **figures}, now_s
        )

    def publish(
        self,
        state: str,
        is_well: bool,
        findings: Sequence[Finding],
        figures: Mapping[str, Any],
        now_s: float,
    ) -> None:
        for finding in findings:
            self.log(finding, now_s)
        if self._publisher.get_subscription_count():
            message = DiagnosticArray(status=[self._status(state, is_well, findings, figures)])
            message.header.stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(message)

    def log(self, finding: Finding, now_s: float) -> None:
        last_s = self._logged_s.get(finding.code)
        if last_s is not None and not (
            finding.active and now_s - last_s >= REPEAT_S[finding.severity]
        ):
            return
        self._logged_s[finding.code] = now_s
        logger = self._node.get_logger()
        if finding.severity == Severity.ERROR:  # rclpy ties a severity to a source line
            logger.error(str(finding))
        elif finding.severity == Severity.WARNING:
            logger.warning(str(finding))
        else:
            logger.info(str(finding))

    def _status(
        self, state: str, is_well: bool, findings: Sequence[Finding], figures: Mapping[str, Any]
    ) -> Any:
        active = sorted((f for f in findings if f.active), key=lambda f: -f.severity)
        troubles = [finding for finding in active if finding.severity > Severity.NOTE]
        floor = Severity.NOTE if is_well else Severity.WARNING
        values = {**figures, **{f"finding.{finding.code}": finding for finding in active}}
        return DiagnosticStatus(
            level=LEVELS[troubles[0].severity if troubles else floor],
            name=self._name,
            message=f"{state}: {troubles[0]}" if troubles else state,
            hardware_id=self._namespace.strip("/") or "quadrotor",
            values=[KeyValue(key=key, value=_text(value)) for key, value in values.items()],
        )


def aid_figures(ground: Ground, odometer: Odometer) -> dict[str, Any]:
    is_away = ground.aid > AidState.IN_USE
    return {
        "aid": AidState(ground.aid).name.lower().replace("_", " "),
        "aid_away_s": ground.away_s if is_away else 0.0,
        "expected_drift_m": odometer.drift_m,
        "expected_drift_m_s": math.sqrt(2 * ground.variance_m2_s2),
        "wind_m_s": math.hypot(*ground[4:7]),
    }


def aid_findings(ground: Ground, odometer: Odometer) -> list[Finding]:
    if ground.aid <= AidState.IN_USE:
        return []
    cause = (
        f"the aid is {AidState(ground.aid).name.lower()}, and was last used {ground.away_s:.0f} s "
        f"ago: expect a drift of {odometer.drift_m:.0f} m by now"
    )
    return [
        Finding("aid_away", Severity.WARNING, cause, "bring it back, or land while that is small")
    ]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else str(value)
