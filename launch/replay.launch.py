"""A bag, or any other log, played into the observer on the log's clock. Ends with the log.

ros2 launch quadobs_ros replay.launch.py bag:=my_flight preset:=px4 config:=vehicle.yaml
"""

from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchContext, LaunchDescription
from quadobs_ros.nodes import launching
from quadobs_ros.nodes.config import SimConfig


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="a rosbag2, or any log that `replay` reads"),
            DeclareLaunchArgument(
                "player",
                default_value="auto",
                choices=["auto", "sim_node"],
                description="auto is `ros2 bag play` where that can play it, otherwise sim_node",
            ),
            *launching.arguments(SimConfig.definitions()[n] for n in ("speed", "aid", "outage_s")),
            *launching.observer_arguments(),
            OpaqueFunction(function=_actions),
        ]
    )


def _actions(context: LaunchContext) -> list[Any]:
    path = Path(context.launch_configurations["bag"]).expanduser()
    typed = {**context.launch_configurations, "file": str(path)}
    if typed["player"] == "auto" and not typed["outage_s"] and launching.can_play_bag(path):
        return launching.played_by_rosbag2(typed)
    return launching.played_by_sim_node(typed)
