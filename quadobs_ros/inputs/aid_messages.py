"""An outside velocity from messages, live or in a bag, with each system's traps."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from quadobs_ros.core.samples import Aid, Heading
from quadobs_ros.core.vectors import Vector, add_scaled, cross, times
from quadobs_ros.inputs.config import AUTO, InputConfig
from quadobs_ros.inputs.fixes import MIN_FIX_TYPE, FixGate
from quadobs_ros.inputs.messages import NAN, header_time_s, px4_sample_time_s

Quaternion = tuple[float, float, float, float]  # w first

MAX_ATTITUDE_AGE_S = 0.25
PX4_BODY_FRAME = 3
WORLD_FRAMES = re.compile(r"(.*/)?(map|odom|world|earth|local_origin|enu|ned)(_\w+)?")
LEVEL_FRAMES = ("_stabilized", "_footprint")  # as REP-120 and hector_slam name them
Z_DOWN_FRAMES = ("frd", "ned")


class Companions(NamedTuple):
    fix: str = ""  # the topic that says whether the velocity still rests on GNSS
    attitude: str = ""  # and the one whose heading outlives it
    is_in_world: bool = False  # the velocity is, whatever its frame says


_PX4 = Companions("fmu/out/vehicle_gps_position", "fmu/out/vehicle_attitude")
_MAVROS = Companions("mavros/global_position/raw/fix", "mavros/local_position/pose")
KNOWN_TOPICS = {  # in the order in which `auto` tries them
    "aid": Companions(),
    "fmu/out/vehicle_local_position": _PX4,
    "fmu/out/vehicle_odometry": _PX4,
    "mavros/local_position/odom": _MAVROS,
    "mavros/local_position/velocity_body": _MAVROS,
    "mavros/local_position/velocity_body_cov": _MAVROS,
    "mavros/local_position/velocity_local": _MAVROS._replace(is_in_world=True),
    "ap/twist/filtered": Companions("ap/navsat", "ap/pose/filtered", True),
}
# What a release may add to a topic's name: PX4's version, or the number of ArduPilot's receiver.
SUFFIX = r"(_v\d+|/navsat0)?"


def companions(topic: str, config: InputConfig) -> Companions:
    """As configured, or else those of a known topic, in its namespace."""
    known = Companions()
    for name, its in KNOWN_TOPICS.items():
        if match := re.fullmatch(f"(.*/)?{name}{SUFFIX}", topic):
            fix, attitude = (each and (match[1] or "") + each for each in its[:2])
            known = Companions(fix, attitude, its.is_in_world)
    return Companions(
        config.aid_fix_topic or known.fix,
        config.aid_attitude_topic or known.attitude,
        known.is_in_world,
    )


class AidSource:
    """Give it the messages of one aid and of its companions, in their order of arrival."""

    def __init__(self, topic: str, config: InputConfig) -> None:
        self.companions, self.gate = companions(topic, config), FixGate()
        self.lacks_attitude = False  # the latest velocity was in the world's axes, and had none
        is_world = config.aid_axes == AUTO and self.companions.is_in_world
        self._axes = "world" if is_world else config.aid_axes
        self._heading = Heading(NAN, NAN)

    def hold_fix(self, type_name: str, message: Any) -> None:
        self.gate.hold(FIX_ADAPTERS[type_name](message))

    def hold_attitude(self, type_name: str, message: Any) -> Heading:
        """In a world with z up."""
        if header := getattr(message, "header", None):
            t_s, is_z_down = header_time_s(message), header.frame_id.endswith(Z_DOWN_FRAMES)
        else:
            t_s, is_z_down = px4_sample_time_s(message), True
        w, x, y, z = ATTITUDE_ADAPTERS[type_name](message)
        yaw_rad = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        yaw_rad *= (-1.0 if is_z_down else 1.0) if w or x or y or z else NAN
        self._heading = Heading(t_s, yaw_rad)
        return self._heading

    def read(self, type_name: str, message: Any) -> Aid | None:
        """None, or NaN for the velocity, where the message tells none."""
        aid = _AID_ADAPTERS[type_name](self, message)
        return aid if aid and self.gate.is_open(aid.t_s) else None

    def _odometry(self, message: Any) -> Aid | None:
        child, parent = message.child_frame_id, message.header.frame_id
        aid = _twist(message, message.twist.twist, message.twist.covariance)
        if self._axes == "world" or (self._axes == AUTO and child == parent != ""):
            body_m_s = _to_body(_wxyz(message.pose.pose.orientation), aid.velocity_m_s)
            aid = aid._replace(velocity_m_s=body_m_s)
            return flipped(aid) if parent.endswith(Z_DOWN_FRAMES) else aid
        return self._in_body(aid, child)

    def _stamped_twist(self, message: Any) -> Aid | None:
        inner, frame = message.twist, message.header.frame_id
        covariance = getattr(inner, "covariance", None)
        aid = _twist(message, inner if covariance is None else inner.twist, covariance)
        if self._axes == "world" or (self._axes == AUTO and WORLD_FRAMES.fullmatch(frame)):
            self.lacks_attitude = not abs(aid.t_s - self._heading.t_s) < MAX_ATTITUDE_AGE_S
            if self.lacks_attitude:
                return None
            return headed(
                flipped(aid) if frame.endswith(Z_DOWN_FRAMES) else aid, self._heading.yaw_rad
            )
        return self._in_body(aid, frame)

    def _in_body(self, aid: Aid, frame: str) -> Aid:
        if self._axes == "frd" or (self._axes == AUTO and frame.endswith(Z_DOWN_FRAMES)):
            return flipped(aid)
        return aid._replace(level=True) if frame.endswith(LEVEL_FRAMES) else aid

    def _px4_position(self, m: Any) -> Aid | None:
        if not has_px4_velocity(m):
            return None
        velocity_m_s = m.vx, m.vy, m.vz if m.v_z_valid else NAN
        sigmas_m_s = getattr(m, "evh", NAN) / math.sqrt(2), getattr(m, "evv", NAN)
        return flipped(headed(Aid(px4_sample_time_s(m), velocity_m_s, *sigmas_m_s), m.heading))

    def _px4_odometry(self, m: Any) -> Aid | None:
        velocity_m_s = tuple(m.velocity.tolist())
        if m.velocity_frame != PX4_BODY_FRAME:
            if not 0 < m.velocity_frame == m.pose_frame:
                return None
            velocity_m_s = _to_body(m.q.tolist(), velocity_m_s)
        sigmas_m_s = _sigmas(*m.velocity_variance.tolist())
        return flipped(Aid(px4_sample_time_s(m), velocity_m_s, *sigmas_m_s))


def has_px4_velocity(position: Any) -> bool:
    """A VehicleLocalPosition stays valid for a while as PX4 dead-reckons."""
    return bool(position.v_xy_valid) and not getattr(position, "dead_reckoning", False)


def _twist(message: Any, twist: Any, covariance: Any) -> Aid:
    v = twist.linear
    sigmas = (NAN, NAN) if covariance is None else _sigmas(*map(float, covariance[:15:7]))
    return Aid(header_time_s(message), (v.x, v.y, v.z), *sigmas)


def _sigmas(x: float, y: float, z: float) -> tuple[float, float]:
    """From variances. Zero is unknown, and MAVROS says the same with -1."""
    level = max(x, y)
    return math.sqrt(level) if level > 0 else NAN, math.sqrt(z) if z > 0 else NAN


def _wxyz(q: Any) -> Quaternion:
    return q.w, q.x, q.y, q.z


def _to_body(q: Quaternion, world: Vector) -> Vector:
    size = math.hypot(*q)
    if not 0.9 < size < 1.1:
        return NAN, NAN, NAN
    axis = times((q[1], q[2], q[3]), -1 / size)
    swept = cross(axis, world)
    return add_scaled(add_scaled(world, swept, 2 * q[0] / size), cross(axis, swept), 2.0)


def headed(aid: Aid, yaw_rad: float) -> Aid:
    """From the world's axes to level ones. The tilt is then ours, and not the source's."""
    x, y, z = aid.velocity_m_s
    cos, sin = (math.cos(yaw_rad), math.sin(yaw_rad)) if math.isfinite(yaw_rad) else (NAN, NAN)
    return aid._replace(velocity_m_s=(cos * x + sin * y, cos * y - sin * x, z), level=True)


def flipped(aid: Aid) -> Aid:
    x, y, z = aid.velocity_m_s
    return aid._replace(velocity_m_s=(x, -y, -z))


_AID_ADAPTERS: dict[str, Callable[[AidSource, Any], Aid | None]] = {
    "nav_msgs/msg/Odometry": AidSource._odometry,
    "geometry_msgs/msg/TwistWithCovarianceStamped": AidSource._stamped_twist,
    "geometry_msgs/msg/TwistStamped": AidSource._stamped_twist,
    "px4_msgs/msg/VehicleLocalPosition": AidSource._px4_position,
    "px4_msgs/msg/VehicleOdometry": AidSource._px4_odometry,
}
FIX_ADAPTERS: dict[str, Callable[[Any], bool]] = {
    "sensor_msgs/msg/NavSatFix": lambda m: m.status.status >= 0,
    "px4_msgs/msg/SensorGps": lambda m: m.fix_type >= MIN_FIX_TYPE,
    "px4_msgs/msg/VehicleGpsPosition": lambda m: m.fix_type >= MIN_FIX_TYPE,
}
ATTITUDE_ADAPTERS: dict[str, Callable[[Any], Quaternion]] = {
    "geometry_msgs/msg/PoseStamped": lambda m: _wxyz(m.pose.orientation),
    "geometry_msgs/msg/QuaternionStamped": lambda m: _wxyz(m.quaternion),
    "nav_msgs/msg/Odometry": lambda m: _wxyz(m.pose.pose.orientation),
    "sensor_msgs/msg/Imu": lambda m: _wxyz(m.orientation),
    "px4_msgs/msg/VehicleAttitude": lambda m: m.q.tolist(),
}
