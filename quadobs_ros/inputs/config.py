"""The parameters that say how messages and logs are read."""

from dataclasses import dataclass
from typing import Any

from quadobs_ros.core.config import ImuSource
from quadobs_ros.core.parameters import Settings, parameter

OFF = "none"  # as a topic's name: do without this input, in a log too
AUTO = "auto"

IMU_TYPES = (
    "sensor_msgs/msg/Imu",
    "px4_msgs/msg/SensorCombined",
    "crazyflie_interfaces/msg/LogDataGeneric",
)
ROTOR_TYPES = (
    "sensor_msgs/msg/JointState",
    "px4_msgs/msg/EscStatus",
    "mavros_msgs/msg/ESCStatus",
    "mavros_msgs/msg/ESCTelemetry",
    "actuator_msgs/msg/Actuators",
    "mav_msgs/msg/Actuators",
    "crazyflie_interfaces/msg/LogDataGeneric",
    "std_msgs/msg/Float32MultiArray",
    "std_msgs/msg/Float64MultiArray",
)
LANDED_TYPES = (
    "std_msgs/msg/Bool",
    "px4_msgs/msg/VehicleLandDetected",
    "mavros_msgs/msg/ExtendedState",
)

AID_TYPES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/TwistWithCovarianceStamped",
    "geometry_msgs/msg/TwistStamped",
    "px4_msgs/msg/VehicleLocalPosition",
    "px4_msgs/msg/VehicleOdometry",
)


def _at_start(default: Any, help: str, **details: Any) -> Any:
    return parameter(default, help, live=False, **details)


def _choice(help: str, *choices: str, by_name: bool = False) -> Any:
    return _at_start(choices[0], help, choices=choices, by_name=by_name)


@dataclass(frozen=True)
class SystemChoice(Settings):
    system_id: int = _at_start(
        0, "which MAVLink system to read; 0 is the first multirotor", low=0, high=255, by_name=True
    )


@dataclass(frozen=True)
class InputConfig(SystemChoice, ImuSource):
    imu_topic: str = _at_start("imu/data_raw", "the IMU's topic")
    imu_type: str = _choice("its message type", *IMU_TYPES)
    imu_axes: str = _choice("axes of a sensor_msgs/Imu or of a CSV's IMU columns", "flu", "frd")
    accel_unit: str = _choice(
        "unit of the accelerometer; `auto` is the message type's own", "auto", "m/s^2", "g"
    )
    gyro_unit: str = _choice(
        "unit of the gyro; `auto` is the message type's own", "auto", "rad/s", "deg/s"
    )
    imu_slots: tuple[int, ...] = _at_start(
        (0, 1, 2, 3, 4, 5), "where a Crazyswarm2 log block holds acc.x, y, z and gyro.x, y, z",
        item=int, length=6, low=0, high=255,
    )  # fmt: skip

    rotor_topic: str = _at_start("motor_speeds", "the rotor speeds' topic, or `none`")
    rotor_type: str = _choice("its message type", *ROTOR_TYPES)
    rotor_unit: str = _choice(
        "unit of the rotor speeds; `auto` is the message type's own", "auto", "rad/s", "rpm"
    )
    rotor_scale: float = _at_start(
        1.0, "factor on the rotor speeds, for a wrong pole count or Gazebo's slow-down",
        low=0.001, high=1000.0,
    )  # fmt: skip
    rotor_slots: tuple[int, ...] = _at_start(
        (), "which items of the array are lifting rotors, counted from 0; empty means all",
        item=int, low=0, high=255,
    )  # fmt: skip
    rotor_joints: tuple[str, ...] = _at_start(
        (), "which joints of a JointState are lifting rotors; empty means all", item=str
    )

    landed_topic: str = _at_start(
        "", "the topic that says whether the vehicle has landed, or `none`; optional"
    )
    landed_type: str = _choice("its message type", *LANDED_TYPES)

    aid_topic: str = _at_start(
        "", "a velocity over the ground, from GNSS or VIO; `auto` finds the autopilot's; optional",
        by_name=True,
    )  # fmt: skip
    aid_type: str = _choice(
        "its message type; `auto` is the publisher's", AUTO, *AID_TYPES, by_name=True
    )
    aid_axes: str = _choice(
        "axes of a ROS aid or a CSV's: the body's `flu` or `frd`, or the `world`'s; "
        "`auto` goes by its frame",
        AUTO, "flu", "frd", "world", by_name=True,
    )  # fmt: skip
    aid_attitude_topic: str = _at_start(
        "",
        "a heading that outlives the aid, or `none`; a twist in the world's axes needs one. "
        "Empty finds an autopilot's",
        by_name=True,
    )
    aid_fix_topic: str = _at_start(
        "", "the GNSS fix on which the aid rests, or `none`; empty finds an autopilot's",
        by_name=True,
    )  # fmt: skip

    reference_topic: str = _at_start(
        "", "in a bag, the topic to compare with, or `none`; empty finds it by type"
    )
    reference_axes: str = _choice(
        "axes of a ROS reference or a CSV's truth: `flu` in a z-up world, `frd` in NED",
        "flu", "frd",
    )  # fmt: skip
    csv_columns: tuple[str, ...] = _at_start(
        (), "other names for a CSV's columns, each as `ours=theirs`, such as `ax=Accel X`", item=str
    )
    csv_time_unit: str = _choice(
        "unit of a CSV's time column; `auto` is the header's, or seconds",
        "auto", "s", "ms", "us", "ns",
    )  # fmt: skip


def is_on(topic: str) -> bool:
    """Whether a topic parameter names something to subscribe to."""
    return topic not in ("", OFF)
