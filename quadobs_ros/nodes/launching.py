"""What the launch files share. Every parameter is a launch argument, and what is typed wins."""

import contextlib
import difflib
import importlib.util
import os
import shutil
import sysconfig
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, Shutdown, TimerAction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from quadobs_ros.config import Config, config_folder, load_config, preset_names
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.parameters import Parameter
from quadobs_ros.inputs.config import AUTO, LANDED_TYPES, InputConfig, is_on
from quadobs_ros.mavlink.config import MavlinkConfig
from quadobs_ros.nodes.config import SimConfig, Sources
from quadobs_ros.nodes.main import END_WITH_PARENT

PACKAGE = "quadobs_ros"
OUTPUTS = ("roll_pitch", "velocity", "eta", "valid", "ground_velocity", "wind", "odometry")
WIRING = (
    "imu_topic", "imu_type", "imu_axes", "accel_unit", "gyro_unit", "imu_biases_removed",
    "rotor_topic", "rotor_type", "rotor_unit", "landed_topic", "landed_type",
)  # fmt: skip

Typed = Mapping[str, str]  # launch configurations; empty text means not given


def observer_arguments() -> list[Any]:
    presets = ", ".join(preset_names())
    return [
        DeclareLaunchArgument("namespace", default_value="", description="the vehicle's namespace"),
        DeclareLaunchArgument("name", default_value="quadobs", description="the observer's name"),
        DeclareLaunchArgument("preset", default_value="", description=f"one of {presets}"),
        DeclareLaunchArgument("config", default_value="", description="a config file"),
        DeclareLaunchArgument(
            "rviz", default_value="false", description="open RViz, and publish the /tf it shows"
        ),
        *arguments(Config.definitions().values()),
    ]


def arguments(definitions: Iterable[Parameter]) -> list[Any]:
    return [
        DeclareLaunchArgument(each.name, default_value="", description=each.help)
        for each in definitions
    ]


def sim_definitions() -> list[Parameter]:
    """Those of sim_node's parameters that are its own, and not made from other arguments."""
    made = {*Sources.definitions(), "settings", "publish_clock"}
    return [each for name, each in SimConfig.definitions().items() if name not in made]


def observer(typed: Typed, on_exit: Any = None, **fixed: Any) -> list[Any]:
    """observer_node, and RViz if it was asked for."""
    values = _given(typed, [*Sources.definitions(), *Config.definitions()]) | fixed
    actions = _misspelt(typed)
    if is_true(typed["rviz"]):
        values.setdefault("publish_tf", True)
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=typed["namespace"],
                arguments=["-d", str(config_folder() / "quadobs.rviz")],
                parameters=[{"use_sim_time": values.get("use_sim_time", False)}],
            )
        )
    return [*actions, _node("observer_node", typed["name"], typed["namespace"], values, on_exit)]


def played_by_sim_node(typed: Typed) -> list[Any]:
    """Both nodes, on the flight's clock. The launch ends with the flight."""
    inputs = InputConfig.definitions()
    values = _given(typed, SimConfig.definitions()) | {"publish_clock": True}
    if settings := [
        f"{name}={text}" for name, text in _given(typed, [*inputs, "imu_mounting"]).items()
    ]:
        values["settings"] = settings
    restart = [("quadobs/set_state", f"{typed['name']}/set_state")]
    # sim_node has applied the log's axes and units, and publishes on the default topics.
    plain = {name: _text(each.default) for name, each in inputs.items()}
    del plain["imu_biases_removed"]  # which the calibration depends on
    if typed["file"]:
        plain["landed_topic"] = "landed"
    if wants_aid(typed):
        values["aid"] = True
        plain["aid_attitude_topic"] = "heading" if typed["file"] else ""
        plain |= {"aid_topic": "aid", "aid_type": "geometry_msgs/msg/TwistWithCovarianceStamped"}
    return [
        *observer(typed, _end, use_sim_time=True, feedback=False, **plain),
        _node("sim_node", "quadobs_sim", typed["namespace"], values, _end, remappings=restart),
    ]


def can_play_bag(path: Path) -> bool:
    """Whether `ros2 bag play` is installed, and this is a rosbag2."""
    is_rosbag2 = (path / "metadata.yaml").is_file() or path.suffix in (".db3", ".mcap")
    return is_rosbag2 and all(map(importlib.util.find_spec, ("ros2bag", "rosbag2_py")))


