"""observer_node's subscriptions, merged in their order of arrival, and what is wrong with them."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.validate_topic_name import validate_topic_name

from quadobs_ros.config import Config
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.core.samples import Aid, Heading
from quadobs_ros.inputs.config import is_on
from quadobs_ros.inputs.messages import WINGED_TOPIC, WINGED_TYPE
from quadobs_ros.nodes.aid_inputs import AidInputs
from quadobs_ros.nodes.loop import Waiter
from quadobs_ros.nodes.streams import SideStream, Stream
from quadobs_ros.nodes.watch import Watch

STALE_S = 0.5  # without an IMU message, after which the last estimate no longer holds
LATE_S = 0.25  # in the queue, after which a sample is reported as answered late
BATCH = 200  # IMU messages between looks at the clock, so that a flood cannot starve the rest

Use = Callable[[Any], None]  # of one message


class Inputs:
    def __init__(
        self,
        node: Node,
        c: Config,
        from_preset: bool,
        *,
        on_imu: Use,
        on_rotors: Use,
        on_landed: Use,
        on_state: Use,
        on_aid: Callable[[Aid | Heading], None] | None = None,
        on_winged: Use | None = None,
    ) -> None:
        _check_imu_topic(node, c.imu_topic)
        self._node, self._on_imu = node, on_imu
        self._longest_wait_ns = 0
        reliability = ReliabilityPolicy["RELIABLE" if c.reliable_inputs else "BEST_EFFORT"]
        qos = QoSProfile(depth=c.queue_depth, reliability=reliability)
        self._imu = Stream(node, "imu", c.imu_topic, c.imu_type, qos)
        self._waiter = Waiter(node, self._imu.subscription)
        self._watches = [Watch(node, self._imu, Severity.ERROR)]
        self._sides: list[SideStream] = []
        if is_on(c.rotor_topic):
            # A preset names a topic that many vehicles lack; no harm, unless it was calibrated on.
            expected = c.hover_rotor_speed > 0 or not from_preset
            self._add_side(
                SideStream(node, "rotor", c.rotor_topic, c.rotor_type, qos, on_rotors),
                Severity.WARNING if expected else Severity.NOTE,
                "meanwhile the drag is taken without rotor speeds",
            )
        if is_on(c.landed_topic):
            self._add_side(
                SideStream(node, "landed", c.landed_topic, c.landed_type, qos, on_landed),
                Severity.NOTE,
                "meanwhile the ground is recognised from the other inputs",
            )
        if on_winged:  # only a VTOL or an aeroplane publishes it, so its silence is not watched
            self._sides.append(
                SideStream(node, "winged", WINGED_TOPIC, WINGED_TYPE, qos, on_winged)
            )
        self._qos = qos
        self.aid = (
            AidInputs(node, c, self._add_aid, on_aid) if on_aid and is_on(c.aid_topic) else None
        )
        odometry, commands = "nav_msgs/msg/Odometry", QoSProfile(depth=10)
        self._sides.append(
            SideStream(node, "set_state", "~/set_state", odometry, commands, on_state)
        )

    def __str__(self) -> str:
        return ", ".join(f"{w.stream.topic} ({w.stream.type_name})" for w in self._watches)

    def wait(self, timeout_s: float) -> None:
        """Until an IMU message is queued."""
        self._waiter.wait(timeout_s)

    def deliver_samples(self) -> bool:
        """Go through the IMU's queue, each sample after what came before it. True if emptied."""
        imu = self._imu
        for count in range(BATCH):
            taken = imu.take()
            if taken is None:
                return True
            arrival_ns, data = taken
            for side in self._sides:
                side.deliver_until(arrival_ns)
            if (message := imu.decode(data)) is not None:
                self._on_imu(message)
            if not count:
                self._longest_wait_ns = max(self._longest_wait_ns, time.time_ns() - arrival_ns)
        return False

    def deliver_rest(self) -> None:
        """Use what no IMU sample has followed. Samples that came before it still go first."""
        marks = [side.fetch_all() for side in self._sides]
        if self.deliver_samples():
            for side, mark in zip(self._sides, marks, strict=True):
                side.deliver_to(mark)

    def is_stale(self, now_s: float) -> bool:
        return not self._imu.received or self._watches[0].silence_s(now_s) > STALE_S

    def review(self, now_s: float) -> tuple[list[Finding], dict[str, Any]]:
        """The findings, and the figures since the last review. Call it about once a second."""
        findings = [finding for watch in self._watches for finding in watch.findings(now_s)]
        findings += self.aid.findings(now_s) if self.aid else []
        wait_s, self._longest_wait_ns = self._longest_wait_ns * 1e-9, 0
        if wait_s > LATE_S:
            cause = f"an IMU sample waited {wait_s:.2f} s for its answer"
            remedy = "lower the IMU's rate or the CPU load"
            findings.append(Finding("late", Severity.WARNING, cause, remedy))
        if self._node.count_publishers(self._imu.topic) > 1:
            cause = f"{self._imu.topic} has more than one publisher"
            remedy = "give each IMU a topic or namespace of its own"
            findings.append(Finding("imu_publishers", Severity.WARNING, cause, remedy))
        figures: dict[str, Any] = {"longest_wait_ms": wait_s * 1e3}
        for watch in self._watches:
            stream = watch.stream
            figures[f"{stream.name}_arrival_rate_hz"] = watch.rate_hz
            figures[f"{stream.name}_received"] = stream.received
            figures[f"{stream.name}_lost"] = stream.lost
        return findings, figures

    def _add_aid(self, name: str, topic: str, type_name: str, use: Use) -> None:
        stream = SideStream(self._node, name, topic, type_name, self._qos, use)
        self._sides.insert(0, stream)  # a companion goes before the aid that came with it
        self._watches.append(
            Watch(self._node, stream, Severity.WARNING if name == "aid" else Severity.NOTE)
        )
        self._node.get_logger().info(f"{name}: {stream.topic} ({type_name})")

    def _add_side(self, stream: SideStream, silence: Severity, meanwhile: str) -> None:
        self._sides.append(stream)
        self._watches.append(Watch(self._node, stream, silence, meanwhile))


def _check_imu_topic(node: Node, topic: str) -> None:
    if not is_on(topic):
        raise InputError(f"imu_topic cannot be {topic!r}: give the IMU's topic")
    validate_topic_name(topic)
    if node.resolve_topic_name(topic) == node.resolve_topic_name("imu/data"):
        raise InputError(
            f"the IMU's topic is {node.resolve_topic_name(topic)}, which this node publishes: "
            "give the node a namespace, and imu_topic with its leading slash"
        )
