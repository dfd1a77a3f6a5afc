"""observer_node: one Estimator step for each IMU message."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from quadobs_ros.config import Config
from quadobs_ros.core import gains
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimate import Phase
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.core.samples import Aid, Heading
from quadobs_ros.inputs.messages import (
    IMU_ADAPTERS,
    ROTOR_ADAPTERS,
    Adapter,
    adapt_winged,
    flag_adapters,
)
from quadobs_ros.inputs.remedies import settled_by, workable
from quadobs_ros.inputs.skipping import Skipping
from quadobs_ros.nodes import parameters
from quadobs_ros.nodes.diagnostics import Diagnostics, aid_figures, aid_findings
from quadobs_ros.nodes.inputs import Inputs
from quadobs_ros.nodes.loop import Chores
from quadobs_ros.nodes.outputs import Outputs
from quadobs_ros.nodes.px4_feedback import Px4Feedback
from quadobs_ros.nodes.stamps import to_stamp

TICK_S = 0.05  # the longest that a service call or a signal waits
REPORT_S = 1.0


class ObserverNode(Node):
    def __init__(self) -> None:
        super().__init__("quadobs")
        sources, c, self._start_findings = parameters.observer_config(self)
        self._config, self._estimator = c, Estimator(c)
        self._outputs = Outputs(self, self._estimator, c)
        self._feedback = Px4Feedback(self, c) if c.feedback else None
        self._diagnostics, self._skipping = Diagnostics(self), Skipping()
        self._adapt_imu = IMU_ADAPTERS[c.imu_type](c)
        self._inputs = Inputs(
            self,
            c,
            from_preset=bool(sources.preset),
            on_imu=self._answer,
            on_rotors=self._adding(ROTOR_ADAPTERS[c.rotor_type](c)),
            on_landed=self._adding(*flag_adapters(c.landed_type, c).values()),
            on_state=self._set_state,
            on_aid=self._add_aid,
            on_winged=self._adding(adapt_winged),
        )
        self._stale = True
        self._imu_frame_id = ""
        self.create_service(Trigger, "~/reset", self._reset)
        parameters.declare(self, sources)
        parameters.declare(self, c, changeable=True)
        parameters.on_change(self, self._change)
        self._log_start()

    def run(self, running: Callable[[], bool]) -> None:
        inputs, chores = self._inputs, Chores(self)
        tick_s = time.monotonic()
        report_s = tick_s + REPORT_S
        while running():
            inputs.wait(TICK_S)
            caught_up = inputs.deliver_samples()
            now_s = time.monotonic()
            if now_s < tick_s:
                continue
            tick_s = now_s + TICK_S
            if caught_up:
                inputs.deliver_rest()
            if inputs.aid:
                inputs.aid.look(now_s)
            self._check_stale(now_s)
            if now_s >= report_s:
                report_s += REPORT_S * (1 + (now_s - report_s) // REPORT_S)
                chores.do()
                self._report(now_s)
            elif chores.has_request():
                chores.do()
        self._outputs.withdraw()

    def _answer(self, message: Any) -> None:
        sample = self._adapt_imu(message)
        estimate = self._estimator.add(sample)
        if estimate is None:
            return
        if header := getattr(message, "header", None):
            self._imu_frame_id = header.frame_id
            self._outputs.publish(estimate, header.stamp.sec, header.stamp.nanosec, header.frame_id)
        else:
            self._outputs.publish(estimate, *to_stamp(sample.t_s, decimals=6), "")
            self._skipping.add(message.timestamp, message.gyro_integral_dt)
        if self._feedback and self._inputs.aid and (ground := self._outputs.ground):
            self._feedback.offer(estimate, ground, self._inputs.aid.source.gate)
        self._estimator.catch_up()

    def _adding(self, *adapters: Adapter) -> Callable[[Any], None]:
        """Return a callback that gives the Estimator what these adapters find in a message."""

        def add(message: Any) -> None:
            for adapt in adapters:
                if (sample := adapt(message)) is not None:
                    self._estimator.add(sample)

        return add

    def _add_aid(self, sample: Aid | Heading) -> None:
        feedback = self._feedback
        if not (isinstance(sample, Aid) and feedback and feedback.handover.echoes(sample.t_s)):
            self._estimator.add(sample)

    def _set_state(self, odometry: Any) -> None:
        flip = -1.0 if self._config.output_axes == "frd" else 1.0
        velocity = odometry.twist.twist.linear
        try:
            roll_rad, pitch_rad = _roll_pitch_rad(odometry.pose.pose.orientation)
            self._estimator.set_state(velocity.x, flip * velocity.y, roll_rad, flip * pitch_rad)
        except InputError as error:
            self.get_logger().warning(f"set_state refused: {error}", throttle_duration_sec=5.0)

    def _reset(self, _: Any, response: Any) -> Any:
        self._estimator.reset()
        if self._outputs.odometer:
            self._outputs.odometer.rebase()
        response.success, response.message = True, "the estimate starts afresh at the next sample"
        self.get_logger().info(f"reset: {response.message}")
        return response

    def _change(self, values: dict[str, Any]) -> None:
        config, _ = parameters.applied(self._config, values)
        if config != self._config:
            self._estimator.configure(config)
            self._outputs.configure(config)
            self._log_settings("changed", config, self._config)
            self._config = config

    def _log_start(self) -> None:
        self._log_settings("set", self._config, Config())
        for finding in self._start_findings:
            self._diagnostics.log(finding, time.monotonic())
        self.get_logger().info(f"listening to {self._inputs}")

    def _log_settings(self, verb: str, config: Config, before: Config) -> None:
        changes = [f"{k} = {v}" for k, v in config.as_dict().items() if v != getattr(before, k)]
        for line in [f"{verb}: {', '.join(changes) or 'nothing'}", *gains.describe(config)]:
            self.get_logger().info(line)

    def _check_stale(self, now_s: float) -> None:
        stale = self._inputs.is_stale(now_s)
        if stale and not self._stale:
            self._outputs.withdraw()
        self._stale = stale

    def _report(self, now_s: float) -> None:
        health = self._estimator.health()
        findings, figures = self._inputs.review(now_s)
        settled = settled_by(self._config.imu_type)
        findings += [workable(each, self._config, settled) for each in health.findings]
        findings += [*self._start_findings, *self._frame_findings()]
        findings += self._skipping.findings()
        if self._feedback and self._inputs.aid:
            findings += self._feedback.findings(self._inputs.aid.source.gate)
        if (odometer := self._outputs.odometer) and (ground := self._outputs.ground):
            figures |= aid_figures(ground, odometer)
            findings += aid_findings(ground, odometer)
        health = dataclasses.replace(health, findings=tuple(findings))
        if self._stale:
            health = dataclasses.replace(health, phase=Phase.WAITING, valid=False)
        if not health.valid:  # also covers samples that arrive but are all dropped
            self._outputs.withdraw()
        self._diagnostics.report(health, figures, now_s)

    def _frame_findings(self) -> Iterator[Finding]:
        c, frame_id = self._config, self._imu_frame_id
        if frame_id.endswith(("_ned", "_frd")) and c.imu_axes == "flu" and not any(c.imu_mounting):
            cause = f"the IMU's frame is {frame_id}, which has z down, but it is read as FLU"
            yield Finding("imu_frame", Severity.WARNING, cause, "set imu_axes to frd")


def _roll_pitch_rad(q: Any) -> tuple[float, float]:
    """Of a quaternion of any length but zero."""
    if not 1e-6 < math.hypot(q.w, q.x, q.y, q.z) < 1e6:
        raise InputError("its orientation is no rotation: give a unit quaternion")
    eta_x = 2 * (q.x * q.z - q.w * q.y)
    eta_y = 2 * (q.y * q.z + q.w * q.x)
    eta_z = q.w * q.w - q.x * q.x - q.y * q.y + q.z * q.z
    return math.atan2(eta_y, eta_z), math.atan2(-eta_x, math.hypot(eta_y, eta_z))
