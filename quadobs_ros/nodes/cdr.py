"""The few messages of the hot path, packed and unpacked as CDR bytes without rclpy.

Building one sensor_msgs/Imu as Python objects costs several times an observer step. These
layouts are the same in every ROS 2 release; test_cdr.py holds them to the real serialiser.
"""

import array
import struct
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

LITTLE_ENDIAN = b"\0\1\0\0"  # the encapsulation; alignment counts from its end

_DIAGONAL_3 = "d24xd24xd"
_DIAGONAL_6 = "d48x" * 5 + "d"

# What follows the header. Of a covariance only the diagonal is given.
VECTOR3_STAMPED, QUATERNION_STAMPED = "3d", "4d"
TWIST_WITH_COVARIANCE_STAMPED = "6d" + _DIAGONAL_6
ODOMETRY = "7d" + _DIAGONAL_6 + TWIST_WITH_COVARIANCE_STAMPED  # after the child's frame
IMU = "4d" + _DIAGONAL_3 + ("3d" + _DIAGONAL_3) * 2

FALSE, TRUE = LITTLE_ENDIAN + b"\0\0\0\0", LITTLE_ENDIAN + b"\1\0\0\0"  # std_msgs/Bool

_HEADER = struct.Struct("<4xiII")  # sec, nanosec, and the length of frame_id with its NUL
_COUNT = struct.Struct("<I")
_IMU = struct.Struct("<37d")
_TWIST, _POSE = struct.Struct("<42d"), struct.Struct("<24x4d288x")


class Packer:
    """Packs stamped messages of one type in one frame."""

    def __init__(self, body: str, frame_id: str, child_frame_id: str | None = None) -> None:
        self._frame = _string(frame_id)
        if child_frame_id is not None:
            self._frame += bytes(-len(self._frame) % 4) + _string(child_frame_id)
        self._pack = struct.Struct(f"<4siI{_aligned(12 + len(self._frame), 8) - 12}s{body}").pack

    def __call__(self, sec: int, nanosec: int, *fields: float) -> bytes:
        return self._pack(LITTLE_ENDIAN, sec, nanosec, self._frame, *fields)


def raw_imu_fields(accel_m_s2: Iterable[float], gyro_rad_s: Iterable[float]) -> tuple[float, ...]:
    """The fields of IMU as a driver gives them: no orientation, and covariances unknown."""
    no_orientation, unknown = (0.0, 0.0, 0.0, 1.0, -1.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    return (*no_orientation, *gyro_rad_s, *unknown, *accel_m_s2, *unknown)


class _Stamped:
    """A reused stand-in for a message, with the same field names. Short data is a struct.error."""

    def __init__(self) -> None:
        self.header = SimpleNamespace(stamp=SimpleNamespace(sec=0, nanosec=0), frame_id="")

    def _read_header(self, data: bytes) -> int:
        header = self.header
        header.stamp.sec, header.stamp.nanosec, length = _HEADER.unpack_from(data)
        header.frame_id = data[16 : 15 + length].decode(errors="replace")
        return 16 + length


class ImuView(_Stamped):
    """A sensor_msgs/Imu, less its orientation."""

    def __init__(self) -> None:
        super().__init__()
        self.angular_velocity = SimpleNamespace(x=0.0, y=0.0, z=0.0)
        self.linear_acceleration = SimpleNamespace(x=0.0, y=0.0, z=0.0)

    def read(self, data: bytes) -> "ImuView":
        values = _IMU.unpack_from(data, _aligned(self._read_header(data), 8))
        gyro, accel = self.angular_velocity, self.linear_acceleration
        gyro.x, gyro.y, gyro.z = values[13:16]
        accel.x, accel.y, accel.z = values[25:28]
        self.angular_velocity_covariance = values[16:25]
        self.linear_acceleration_covariance = values[28:]
        return self


class JointStateView(_Stamped):
    """A sensor_msgs/JointState, less its positions and efforts."""

    def __init__(self) -> None:
        super().__init__()
        self.name: list[str] = []
        self._names_data = _COUNT.pack(0)

    def read(self, data: bytes) -> "JointStateView":
        at = _aligned(self._read_header(data), 4)
        if not data.startswith(self._names_data, at):
            self._read_names(data, at)
        _, at = _read_doubles(data, at + len(self._names_data))
        self.velocity, _ = _read_doubles(data, at)
        return self

    def _read_names(self, data: bytes, start: int) -> None:
        names, at = [], start + 4
        for _ in range(_COUNT.unpack_from(data, start)[0]):
            at = _aligned(at, 4)
            (length,) = _COUNT.unpack_from(data, at)
            at += 4 + length
            names.append(data[at - length : at - 1].decode(errors="replace"))
        self.name, self._names_data = names, data[start:at]


class TwistView(_Stamped):
    """A geometry_msgs/TwistWithCovarianceStamped, with its angular part as a tuple."""

    def __init__(self) -> None:
        super().__init__()
        self.twist = SimpleNamespace(twist=SimpleNamespace(linear=SimpleNamespace()))

    def read(self, data: bytes) -> "TwistView":
        return self._read_twist(data, _aligned(self._read_header(data), 8))

    def _read_twist(self, data: bytes, at: int) -> "TwistView":
        values, v = _TWIST.unpack_from(data, at), self.twist.twist.linear
        v.x, v.y, v.z = values[:3]
        self.angular_rad_s, self.twist.covariance = values[3:6], values[6:]
        return self


class OdometryView(TwistView):
    """A nav_msgs/Odometry, with no more of its pose than the orientation."""

    def __init__(self) -> None:
        super().__init__()
        self.pose = SimpleNamespace(pose=SimpleNamespace(orientation=SimpleNamespace()))

    def read(self, data: bytes) -> TwistView:
        at, q = _aligned(self._read_header(data), 4) + 4, self.pose.pose.orientation
        end = at + _COUNT.unpack_from(data, at - 4)[0]
        self.child_frame_id, at = data[at : end - 1].decode(errors="replace"), _aligned(end, 8)
        q.x, q.y, q.z, q.w = _POSE.unpack_from(data, at)
        return self._read_twist(data, at + _POSE.size)


VIEWS: dict[str, Any] = {
    "sensor_msgs/msg/Imu": ImuView,
    "sensor_msgs/msg/JointState": JointStateView,
    "geometry_msgs/msg/TwistWithCovarianceStamped": TwistView,
    "nav_msgs/msg/Odometry": OdometryView,
}


def _string(text: str) -> bytes:
    data = text.encode() + b"\0"
    return _COUNT.pack(len(data)) + data


def _read_doubles(data: bytes, at: int) -> tuple[array.array, int]:
    at = _aligned(at, 4) + 4
    (count,) = _COUNT.unpack_from(data, at - 4)
    if not count:
        return array.array("d"), at
    at = _aligned(at, 8)
    return array.array("d", struct.unpack_from(f"<{count}d", data, at)), at + 8 * count


def _aligned(offset: int, size: int) -> int:
    return offset + (4 - offset) % size
