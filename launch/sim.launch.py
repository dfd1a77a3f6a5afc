"""The paper's experiment, with the paper's gains unless `config` is given. Ends with the flight.

ros2 launch quadobs_ros sim.launch.py duration_s:=20 rviz:=true

With `aid:=true` it is the `extended` observer instead, which learns the wind:

ros2 launch quadobs_ros sim.launch.py aid:=true wind_m_s:=[3,1] outage_s:=[20,30]
"""

from typing import Any

from launch.actions import OpaqueFunction

from launch import LaunchContext, LaunchDescription
from quadobs_ros.config import config_folder
from quadobs_ros.nodes import launching
from quadobs_ros.sim.experiment import TRUE_CONFIG


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *launching.arguments(launching.sim_definitions()),
            *launching.observer_arguments(),
            OpaqueFunction(function=_actions),
        ]
    )


def _actions(context: LaunchContext) -> list[Any]:
    typed = dict(context.launch_configurations)
    if not typed["config"] and not typed["file"]:
        if launching.wants_aid(typed):
            usual = {**TRUE_CONFIG, "reinitialise": "false"}
            typed |= {name: typed[name] or str(value) for name, value in usual.items()}
        else:
            typed["config"] = str(config_folder() / "paper.yaml")
    return launching.played_by_sim_node(typed)
