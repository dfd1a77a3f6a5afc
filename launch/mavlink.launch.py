"""The observer beside ArduPilot or PX4, over MAVLink alone.

ros2 launch quadobs_ros mavlink.launch.py connection:=/dev/ttyACM0,921600 config:=vehicle.yaml
"""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchContext, LaunchDescription
from quadobs_ros.config import Config
from quadobs_ros.mavlink.config import MavlinkConfig
from quadobs_ros.nodes import launching


def generate_launch_description() -> LaunchDescription:
    connection, *others = (
        each
        for name, each in MavlinkConfig.definitions().items()
        if name not in Config.definitions()
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument(connection.name, description=connection.help),
            *launching.arguments(others),
            *launching.observer_arguments(),
            OpaqueFunction(function=_actions),
        ]
    )


def _actions(context: LaunchContext) -> list[Any]:
    return launching.beside_mavlink_node(context.launch_configurations)
