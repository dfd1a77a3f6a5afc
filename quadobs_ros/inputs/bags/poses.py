"""The message types that can serve as a reference, and the Reference that they make."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.core.measurements import Floats
from quadobs_ros.core.sensors.aid import LOST_M_S
from quadobs_ros.inputs.aid_messages import has_px4_velocity
from quadobs_ros.inputs.messages import ABSENT, NAN, header_time_s, px4_sample_time_s
from quadobs_ros.inputs.references import BLOCK_ROWS, Track, velocity_from

# A row: t, the quaternion from w on, a vector, and what that vector is.
Row = tuple[float, ...]
POSITION, WORLD_VELOCITY, BODY_VELOCITY, LOST = 0.0, 1.0, 2.0, 3.0  # LOST: a position, and no twist

PX4_VELOCITY_TYPE = "px4_msgs/msg/VehicleLocalPosition"  # goes with VehicleAttitude
PX4_VELOCITY_FRAMES = {1: WORLD_VELOCITY, 2: WORLD_VELOCITY, 3: BODY_VELOCITY}  # as in the pose


def _row(message: Any, rotation: Any, vector: Any, meaning: float) -> Row:
    xyz = (vector.x, vector.y, vector.z) if vector else ABSENT
    return header_time_s(message), rotation.w, rotation.x, rotation.y, rotation.z, *xyz, meaning


def _odometry(message: Any) -> Row:
    """The twist is in the child frame. A publisher of poses alone leaves it zero, or doubts it."""
    pose, linear = message.pose.pose, message.twist.twist.linear
    if max(message.twist.covariance[:8:7]) >= LOST_M_S**2:
        return _row(message, pose.orientation, pose.position, LOST)
    if linear.x or linear.y or linear.z:
        is_in_world = message.child_frame_id == message.header.frame_id != ""
        meaning = WORLD_VELOCITY if is_in_world else BODY_VELOCITY
        return _row(message, pose.orientation, linear, meaning)
    return _row(message, pose.orientation, pose.position, POSITION)


def _imu(message: Any) -> Row:
    row = _row(message, message.orientation, None, WORLD_VELOCITY)
    return row if message.orientation_covariance[0] != -1 else (row[0], NAN, *row[2:])


def _px4_odometry(message: Any) -> Row:
    is_comparable = message.velocity_frame in (message.pose_frame, 3)
    meaning = PX4_VELOCITY_FRAMES.get(message.velocity_frame, NAN) if is_comparable else NAN
    if max(message.velocity_variance[:2]) >= LOST_M_S**2:
        meaning = NAN
    return px4_sample_time_s(message), *message.q.tolist(), *message.velocity.tolist(), meaning


def px4_velocity(message: Any) -> Row:
    is_valid = has_px4_velocity(message) and message.v_z_valid
    return px4_sample_time_s(message), *(
        (message.vx, message.vy, message.vz) if is_valid else ABSENT
    )


def px4_true_velocity(message: Any) -> Row:
    """Gazebo's truth sets no flags."""
    return px4_sample_time_s(message), message.vx, message.vy, message.vz


POSE_ADAPTERS: dict[str, Callable[[Any], Row]] = {  # the most telling first
    "nav_msgs/msg/Odometry": _odometry,
    "geometry_msgs/msg/PoseStamped": lambda m: _row(
        m, m.pose.orientation, m.pose.position, POSITION
    ),
    "geometry_msgs/msg/PoseWithCovarianceStamped": lambda m: _row(
        m, m.pose.pose.orientation, m.pose.pose.position, POSITION
    ),
    "geometry_msgs/msg/TransformStamped": lambda m: _row(
        m, m.transform.rotation, m.transform.translation, POSITION
    ),
    "px4_msgs/msg/VehicleAttitude": lambda m: (px4_sample_time_s(m), *m.q.tolist(), *ABSENT, NAN),
    "px4_msgs/msg/VehicleOdometry": _px4_odometry,
    "sensor_msgs/msg/Imu": _imu,
}


def tracks(t_s: Floats, rows: Floats) -> tuple[Track, Track]:
    """Attitude, and velocity in the world, from the rows without their time; in place."""
    orientation, vector, meaning = rows[:, :4], rows[:, 4:7], rows[:, 7]
    if (meaning == POSITION).all() or (meaning == LOST).all():
        return Track(t_s, orientation), velocity_from(Track(t_s, vector))
    vector[meaning == POSITION] = 0.0  # among twists, a zero one means at rest
    vector[np.isnan(meaning) | (meaning == LOST)] = np.nan
    for start in range(0, len(rows), BLOCK_ROWS):
        block = start + np.flatnonzero(meaning[start : start + BLOCK_ROWS] == BODY_VELOCITY)
        vector[block] = quaternions.to_world(orientation[block], vector[block])
    return Track(t_s, orientation), Track(t_s, vector)
