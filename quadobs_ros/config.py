"""All parameters, and the presets, files and typed settings that they come from."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from quadobs_ros.core.config import EstimatorConfig, ObserverConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.parameters import Settings, parameter
from quadobs_ros.inputs.config import InputConfig, SystemChoice
from quadobs_ros.inputs.errors import reading
from quadobs_ros.inputs.parameter_file import from_text, read_parameters
from quadobs_ros.inputs.text import listed, shown

# Every node has these, so a file may set them. They are not ours to check.
ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides")


@dataclass(frozen=True)
class FeedbackConfig(Settings):
    feedback: bool = parameter(
        False, "send the velocity over the ground to the autopilot; read docs/vehicle.md first",
        live=False, by_name=True,
    )  # fmt: skip
    max_sigma: float = parameter(
        2.0, "a velocity that is less sure than this is not fed back",
        unit="m/s", low=0.1, high=3.0, live=False, by_name=True,
    )  # fmt: skip


@dataclass(frozen=True)
class NodeConfig(FeedbackConfig):
    """How observer_node listens and what it publishes."""

    output_axes: str = parameter(
        "flu",
        "axes of the published topics; `frd` is z down, in a world with z down",
        choices=("flu", "frd"),
        live=False,
    )
    frame_id: str = parameter(
        "",
        "frame of the outputs; empty means the IMU's own where the axes are the same, "
        "otherwise base_link or base_link_frd",
        live=False,
    )
    publish_tf: bool = parameter(
        False, "publish the orientation on /tf, and with an aid the position", live=False
    )
    fixed_frame: str = parameter(
        "odom", "parent of the transform on /tf, and of the odometry", live=False
    )
    gyro_stddev: float = parameter(
        0.02, "standard deviation published with the angular rate",
        unit="rad/s", low=1e-6, high=100.0,
    )  # fmt: skip
    accel_stddev: float = parameter(
        0.5, "standard deviation published with the specific force",
        unit="m/s^2", low=1e-6, high=100.0,
    )  # fmt: skip
    reliable_inputs: bool = parameter(
        False, "subscribe reliably; a best-effort publisher is then not heard", live=False
    )
    queue_depth: int = parameter(
        2000, "messages kept for each input while the node is held up",
        low=1, high=5000, live=False,
    )  # fmt: skip


@dataclass(frozen=True)
class Config(EstimatorConfig, NodeConfig, InputConfig, SystemChoice, ObserverConfig):
    """What the node and the commands share. The bases keep the released arguments in order."""


def load_config(
    path: Path | None = None, settings: Sequence[str] = (), preset: str | None = None
) -> Config:
    """The defaults, overridden by a preset, then by a file, then by NAME=VALUE settings."""
    values: dict[str, Any] = {}
    if preset:
        values |= read_config_file(preset_path(preset))
    if path is not None:
        values |= read_config_file(path)
    return Config().updated(values | parse_settings(settings))


def read_config_file(
    path: Path, node: str | None = None, on_unknown: Callable[[str], object] | None = None
) -> dict[str, Any]:
    """The values that a file sets, checked. `node` is a full name, for a file with several.

    An unknown name is an InputError, unless `on_unknown` is there to take the message.
    """
    with reading(path):
        texts = read_parameters(Path(path), node)
        ours = {key: text for key, text in texts.items() if key.split(".")[0] not in ROS_PARAMETERS}
        return _checked(ours, on_unknown)


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    """The values of NAME=VALUE settings, checked. The last of a name wins."""
    values: dict[str, Any] = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"the setting `{shown(setting)}` has no value: write NAME=VALUE")
        values |= _checked({name.removesuffix(":"): text})  # ROS users type NAME:=VALUE
    return values


def _checked(
    texts: Mapping[str, Any], on_unknown: Callable[[str], object] | None = None
) -> dict[str, Any]:
    definitions = Config.definitions()
    values: dict[str, Any] = {}
    for spelling, text in texts.items():
        name = spelling.strip().lower()
        if name in values:
            raise InputError(f"{name} is set twice: remove one")
        if name in definitions:
            values[name] = definitions[name].checked(from_text(definitions[name], text))
            continue
        try:
            Config().updated({spelling: text})  # raises, with the nearest name
        except InputError as error:
            if on_unknown is None:
                raise
            on_unknown(str(error))
    return values


def config_folder() -> Path:
    """The package's config/, in a checkout or wherever pip or colcon has installed it."""
    package = Path(__file__).parent
    prefixes = [*map(str, package.parents), *os.getenv("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    installed = [Path(prefix, "share", package.name, "config") for prefix in prefixes if prefix]
    for folder in (package.resolve().parent / "config", *installed):
        if (folder / "presets").is_dir():
            return folder
    raise InputError("the package's config folder is missing: install quadobs_ros again")


def preset_names() -> list[str]:
    return sorted(path.stem for path in (config_folder() / "presets").glob("*.yaml"))


def preset_path(name: str) -> Path:
    if name.lower() not in preset_names():
        raise InputError(f"unknown preset `{shown(name)}`: choose from {listed(preset_names())}")
    return config_folder() / "presets" / f"{name.lower()}.yaml"


def format_config(
    values: Mapping[str, Any], comments: Mapping[str, str] | None = None, header: str = ""
) -> str:
    """A parameter file for any node name, which both rcl's parser and ours accept.

    Each value stands under its entry in `comments`, or else under its help and unit.
    """
    definitions, config = Config.definitions(), Config().updated(values)
    lines = [*_comment(header, ""), "/**:", "  ros__parameters:"]
    for name in values:
        definition, value = definitions[name], getattr(config, name)
        usual = f"{definition.help} ({definition.unit})" if definition.unit else definition.help
        lines += _comment((comments or {}).get(name, usual), "    ")
        disabled = "# " if value == () else ""  # rcl cannot give an empty list a type
        lines.append(f"    {disabled}{name}: {_yaml_value(value)}")
    return "\n".join(lines) + "\n"


def _comment(text: str, indent: str) -> list[str]:
    lines = ("".join(c if c.isprintable() else "?" for c in line) for line in text.splitlines())
    return [f"{indent}# {line}".rstrip() for line in lines]


def _yaml_value(value: Any) -> str:
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_yaml_value, value)) + "]"
    text = json.dumps(value, ensure_ascii=False)
    if isinstance(value, float) and "." not in text:
        return text.replace("e", ".0e")  # YAML 1.1, which launch uses, reads 1e-09 as text
    return text
