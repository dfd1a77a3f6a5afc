"""mavlink_node: an autopilot's MAVLink as the observer's inputs, and our velocity back to it."""

import math
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import QuaternionStamped, TwistWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Bool

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.aid_messages import Heading
from quadobs_ros.inputs.aids import BODY_FRAMES
from quadobs_ros.inputs.mavlink import ImuSample, Input, Landed, RotorSpeeds
from quadobs_ros.inputs.messages import header_time_s
from quadobs_ros.inputs.units import RATE_RAD_S
from quadobs_ros.mavlink.config import MavlinkConfig
from quadobs_ros.mavlink.handover import Offer
from quadobs_ros.mavlink.session import Session
from quadobs_ros.nodes import cdr, parameters
from quadobs_ros.nodes.diagnostics import Diagnostics
from quadobs_ros.nodes.loop import Chores, TakenByHand
from quadobs_ros.nodes.stamps import to_stamp

QUEUE_DEPTH = 1000
WAIT_S = 0.01
CHORES_S, REPORT_S = 0.1, 1.0


class MavlinkNode(Node):
    def __init__(self) -> None:
        super().__init__("quadobs_mavlink")
        c = parameters.own_config(self, MavlinkConfig(), "mavlink_node")
        if c.switch_source and not c.feedback:
            raise InputError("switch_source has nothing to switch to: set feedback as well")
        self._session, self._diagnostics = Session(c, time.monotonic()), Diagnostics(self, "link")
        self._imu = self.create_publisher(Imu, "imu/data_raw", QUEUE_DEPTH).handle
        self._rotors = self.create_publisher(JointState, "motor_speeds", QUEUE_DEPTH)
        self._landed = self.create_publisher(Bool, "landed", QUEUE_DEPTH).handle
        self._aid = self.create_publisher(TwistWithCovarianceStamped, "aid", QUEUE_DEPTH).handle
        self._heading = self.create_publisher(QuaternionStamped, "heading", QUEUE_DEPTH).handle
        self._pack_heading = cdr.Packer(cdr.QUATERNION_STAMPED, "north_west_up")
        self._pack_imu = cdr.Packer(cdr.IMU, BODY_FRAMES[False])
        self._pack_aid = cdr.Packer(cdr.TWIST_WITH_COVARIANCE_STAMPED, BODY_FRAMES[True])
        self._offers = Offers(self) if c.feedback else None
        self.get_logger().info(
            f"listening to {c.connection}, feedback {'on' if c.feedback else 'off'}"
        )

    def run(self, running: Callable[[], bool]) -> None:
        session, chores = self._session, Chores(self)
        chores_s = report_s = time.monotonic()
        try:
            while running():
                for each in session.receive(WAIT_S, time.monotonic()):
                    self._publish(each)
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

    def _publish(self, each: Input) -> None:
        if isinstance(each, Landed):
            self._landed.publish_raw(cdr.TRUE if each.landed else cdr.FALSE)
            return
        stamp = to_stamp(each.t_s, decimals=6)
        if isinstance(each, ImuSample):
            fields = cdr.raw_imu_fields(each.accel_m_s2, each.gyro_rad_s)
            self._imu.publish_raw(self._pack_imu(*stamp, *fields))
        elif isinstance(each, RotorSpeeds):
            joints = JointState(
                name=[f"rotor_{i + 1}" for i in range(len(each.rpm))],
                velocity=[RATE_RAD_S["rpm"] * rpm for rpm in each.rpm],
            )
            joints.header.stamp.sec, joints.header.stamp.nanosec = stamp
            self._rotors.publish(joints)
        elif isinstance(each, Heading):
            half_rad = each.yaw_rad / 2 if math.isfinite(each.yaw_rad) else math.nan
            fields = 0.0, 0.0, math.sin(half_rad), math.cos(half_rad)
            self._heading.publish_raw(self._pack_heading(*stamp, *fields))
        else:
            self._aid.publish_raw(self._pack_aid(*stamp, *each.velocity_m_s, *[0.0] * 9))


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
