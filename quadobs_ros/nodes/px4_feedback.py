"""observer_node's velocity to PX4 over its ROS 2 topic, while its GNSS is out."""

import math
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node

from quadobs_ros.config import Config
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimate import Estimate, Ground, Phase
from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.inputs.config import OFF, is_on
from quadobs_ros.inputs.fixes import FixGate
from quadobs_ros.mavlink.handover import Handover, Offer, px4_odometry_fields
from quadobs_ros.mavlink.parameters import PX4_SETUP
from quadobs_ros.nodes.streams import message_class

PERIOD_S = 0.05


class Px4Feedback:
    def __init__(self, node: Node, c: Config) -> None:
        if not c.imu_type.startswith("px4_msgs/"):
            raise InputError(
                "observer_node's feedback is for PX4's own topics: use the preset px4, or give "
                "feedback to mavlink_node"
            )
        if not is_on(c.aid_topic) or c.aid_fix_topic == OFF:
            raise InputError("feedback needs the wind and PX4's GNSS fix: set aid_topic to auto")
        self.handover, self._max_sigma_m_s = Handover(), c.max_sigma
        self._class = message_class("px4_msgs/msg/VehicleOdometry", "feedback")
        topic = c.imu_topic.rpartition("out/")[0] + "in/vehicle_visual_odometry"
        self._publisher, self._due_s = node.create_publisher(self._class, topic, 1), -math.inf
        node.get_logger().warning(
            f"feeding {self._publisher.topic_name} while GNSS is out. Parameters cannot be read "
            f"over this link: check that PX4 has {PX4_SETUP}"
        )

    def offer(self, e: Estimate, g: Ground, gate: FixGate) -> None:
        if 0.0 < self._due_s - e.t_s <= PERIOD_S:
            return
        self._due_s = e.t_s + PERIOD_S
        offer = Offer(e.t_s, (g.u_m_s, -g.v_m_s, -g.w_m_s), (0.0, 0.0, 0.0), g.variance_m2_s2)
        is_good = e.valid and offer.is_good(e.t_s, self._max_sigma_m_s)
        self.handover.update(e.t_s, gate.has_fix(e.t_s), is_good, e.phase == Phase.GROUND)
        if is_good and self.handover.is_ours:
            message: Any = self._class(**px4_odometry_fields(offer))
            self._publisher.publish(message)

    def findings(self, gate: FixGate) -> Iterator[Finding]:
        yield from self.handover.findings()
        if not gate.has_had_fix:
            cause = "PX4 has shown no GNSS fix yet, and is not fed until it has had one and lost it"
            yield Finding("feedback_idle", Severity.NOTE, cause, "check aid_fix_topic")