def played_by_rosbag2(typed: Typed) -> list[Any]:
    """The bag's own topics into the observer. Outputs that it holds are moved to /recorded."""
    prefix = f"/{typed['namespace'].strip('/')}".rstrip("/")
    outputs = [*(f"{prefix}/{typed['name']}/{name}" for name in OUTPUTS), f"{prefix}/imu/data"]
    command = ["ros2", "bag", "play", typed["file"], "--clock", "100", "--delay", "3"]
    command += ["--rate", typed["speed"] or "1.0"]
    command += ["--remap", *(f"{topic}:=/recorded{topic}" for topic in outputs)]
    end = TimerAction(period=1.0, actions=[Shutdown(reason="the bag has ended")])
    player = ExecuteProcess(cmd=command, output="screen", on_exit=[end])
    aid = (
        {"aid_topic": AUTO}
        if is_true(typed.get("aid", "")) and not typed.get("aid_topic", "")
        else {}
    )
    return [
        *observer(typed, _end, use_sim_time=True, feedback=False, **aid, **landed_in_bag(typed)),
        player,
    ]


def landed_in_bag(typed: Typed) -> dict[str, str]:
    """`quadobs replay` finds this topic by itself, and the node must be told."""
    with contextlib.suppress(InputError, OSError, yaml.YAMLError, LookupError, TypeError):
        if typed.get("landed_topic") or _loaded(typed).landed_topic:
            return {}
        metadata = yaml.safe_load(Path(typed["file"], "metadata.yaml").read_text(encoding="utf-8"))
        entries = metadata["rosbag2_bagfile_information"]["topics_with_message_count"]
        for topic in (entry["topic_metadata"] for entry in entries):
            is_telling = topic["type"] != LANDED_TYPES[0] or topic["name"].endswith("/landed")
            if topic["type"] in LANDED_TYPES and is_telling:
                return {"landed_topic": topic["name"], "landed_type": topic["type"]}
    return {}


def _loaded(typed: Typed) -> Config:
    path = Path(typed["config"]).expanduser() if typed.get("config") else None
    return load_config(path, preset=typed.get("preset"))


def beside_mavlink_node(typed: Typed) -> list[Any]:
    """Both nodes. If one ends, so does the other."""
    values = _given(typed, MavlinkConfig.definitions())
    outputs = [(f"quadobs/{name}", f"{typed['name']}/{name}") for name in OUTPUTS]
    # A config file may have been written for another way to reach the same vehicle.
    inputs = load_config(preset="mavlink").as_dict()
    plain = {name: _text(inputs[name]) for name in WIRING if not typed.get(name)}
    return [
        *observer({**typed, "preset": "mavlink"}, _end, feedback=False, **plain),
        _node(
            "mavlink_node", "quadobs_mavlink", typed["namespace"], values, _end, remappings=outputs
        ),
    ]


def wants_aid(typed: Typed) -> bool:
    """By an argument, or by the config file with which a log is read."""
    if is_true(typed.get("aid", "")) or typed.get("outage_s") or is_on(typed.get("aid_topic", "")):
        return True
    with contextlib.suppress(InputError):  # the nodes say what is wrong with it
        if typed["file"] and not typed.get("aid_topic"):
            return is_on(_loaded(typed).aid_topic)
    return False


def is_true(text: str) -> bool:
    return text.lower() in ("true", "yes", "on", "1")


def _end(_: Any, context: Any) -> Any:
    return None if context.is_shutdown else Shutdown()


def _given(typed: Typed, names: Iterable[str]) -> dict[str, Any]:
    return {name: typed[name] for name in names if typed.get(name)}


def _text(value: Any) -> str:
    """ROS has no empty list, but the nodes read a list from text."""
    return f"[{', '.join(map(str, value))}]" if isinstance(value, tuple) else str(value)


def _misspelt(typed: Typed) -> list[Any]:
    """launch accepts any argument without a word. A parent's own arguments are here too."""
    known = [*Config.definitions(), *SimConfig.definitions(), *MavlinkConfig.definitions()]
    known += ["namespace", "name", "rviz", "use_sim_time", "bag", "player"]
    return [
        LogInfo(msg=f"the argument {name} is not used here: did you mean {close[0]}?")
        for name in typed.keys() - known
        if (close := difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.8))
    ]


def _node(
    executable: str, name: str, namespace: str, values: dict[str, Any], on_exit: Any, **more: Any
) -> Any:
    # Text stays text: the node reads it as it reads a config file, and names what is wrong.
    parameters = {
        key: ParameterValue(value, value_type=str) if isinstance(value, str) and value else value
        for key, value in values.items()
    }
    return Node(
        **_location(executable),
        name=name,
        namespace=namespace or None,  # None keeps a namespace that a parent has pushed
        parameters=[parameters] if parameters else None,
        output="screen",
        additional_env={END_WITH_PARENT: "1"},
        on_exit=on_exit,
        **more,
    )


def _location(executable: str) -> dict[str, str]:
    """colcon puts executables where `ros2 run` looks, and pip among its scripts."""
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if prefix and Path(prefix, "lib", PACKAGE, executable).exists():
            return {"package": PACKAGE, "executable": executable}
    return {
        "executable": shutil.which(executable, path=sysconfig.get_path("scripts")) or executable
    }
