"""The tables that this field's tools export, as data: their columns, units and axes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.text import listed


class Export(NamedTuple):
    """Each pattern matches the end of a title in lower case. What precedes it names the topic.

    In `accel` and `gyro`, {axis} stands for x, y and z, and {index} for 0, 1 and 2.
    """

    accel: str
    gyro: str
    times: dict[str, str]  # pattern and unit, the best first; of the same topic, or of none
    axes: str = ""  # empty leaves them to imu_axes
    accel_unit: str = ""
    gyro_unit: str = ""
    instance: str = ""
    topic: str = ".*?"


_SI = {"accel_unit": "m/s^2", "gyro_unit": "rad/s"}
_PLOTJUGGLER = {"__time": "s"}
_ITEM = r"(\[{index}\]|\.0?{index})"
_SECONDS, _NANOSECONDS = "header[./]stamp[./]secs?", "header[./]stamp[./]n(ano)?secs?"
_MAVLINK_TIMES = {"time_usec": "us", "time_boot_ms": "ms"}
EXPORTS = (
    # ArduPilot's IMU message, by mavlogdump.py
    Export("acc{axis}", "gyr{axis}", {"timeus": "us", "timems": "ms"}, "frd", **_SI, instance="i"),
    # The same by PlotJuggler, which may add the unit
    Export(
        r"acc{axis}( \[.*\])?", r"gyr{axis}( \[.*\])?", _PLOTJUGGLER, "frd", **_SI,
        topic=r"/imu(?:/#\d)?/",
    ),
    # MAVLink, by mavlogdump.py
    Export(
        "{axis}acc", "{axis}gyro", _MAVLINK_TIMES, "frd", "mg", "mrad/s", "id",
        r"(raw|scaled)_imu\d?\.",
    ),
    Export(
        "{axis}acc", "{axis}gyro", _MAVLINK_TIMES, "frd", "m/s^2", "rad/s", "id", r"highres_imu\."
    ),
    # PX4's sensor_combined, by ulog2csv or PlotJuggler
    Export(
        "accelerometer_m_s2" + _ITEM, "gyro_rad" + _ITEM, {"timestamp": "us"} | _PLOTJUGGLER,
        "frd", **_SI,
    ),
    # sensor_msgs/Imu, by `ros2 topic echo --csv`, `rostopic echo -p`, PlotJuggler or bagpy
    Export(
        "linear_acceleration[./]{axis}", "angular_velocity[./]{axis}",
        {r"header\.stamp": "ns", "header/stamp": "s", _SECONDS: "s", "time": ""} | _PLOTJUGGLER,
    ),
    # EuRoC and TUM VI
    Export(r"a_rs_s_{axis} \[.*\]", r"w_rs_s_{axis} \[.*\]", {r"timestamp \[ns\]": "ns"}, **_SI),
)  # fmt: skip
SAME_SENSOR = ("highres_imu.", "raw_imu.", "scaled_imu.", "/imu/#0/")  # the first is taken

# `ros2 topic echo --csv` writes no header, only a sensor_msgs/Imu's fields in their order.
ROS2_TITLES = ["header.stamp.sec", "header.stamp.nanosec", *["-"] * 14] + [
    title
    for field in ("angular_velocity", "linear_acceleration")
    for title in (f"{field}.x", f"{field}.y", f"{field}.z", *["-"] * 9)
]


class Match(NamedTuple):
    export: Export
    columns: dict[str, tuple[int, str]]  # index and unit, by our names


def is_ros2_row(cells: Sequence[str]) -> bool:
    """By its shape alone, so that a bad cell in the first row does not pass it for a title."""
    count = len(ROS2_TITLES)
    if len(cells) < count or any(cells[count:]):
        return False
    seconds, nanoseconds, frame = (re.fullmatch(r"-?\d[\d.,]*", cell) for cell in cells[:3])
    return bool(seconds and nanoseconds and not frame)


def recognised(titles: Sequence[str], imu_topic: str) -> Match | None:
    """`titles` are in lower case. Several IMU topics are an InputError, unless one is named."""
    found = {
        topic: Match(export, columns)
        for export in EXPORTS
        for topic in _topics(export, titles)
        if (columns := _columns(export, topic, titles))
    }
    named = [
        topic for topic in found if f"/{topic}"[:-1].endswith(f"/{imu_topic.lower().strip('/')}")
    ]
    topics = named or [topic for topic in SAME_SENSOR if topic in found][:1] or list(found)
    if len(topics) > 1:
        raise InputError(
            f"it has the columns of several IMUs, {listed(each.rstrip('./') for each in topics)}: "
            "--set imu_topic=NAME"
        )
    return found[topics[0]] if topics else None


def _topics(export: Export, titles: Sequence[str]) -> list[str]:
    first = re.compile(f"({export.topic}){export.accel.format(axis='x', index=0)}")
    return [match[1] for title in titles if (match := first.fullmatch(title))]


def _columns(export: Export, topic: str, titles: Sequence[str]) -> dict[str, tuple[int, str]]:
    def find(pattern: str, start: str = re.escape(topic)) -> int | None:
        whole = re.compile(start + pattern)
        return next((i for i, title in enumerate(titles) if whole.fullmatch(title)), None)

    wanted = {
        letter + axis: (find(pattern.format(axis=axis, index=index)), unit)
        for letter, pattern, unit in (
            ("a", export.accel, export.accel_unit),
            ("g", export.gyro, export.gyro_unit),
        )
        for index, axis in enumerate("xyz")
    }
    wanted["t"], nanoseconds = (None, ""), find(_NANOSECONDS)
    for pattern, unit in export.times.items():
        time = find(pattern, f"({re.escape(topic)})?")
        if time is not None and (pattern != _SECONDS or nanoseconds is not None):
            wanted["t"] = time, unit
            if pattern == _SECONDS:
                wanted["t_ns"] = nanoseconds, ""
            break
    if export.instance and (instance := find(export.instance)) is not None:
        wanted["instance"] = instance, ""
    columns = {name: (index, unit) for name, (index, unit) in wanted.items() if index is not None}
    return columns if len(columns) == len(wanted) else {}
