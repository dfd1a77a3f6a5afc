"""The peer: an ordinary rclpy node with the observer's inputs, which computes nothing.

It is as cheap as such a node can be written: single-threaded, and with its messages reused.
"""

import contextlib

import rclpy
from geometry_msgs.msg import TwistWithCovarianceStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, JointState

from quadobs_ros.nodes.config import NodeConfig
from quadobs_ros.nodes.outputs import QUEUE_DEPTH


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("quadobs")
    messages = {
        "~/roll_pitch": Vector3Stamped(),
        "~/velocity": TwistWithCovarianceStamped(),
        "~/eta": Vector3Stamped(),
    }
    outputs = [(node.create_publisher(type(m), to, QUEUE_DEPTH), m) for to, m in messages.items()]

    def answer(imu: Imu) -> None:
        for publisher, message in outputs:
            message.header.stamp = imu.header.stamp  # so that its delay can be measured
            publisher.publish(message)

    qos = QoSProfile(depth=NodeConfig().queue_depth, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(Imu, "imu/data_raw", answer, qos)
    node.create_subscription(JointState, "motor_speeds", lambda _: None, qos)
    if node.declare_parameter("aided", False).value:
        node.create_subscription(Odometry, "aid", lambda _: None, qos)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
