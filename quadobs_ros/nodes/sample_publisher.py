"""Publishes samples on the topics that observer_node reads, for mavlink_node and sim_node."""

from collections.abc import Collection
from typing import Any

from geometry_msgs.msg import QuaternionStamped, TwistWithCovarianceStamped
from rclpy.node import Node
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Bool

from quadobs_ros.core.samples import Aid, Heading, ImuSample, Landed, RotorSpeeds, Sample, Winged
from quadobs_ros.inputs.aids import BODY_FRAMES, aid_variances_m2_s2, heading_wxyz
from quadobs_ros.inputs.messages import WINGED_TOPIC
from quadobs_ros.nodes import cdr
from quadobs_ros.nodes.stamps import to_stamp

QUEUE_DEPTH = 1000
TOPICS: dict[type, tuple[Any, str]] = {
    ImuSample: (Imu, "imu/data_raw"),
    RotorSpeeds: (JointState, "motor_speeds"),
    Landed: (Bool, "landed"),
    Winged: (Bool, WINGED_TOPIC),
    Aid: (TwistWithCovarianceStamped, "aid"),
    Heading: (QuaternionStamped, "heading"),
}


class SamplePublisher:
    def __init__(
        self, node: Node, world_frame: str, stamp_decimals: int = 9, without: Collection[type] = ()
    ) -> None:
        """The heading is published in `world_frame`. The kinds in `without` get no topic."""
        self.publishers = {
            kind: node.create_publisher(message_type, topic, QUEUE_DEPTH)
            for kind, (message_type, topic) in TOPICS.items()
            if kind not in without
        }
        self._stamp_decimals = stamp_decimals
        self._pack_imu = cdr.Packer(cdr.IMU, BODY_FRAMES[False])
        self._pack_aid = [cdr.Packer(cdr.TWIST_WITH_COVARIANCE_STAMPED, x) for x in BODY_FRAMES]
        self._pack_heading = cdr.Packer(cdr.QUATERNION_STAMPED, world_frame)

    def publish(self, sample: Sample) -> None:
        publisher, message = self.publishers[type(sample)], self._message(sample)
        if isinstance(message, bytes):
            publisher.handle.publish_raw(message)
        else:
            publisher.publish(message)

    def _message(self, sample: Sample) -> bytes | JointState:
        if isinstance(sample, (Landed, Winged)):
            return cdr.TRUE if sample[0] else cdr.FALSE
        stamp = to_stamp(sample.t_s, self._stamp_decimals)
        match sample:
            case ImuSample(_, accel_m_s2, gyro_rad_s):
                return self._pack_imu(*stamp, *cdr.raw_imu_fields(accel_m_s2, gyro_rad_s))
            case RotorSpeeds(_, speeds_rad_s):
                names = [f"rotor_{i + 1}" for i in range(len(speeds_rad_s))]
                joints = JointState(name=names, velocity=speeds_rad_s)
                joints.header.stamp.sec, joints.header.stamp.nanosec = stamp
                joints.header.frame_id = BODY_FRAMES[False]
                return joints
            case Aid():
                unknown = 0.0, 0.0, 0.0  # the angular rate, and its variances
                fields = *sample.velocity_m_s, *unknown, *aid_variances_m2_s2(sample), *unknown
                return self._pack_aid[sample.level](*stamp, *fields)
            case Heading():
                w, x, y, z = heading_wxyz(sample)
                return self._pack_heading(*stamp, x, y, z, w)
