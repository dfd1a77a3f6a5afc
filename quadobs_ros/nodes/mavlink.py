"""mavlink_node: an autopilot's MAVLink as the observer's inputs, and our velocity back to it."""

import math
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import TwistWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.messages import header_time_s
from quadobs_ros.mavlink.config import MavlinkConfig
from quadobs_ros.mavlink.handover import Offer
from quadobs_ros.mavlink.session import Session
from quadobs_ros.nodes import cdr, parameters
from quadobs_ros.nodes.diagnostics import Diagnostics
from quadobs_ros.nodes.loop import Chores, TakenByHand
from quadobs_ros.nodes.sample_publisher import SamplePublisher

WAIT_S = 0.01
CHORES_S, REPORT_S = 0.1, 1.0


class MavlinkNode(Node):
    def __init__(self) -> None:
        super().__init__("quadobs_mavlink")
        c = parameters.own_config(self, MavlinkConfig(), "mavlink_node")
        if c.switch_source and not c.feedback:
            raise InputError("switch_source has nothing to switch to: set feedback as well")
        self._session, self._diagnostics = Session(c, time.monotonic()), Diagnostics(self, "link")
        self._samples = SamplePublisher(self, "north_west_up", stamp_decimals=6)
        self._offers = Offers(self) if c.feedback else None
        self.get_logger().info(
            f"listening to {c.connection}, feedback {'on' if c.feedback else 'off'}"
        )

    def run(self, running: Callable[[], bool]) -> None:
        session, chores = self._session, Chores(self)
        chores_s = report_s = time.monotonic()
        try:
            while running():
                for sample in session.samples(WAIT_S, time.monotonic()):
                    self._samples.publish(sample)
                now_s = time.monotonic()
                session.tick(now_s, self._offers.latest() if self._offers else None)
                while session.news:
                    self.get_logger().info(session.news.pop(0))
                if now_s >= chores_s:
                    chores_s = now_s + CHORES_S
                    if chores.has_request():
                        chores.do()
                if now_s >= report_s:
                    report_s = now_s + REPORT_S
                    state = "connected" if session.target else "waiting"
                    self._diagnostics.publish(
                        state, bool(session.target), *session.review(now_s), now_s
                    )
        finally:
            session.close()


class Offers:
    """The observer's latest word. Older ones are of no use, so none is queued."""

    def __init__(self, node: Node) -> None:
        def subscribe(kind: Any, topic: str) -> Callable[[], Any]:
            qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
            handle = node.create_subscription(
                kind, topic, lambda _: None, qos, callback_group=TakenByHand(), raw=True
            ).handle
            return lambda: (handle.take_message(kind, True) or [None])[0]

        self._take_velocity = subscribe(TwistWithCovarianceStamped, "quadobs/ground_velocity")
        self._take_valid = subscribe(Bool, "quadobs/valid")
        self._view, self._is_valid = cdr.TwistView(), True
        self._offer: Offer | None = None

    def latest(self) -> Offer | None:
        if data := self._take_valid():
            self._is_valid = data[4:5] == cdr.TRUE[4:5]
        if (data := self._take_velocity()) and data.startswith(cdr.LITTLE_ENDIAN[:2]):
            message = self._view.read(data)
            v, w, covariance = (
                message.twist.twist.linear,
                message.angular_rad_s,
                message.twist.covariance,
            )
            flip = 1.0 if message.header.frame_id.endswith("_frd") else -1.0
            self._offer = Offer(
                header_time_s(message),
                (v.x, flip * v.y, flip * v.z),
                (w[0], flip * w[1], flip * w[2]),
                max(covariance[0], covariance[7]) if math.isfinite(covariance[7]) else math.nan,
            )
        return self._offer if self._is_valid else None
